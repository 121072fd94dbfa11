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
      right.first_known = Right::unsure;
      try_partners(guess, ranges, right, number >= ranges.right_end);
    }
  }

 private:
  using Mask = typename Team::Mask;

  // What a thread holds while the left halves go by.
  struct Right {
    Half<End::right> half;
    Side side;
    static constexpr int unsure = -1;
    int first_known = unsure;  // of the partners; all threads are unsure together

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
    typename Team::Probe probe;
    team_.prepare_probe(right.side, most_partners, probe);
    GC_ROLLED for (int at = 0; at < most_partners; at += bits_in<Mask>) {
      settle(guess, ranges, right, at, probe.next_matches(partners - at));
    }
    team_.work_done(most_partners);
  }

  // Rules out or judges each thread's hopeful cases, whose left halves start `at` in their range.
  GC_FN void settle(Case& guess, const HalfRanges& ranges, Right& right, int at, Mask hopeful) {
    for (const int first = ranges.left_begin + at;;) {
      if (state_.sees_repeats()) hopeful &= ~known_cases(guess, ranges, right, at);
      while (hopeful && !confirms(at + trailing_zeros(hopeful), right.side)) hopeful &= hopeful - 1;
      const u32 voters = Team::ballot(hopeful != 0);
      if (!voters) return;
      const int proposer = trailing_zeros(voters);
      const int left = Team::from(proposer, hopeful ? first + trailing_zeros(hopeful) : 0);
      if (Team::rank() == proposer) hopeful &= hopeful - 1;
      place_groups(guess, left, right.half, proposer);
      if (!state_.judge(guess)) return;
      right.first_known = Right::unsure;
    }
  }

  GC_FN Mask known_cases(const Case& split, const HalfRanges& ranges, Right& right, int at) {
    auto& known = state_.known;
    if (right.first_known == Right::unsure) {
      known.compare(split, ranges);
      right.first_known = known.first_partner(right.half);
    }
    return known.template alike_halves<Mask>(at) &
           ~low_bits<Mask>(right.first_known - ranges.left_begin - at);
  }

  GC_FN bool confirms(int at, const Side& right) const {
    if (!has_second_equation(code_, code_.z)) return true;
    Side left;
    team_.load(at, left);
    return passes_second_equation(code_, team_.field(), left, right);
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
