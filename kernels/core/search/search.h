// Guess and check for one word of any code, by a team: one CPU thread or one warp.
//
// The team stores the sides of some left halves. Then each of its threads takes a right half, and
// tests the first equation with many left halves at once. The few cases that pass meet the second
// equation, and those that pass again go to the judge.
//
// A Team derives from a Crew, which is all that a judge needs: the static rank(), size() and
// sync(), the collectives ballot(), from() and xor_before(), and merge() for a shared XOR. It adds:
//
//   field()                  its Arithmetic
//   run_blocks               how many blocks a thread sums at a time
//   store(at, side, is_new)  keeps the side of a sheet's left half; unless is_new, it has the
//   locator load(at, side)           gives back what the second equation needs of it probe(side,
//   count)       readies a right half for so many left ones; the result's matches(at)
//                            is a Mask that has every one from `at` on that passes with it
//   work_done(steps)         where the CPU looks for Ctrl-C
#pragma once
#include "core/search/equation.h"
#include "core/search/known.h"

namespace gc::GC_TARGET {

// Which left halves a team has stored. Their locators serve every split and every word.
struct StoredHalves {
  int groups = 0, begin = 0, end = 0;

  // Returns whether they are others than before.
  GC_FN bool become(int new_groups, const Sheet& sheet) {
    const bool are_new = new_groups != groups || sheet.left_begin != begin || sheet.left_end != end;
    groups = new_groups, begin = sheet.left_begin, end = sheet.left_end;
    return are_new;
  }
};

template <class Team>
class Search {
 public:
  // Collective. The judge must have read the parities.
  GC_FN Search(Team& team, const Code& code, u32* memory, Judge<typename Team::Crew>& judge)
      : team_(team),
        code_(code),
        judge_(judge),
        prefix_(team, code, memory, judge),
        known_(code, memory) {}

  GC_FN void run(int lost, Rule rule, Slice slice) {
    for_each_splits(code_, lost, rule, [&](Splits splits) {
      if (splits.groups < 2 || code_.z < 2) {
        if (slice.index == 0) sweep_lone(splits);  // these cases are too few to share out
      } else if (has_constant_shape && splits.groups == code_.z) {
        // Nearly all cases have the most groups. This copy of the loops has constant bounds.
        splits.groups = code_.z;
        walk_splits<Sheets>(code_, splits, slice, *this);
      } else if (max_windows > 2) {
        walk_splits<Sheets>(code_, splits, slice, *this);
      }
      return !is_done();
    });
  }

  GC_FN bool is_done() const { return judge_.is_full(); }

  GC_FN void prepare(const Case& split) {
    prefix_.prepare(split);
    known_.split_changed();
    team_.work_done(code_.guessed_blocks * code_.symbols);
  }

  GC_FN void sweep(Case& guess, const Sheet& sheet) {
    known_.sheet_changed();
    store_left_halves(guess, sheet);
    Right right(code_, guess.groups);
    for (int base = sheet.right_begin; base < sheet.right_end; base += Team::size()) {
      // Spare threads repeat the last half.
      const int number = base + Team::rank();
      right.seek(lesser(number, sheet.right_end - 1));
      sweep_right_half(guess, sheet, right, number >= sheet.right_end);
    }
  }

 private:
  using Mask = typename Team::Mask;
  using Sheets = PairedHalves<most_left_halves, Team::size()>;
  using Left = Half<End::left>;
  using Right = Half<End::right>;
  static constexpr int few_repeats = 12;  // of the known message; a random word seldom has more

  // Each thread takes a place of the only group. Without a group there is one case.
  GC_FN void sweep_lone(Splits splits) {
    Case guess;
    splits.groups = splits.groups > 0;
    if (!set_shifts(code_, splits, Combination(0, 0, 0), guess)) return;
    prepare(guess);
    const int places = guess.groups ? last_place(code_, 1) + 1 : 1;
    GC_ROLLED for (int base = 0; base < places; base += Team::size()) {
      const int place = base + Team::rank();
      bool hopeful =
          place < places && !(guess.groups && repeats_known(1, place)) && fits_alone(guess, place);
      while (Team::ballot(hopeful) && !is_done()) {
        if (guess.groups && judge_.repeats() > few_repeats) {
          known_.compare(judge_, guess);
          hopeful &= !known_.has_lone(place);
        }
        const u32 voters = Team::ballot(hopeful);
        if (!voters) break;
        guess.first[0] = base + trailing_zeros(voters);
        hopeful &= place != guess.first[0];
        judge(guess);
      }
    }
  }

  GC_FN bool fits_alone(const Case& split, int place) const {
    PackedSums packed;
    prefix_.set_to_rest(packed, split);
    if (split.groups == 0) return (packed[0] | packed[1]) == 0;
    prefix_.add_share(packed, split, 0, place);
    const Locator logs = locator_logs_at(code_, place);
    for (int equation = 0; equation < 1 + has_second_equation(code_, 1); ++equation) {
      u32 sums[most_span + 1];
      for (int m = 0; m <= code_.span; ++m) sums[m] = packed[equation + m];
      eliminate(code_.span, team_.field(), logs, code_.span + 1, sums);
      if (sums[0]) return false;
    }
    return true;
  }

  GC_FN void store_left_halves(const Case& split, const Sheet& sheet) {
    Left left(code_, split.groups);
    const bool are_new = team_.stored.become(left.groups(), sheet);
    const int count = sheet.left_end - sheet.left_begin;
    Team::sync();
    GC_ROLLED for (int base = 0; base < count; base += Team::size()) {
      Side side;
      left.seek(sheet.left_begin + lesser(base + Team::rank(), count - 1));
      find_side(code_, team_.field(), prefix_, split, left, side);
      team_.store(base + Team::rank(), side, are_new);
    }
    Team::sync();
  }

