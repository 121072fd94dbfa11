// Searches the cases that have two groups or more, as pairs of halves.
//
// The team stores the sides of a range of left halves. Then each thread takes a right half, and
// tests the first equation with many left halves at once. The few cases that pass meet the second
// equation, and those that pass again go to the judge.
#pragma once
#include "core/search/equation.h"
#include "core/search/state.h"

namespace gc::GC_TARGET {

// Which left halves a team has stored. Their locators serve every split and every word.
class StoredHalves {
 public:
  // Returns whether they are others than before.
  GC_FN bool become(int groups, const HalfRanges& ranges) {
    const bool are_new =
        groups != groups_ || ranges.left_begin != begin_ || ranges.left_end != end_;
    groups_ = groups, begin_ = ranges.left_begin, end_ = ranges.left_end;
    return are_new;
  }

 private:
  int groups_ = 0, begin_ = 0, end_ = 0;
};

// A search for walk_splits. All methods that are not const are collective.
template <class Team>
class PairSearch {
 public:
  using Placements = PairedHalves<most_left_halves, Team::size()>;

  GC_FN explicit PairSearch(SearchState<Team>& state)
      : state_(state), team_(state.team), code_(state.code) {}

  GC_FN bool is_done() const { return state_.is_done(); }
  GC_FN void work_done(int steps) { team_.work_done(steps); }
  GC_FN void prepare(const Case& split) { state_.prepare(split); }

  GC_FN void sweep(Case& guess, const HalfRanges& ranges) {
    GC_ASSERT(ranges.left_begin < ranges.left_end && ranges.right_begin < ranges.right_end);
    state_.known.ranges_changed();
    store_left_halves(guess, ranges);
    Right right{{code_, guess.groups}};
    const SideFinder finder(team_, state_.prefix, guess, right.half);
    GC_ROLLED for (int base = ranges.right_begin; base < ranges.right_end; base += Team::size()) {
      // Spare threads repeat the last half.
      const int number = base + Team::rank();
      right.half.seek(lesser(number, ranges.right_end - 1));
      finder.find(code_, right.half, right.side);
      try_partners(guess, ranges, right, number >= ranges.right_end);
    }
  }

 private:
  using Mask = typename Team::Mask;
  using Probe = typename Team::Probe;
  static constexpr int tile_size = bits_in<Mask>;

  // What a thread holds while the left halves go by.
  struct Right {
    Half<End::right> half;
    Side side;
    int first_known = 0;  // of the partners in their range, once the judge sees repeats

    GC_FN Right(Half<End::right> half) : half(half) {}
  };

  GC_FN void store_left_halves(const Case& split, const HalfRanges& ranges) {
    Half<End::left> left(code_, split.groups);
    const SideFinder finder(team_, state_.prefix, split, left);
    const bool are_new = team_.stored.become(left.groups(), ranges);
    const int count = ranges.left_end - ranges.left_begin;
    Team::sync();
    GC_ROLLED for (int base = 0; base < count; base += Team::size()) {
      Side side;
      left.seek(ranges.left_begin + lesser(base + Team::rank(), count - 1));
      finder.find(code_, left, side);
      team_.store(base + Team::rank(), side, are_new);
    }
    Team::sync();
  }

  GC_FN void try_partners(Case& guess, const HalfRanges& ranges, Right& right, bool is_spare) {
    const int fitting =
        halves_within(groups_at(End::left, guess.groups), ranges.slack - right.half.reach());
    // The last partner of a right half touches it.
    const bool skips_last = guess.groups == 2 && state_.erases_known_end(2, right.half.place(0));
    const int partners =
        is_spare ? 0 : lesser(fitting - skips_last, ranges.left_end) - ranges.left_begin;
    // The first thread's half reaches least far.
    const int most_partners = lesser(Team::from(0, fitting), ranges.left_end) - ranges.left_begin;
    Probe probe;
    team_.prepare_probe(right.side, most_partners, probe);
    Mask hopeful = 0;  // of the last tile of left halves, which ends at `next` in their range
    for (int next = 0;;) {
      find_known(guess, ranges, right);
      u32 voters = next ? sift(right, probe, next - tile_size, hopeful) : 0;
      if (!voters) {
        if (next >= most_partners) break;
        team_.resume_probe(probe);
        // The tile loop. With the judge inside it, a GPU would lack the registers for it.
        GC_ROLLED do {
          hopeful = probe.next_matches(partners - next);
          voters = sift(right, probe, next, hopeful);
          next += tile_size;
        }
        while (!voters && next < most_partners);
        if (!voters) break;
      }
      const int proposer = trailing_zeros(voters), first = ranges.left_begin + next - tile_size;
      const int left = Team::from(proposer, hopeful ? first + trailing_zeros(hopeful) : 0);
      if (Team::rank() == proposer) hopeful &= hopeful - 1;
      place_groups(guess, left, right.half, proposer);
      if (!state_.judge(guess)) break;
    }
    team_.work_done(most_partners);
  }

  // Drops hopeful cases until one is left for the judge, and tells which threads have one.
  GC_FN u32 sift(const Right& right, const Probe& probe, int at, Mask& hopeful) const {
    if (state_.sees_repeats()) hopeful &= ~known_cases(right, at);
    while (hopeful && !confirms(at + trailing_zeros(hopeful), probe)) hopeful &= hopeful - 1;
    return Team::ballot(hopeful != 0);
  }

  GC_FN void find_known(const Case& split, const HalfRanges& ranges, Right& right) {
    if (!state_.sees_repeats()) return;
    state_.known.compare(split, ranges);
    right.first_known = state_.known.first_partner(right.half) - ranges.left_begin;
  }

  GC_FN Mask known_cases(const Right& right, int at) const {
    return state_.known.template alike_halves<Mask>(at) & ~low_bits<Mask>(right.first_known - at);
  }

  GC_FN bool confirms(int at, const Probe& probe) const {
    return !has_second_equation(code_, code_.z) || team_.passes_second(at, probe);
  }

  // Gives all threads the case of a left half and of the proposer's right half.
  GC_FN void place_groups(Case& guess, int left_number, const Half<End::right>& right,
                          int proposer) {
    Half<End::left> left(code_, guess.groups);
    left.seek(left_number);
    for (int t = 0; t < left.most_groups(); ++t) guess.first[t] = left.place(t);
    for (int t = 0; t < right.most_groups(); ++t) {
      const int place = Team::from(proposer, right.place(t));
      // A variable index would move the case out of a GPU's registers.
      for (int group = 0; group < code_.z; ++group) {
        if (right.has(t) && group == right.in_case(t)) guess.first[group] = place;
      }
    }
  }

  SearchState<Team>& state_;
  Team& team_;
  const Code& code_;
};

}  // namespace gc::GC_TARGET
