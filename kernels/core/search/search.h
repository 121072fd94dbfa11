// Guess and check, for any of the codes: walks the cases of one word and holds no list of them.
//
// A Team is one CPU thread or one CUDA block. It offers rank(), size(), sync(), the barriers
// all(), first(), xor_before() and sum_before(), merge() for a shared XOR, terms_changed() and
// first_solution() to run an Equation over a range of cases, and work_done(), where the CPU looks
// for Ctrl-C.
//
// Overlapping windows are pushed apart to the right, so a case is a set of disjoint groups of
// blocks, each with at least one deletion. gcgpu/_backends/shape.py counts the same cases.
#pragma once
#include "core/search/combinations.h"
#include "core/search/screen.h"

namespace gc::GC_TARGET {

// Which of several equal parts of a word's cases to search.
struct Slice {
  int index, count;
  GC_FN u64 start_in(u64 total, int part) const {
    return total / u64(count) * u64(part) + lesser(u64(part), total % u64(count));
  }
};

template <class Team>
class Search {
 public:
  GC_FN Search(Team& team, const Code& code, u32* memory, Judge<Team>& judge)
      : team_(team),
        code_(code),
        judge_(judge),
        screen_(team, code, memory),
        proposal_(reinterpret_cast<int*>(memory + Workspace(code).proposal)) {}

  GC_FN void run(int lost, bool exact, Slice slice) {
    // Under the exact check a window loses w bits at most, and windows that the message does not
    // need may lie in the trailer. The paper's check charges every lost bit to the message.
    const bool by_window = exact && code_.span == 2;
    const int most = by_window ? code_.w : exact ? lost : code_.span * code_.ell;
    if (!exact) lost = lesser(lost, +code_.k);
    for (int groups = 0; groups <= code_.z; ++groups) {
      const int in_trailer = by_window ? (code_.z - groups) * code_.w : 0;
      for (int inside = greater(lost - in_trailer, groups);
           inside <= lesser(lost, groups * most) && !judge_.is_full(); ++inside) {
        search_splits(groups, inside, most, slice);
      }
    }
  }

 private:
  // Only a pair that was pushed there needs to hang over the end of the message.
  GC_FN int last_place(int groups) const { return code_.blocks - (groups > 1 ? 1 : code_.span); }

  // The range that the fixed groups are a subset of, once the gaps between them are taken out.
  GC_FN int fixed_range(int groups) const {
    return last_place(groups) - (groups - 1) * (code_.span - 1);
  }

  // Every way to split `inside` deletions among the groups, with at most `most` in each.
  GC_FN void search_splits(int groups, int inside, int most, Slice slice) {
    Case split;
    split.groups = groups;
    split.shift[0] = 0;
    if (groups == 0) {
      if (slice.index == 0) consider(split);
      return;
    }
    const u64 placements = binomial(fixed_range(groups), groups - 1);
    const u64 total = placements * binomial(inside - 1, groups - 1);
    const u64 begin = slice.start_in(total, slice.index);
    const u64 end = slice.start_in(total, slice.index + 1);
    if (begin == end) return;

    Combination borders(inside - 1, groups - 1, begin / placements);
    for (u64 base = begin - begin % placements; base < end && !judge_.is_full();
         base += placements, borders.skip(1)) {
      bool allowed = true;
      for (int t = 1; t <= groups; ++t) {
        split.shift[t] = t < groups ? borders.member[t - 1] + 1 : inside;
        allowed &= split.shift[t] - split.shift[t - 1] <= most;
      }
      team_.work_done(1);
      if (!allowed) continue;
      screen_.prepare(split);
      search_placements(split, greater(begin, base) - base, lesser(end - base, placements));
    }
  }

  GC_FN void consider(const Case& guess) {
    team_.work_done(code_.blocks * code_.symbols);
    if (!judge_.consider(guess)) return;
    has_known_ = true;
    can_compare_ = false;
    screen_.known_changed();
  }

  // One thread's walk over its placements of the fixed groups, and the last group's places.
  struct Walk {
    Case guess;
    Combination fixed;
    u64 rank, end;
    int next;  // where to go on within the placement
  };

  GC_FN void search_placements(const Case& split, u64 begin, u64 end) {
    const int groups = split.groups;
    // A single group has one placement, so there the threads divide its places instead.
    const int offset = groups > 1 ? team_.rank() : 0;
    Walk walk{split, Combination(fixed_range(groups), groups - 1, begin), begin + offset, end, -1};
    walk.fixed.skip(offset);
    can_compare_ = false;

    bool holding = false;
    while (!judge_.is_full()) {
      if (!holding || (can_compare_ && screen_.gives_known(walk.guess))) {
        holding = with_form(code_, groups, [&](auto form) { return advance(form, walk); });
      }
      const int proposer = team_.first(holding);
      if (proposer < 0) return;
      if (has_known_ && !can_compare_) {
        screen_.compare_with_known(groups);
        can_compare_ = true;
        continue;
      }
      if (team_.rank() == proposer) {
        for (int t = 0; t < groups; ++t) proposal_[t] = walk.guess.first[t];
        holding = false;
      }
      team_.sync();
      Case proposed = split;
      for (int t = 0; t < groups; ++t) proposed.first[t] = proposal_[t];
      consider(proposed);
    }
  }

  // Moves on to this thread's next case that may give a new message.
  template <class Form>
  GC_FN bool advance(Form form, Walk& walk) {
    const int last = form.groups() - 1, places = last_place(form.groups()) + 1;
    for (;; walk.next = -1, walk.rank += team_.size(), walk.fixed.skip(team_.size())) {
      if (walk.rank >= walk.end) return false;
      for (int t = 0; t < last; ++t) {
        walk.guess.first[t] = walk.fixed.member[t] + t * (form.span() - 1);
      }
      const int each = ceil_div(places, team_.size());
      const int begin =
          last ? walk.guess.first[greater(last - 1, 0)] + form.span() : team_.rank() * each;
      const int stop = last ? places : lesser(begin + each, places);
      const Equation<Form> equation = screen_.equation(form, walk.guess);
      for (int place = greater(begin, walk.next);
           (place = team_.first_solution(equation, place, stop)) < stop; ++place) {
        walk.guess.first[last] = place;
        if (is_worth_judging(walk.guess)) {
          walk.next = place + 1;
          return true;
        }
      }
      team_.work_done(places);
    }
  }

  GC_FN bool is_worth_judging(const Case& guess) const {
    return !(can_compare_ && screen_.gives_known(guess)) && screen_.confirms(guess);
  }

  Team& team_;
  const Code& code_;
  Judge<Team>& judge_;
  Screen<Team> screen_;
  int* proposal_;
  bool has_known_ = false, can_compare_ = false;
};

// Writes up to `capacity` distinct candidates from a slice of y's cases to `found`, and returns
// how many. All of the team must call, with a decodable length.
template <class Team, class Bits>
GC_FN int find_candidates(Team& team, const Code& code, const Bits& y, int length, bool exact,
                          Slice slice, u32* memory, u32* found, int capacity) {
  const int lost = code.n - length;
  Judge<Team> judge(team, code, memory, lost, exact, found, capacity);
  judge.receive(y);
  if (has_buffer(code) && !marker_moved(code, WordBits{memory + Workspace(code).received}, lost)) {
    if (slice.index == 0) judge.consider_intact_message();
  } else {
    judge.read_parities();
    Search<Team>(team, code, memory, judge).run(lost, exact, slice);
  }
  team.sync();
  return judge.count();
}

}  // namespace gc::GC_TARGET