  // Erasing just the end of a message that arrived whole fits under every split.
  GC_FN bool repeats_known(int groups, int last) const {
    return !is_edit(code_) && groups <= 2 && last + code_.span >= code_.guessed_blocks &&
           judge_.knows_before(last - (groups - 1) * code_.span);
  }

  // Each thread has a right half, and the first thread's has the most partners.
  GC_FN void sweep_right_half(Case& guess, const Sheet& sheet, const Right& right, bool is_spare) {
    const int fitting =
        halves_within(groups_at(End::left, guess.groups), sheet.slack - right.reach());
    const int most_partners = lesser(Team::from(0, fitting), sheet.left_end) - sheet.left_begin;
    const int wanted = is_spare ? 0 : fitting - repeats_known(guess.groups, right.place(0));
    const int partners = lesser(wanted, sheet.left_end) - sheet.left_begin;
    Side side;
    typename Team::Probe probe;
    find_side(code_, team_.field(), prefix_, guess, right, side);
    team_.probe(side, most_partners, probe);
    for (int t = 0; t < degree_at(code_, End::right); ++t)
      side.locator[t] = code_.log[side.locator[t]];
    GC_ROLLED for (int at = 0; at < most_partners; at += bits_in<Mask>) {
      settle(guess, sheet, right, side, at, probe.matches(at) & low_bits<Mask>(partners - at));
    }
    team_.work_done(most_partners);
  }

  // Rules out or judges each thread's hopeful cases, whose left halves start `at` in the sheet.
  GC_FN void settle(Case& guess, const Sheet& sheet, const Right& right, const Side& side, int at,
                    Mask hopeful) {
    while (Team::ballot(hopeful != 0) && !is_done()) {
      // Looking for known cases in bulk pays only once a few have turned up.
      if (judge_.repeats() > few_repeats) {
        known_.compare(judge_, guess, sheet);
        hopeful &= ~known_.template among<Mask>(sheet, right, sheet.left_begin + at);
      }
      while (hopeful && !confirms(at + trailing_zeros(hopeful), side)) {
        hopeful &= hopeful - 1;
      }
      const u32 voters = Team::ballot(hopeful != 0);
      if (!voters) return;
      const int proposer = trailing_zeros(voters);
      const int left = sheet.left_begin + at + (hopeful ? trailing_zeros(hopeful) : 0);
      if (Team::rank() == proposer) hopeful &= hopeful - 1;
      place_groups(guess, Team::from(proposer, left), right, proposer);
      judge(guess);
    }
  }

  GC_FN bool confirms(int at, const Side& right) const {
    if (!has_second_equation(code_, code_.z)) return true;
    Side left;
    team_.load(at, left);
    return passes_second_equation(code_, team_.field(), left, right);
  }

  // Gives all threads the case of a left half and of the proposer's right half.
  GC_FN void place_groups(Case& guess, int left_number, const Right& right, int proposer) const {
    Left left(code_, guess.groups);
    left.seek(left_number);
    for (int t = 0; t < left.most_groups(); ++t) guess.first[t] = left.place(t);
    for (int t = 0; t < right.most_groups(); ++t) {
      const int place = Team::from(proposer, right.place(t));
      for (int group = 0; group < code_.z; ++group) {
        if (t < right.groups() && group == right.in_case(t)) guess.first[group] = place;
      }
    }
  }

  GC_FN void judge(const Case& guess) {
    const auto write_sums = [&](u32* sums) {
      PackedSums packed;
      prefix_.set_to_rest(packed, guess);
      for (int t = 0; t < code_.z; ++t) {
        if (t < guess.groups) prefix_.add_share(packed, guess, t, guess.first[t]);
      }
      for (int row = 0; row < screen_rows(code_); ++row) sums[row] = packed[row];
    };
    const bool has_all_sums = screen_rows(code_) == code_.c && code_.symbols == 1;
    if (judge_.consider(guess, has_all_sums, write_sums) == Outcome::solved) {
      known_.message_changed();
    }
    team_.work_done(code_.guessed_blocks * code_.symbols);
  }

  Team& team_;
  const Code& code_;
  Judge<typename Team::Crew>& judge_;
  PrefixSums<Team> prefix_;
  KnownCases<typename Team::Crew> known_;
};

// Where a team keeps what JudgeLayout and SearchLayout describe.
struct Workspace {
  u32 *judge, *search;
};

// Writes up to `capacity` distinct candidates from a slice of y's cases to `found`, and returns
// how many. All of the team must call.
template <class Team, class Bits>
GC_FN int find_candidates(Team& team, const Code& code, const Bits& y, int length, Rule rule,
                          Slice slice, Workspace memory, u32* found, int capacity) {
  GC_ASSERT(is_decodable_length(code, length) && capacity > 0);
  GC_ASSERT(0 <= slice.index && slice.index < slice.count);
  const int lost = code.n - length;
  Judge<typename Team::Crew> judge(code, memory.judge, lost, rule, found, capacity);
  judge.receive(y);
  if (has_buffer(code) && !marker_moved(code, judge.received(), lost)) {
    if (slice.index == 0) judge.consider_intact_message();
  } else {
    judge.read_parities();
    Search<Team>(team, code, memory.search, judge).run(lost, rule, slice);
  }
  Team::sync();
  return judge.count();
}

}  // namespace gc::GC_TARGET
