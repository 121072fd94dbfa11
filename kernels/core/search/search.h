// Guess and check for one word of any code, by a *team*: one CPU thread or one warp.
//
// A Team derives from its Threads, which are all that a judge needs: the static rank(), size() and
// sync(), the collectives ballot(), from(), xor_before() and xor_of_all(), and merge() for a shared
// XOR. All its threads must make a *collective* call together. The Team adds these members:
//
//   field()                           gives its Arithmetic.
//   run_blocks                        says how many blocks a thread sums at a time.
//   stored                            are its StoredHalves.
//   store(at, side, is_new)           keeps a left side. Unless it is new, the locator is there.
//   prepare_probe(side, count, probe) readies a right side for so many left ones. Then
//                                     probe.next_matches(count) is a Mask of up to so many more,
//                                     with all that pass the first equation, and few others.
//   resume_probe(probe)               comes before those calls, and again after a judged case.
//   passes_second(at, probe)          tests the second equation with one left side.
//   work_done(steps)                  is where the CPU looks for Ctrl-C.
#pragma once
#include "core/search/lone_search.h"
#include "core/search/pair_search.h"

namespace gc::GC_TARGET {

template <class Team>
GC_FN void search_splits(SearchState<Team>& state, Splits splits, Slice slice) {
  using Placements = typename PairSearch<Team>::Placements;
  const Code& code = state.code;
  PairSearch<Team> pairs(state);
  if (splits.groups < 2 || code.z < 2) {
    if (slice.index == 0) search_lone(state, splits);  // these cases are too few to share out
  } else {
    splits.groups =
        lesser(greater(splits.groups, 2), +code.z);  // which tells a GPU's compiler as much
    walk_splits<Placements>(code, splits, slice, pairs);
  }
}

// Where a team keeps what JudgeLayout and SearchLayout describe.
struct Workspace {
  u32 *judge, *search;
};

// Writes up to `capacity` distinct candidates from a slice of y's cases to `found`, and returns
// how many. Collective.
template <class Team, class Bits>
GC_FN int find_candidates(Team& team, const Code& code, const Bits& y, int length, Rule rule,
                          Slice slice, Workspace memory, u32* found, int capacity) {
  GC_ASSERT(is_decodable_length(code, length) && capacity > 0);
  GC_ASSERT(0 <= slice.index && slice.index < slice.count);
  const int lost = code.n - length;
  Judge<typename Team::Threads> judge(code, memory.judge, lost, rule, found, capacity);
  judge.receive(y);
  if (has_buffer(code) && !marker_moved(code, judge.received(), lost)) {
    if (slice.index == 0) judge.consider_intact_message();
  } else {
    judge.read_parities();
    SearchState<Team> state(team, code, memory.search, judge);
    for_each_splits(code, lost, rule, [&](Splits splits) {
      search_splits(state, splits, slice);
      return !state.is_done();
    });
  }
  Team::sync();
  return judge.count();
}

}  // namespace gc::GC_TARGET
