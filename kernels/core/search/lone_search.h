// Searches the cases that have one group or none. Each thread takes a place.
#pragma once
#include "core/search/equation.h"
#include "core/search/state.h"

namespace gc::GC_TARGET {

template <class Team>
GC_FN bool fits_alone(const SearchState<Team>& state, const Case& split, PackedSums sums,
                      int place) {
  const Code& code = state.code;
  if (split.groups == 0) return (sums[0] | sums[1]) == 0;
  if (state.erases_known_end(1, place)) return false;
  add_share(code, state.prefix.junction(split, 0), place, sums);
  const Locator logs = locator_logs_at(code, place);
  for (int equation = 0; equation < 1 + has_second_equation(code, 1); ++equation) {
    u32 own[most_span + 1];
    for (int m = 0; m <= code.span; ++m) own[m] = sums[equation + m];
    eliminate(code.span, state.team.field(), logs, code.span + 1, own);
    if (own[0]) return false;
  }
  return true;
}

// Rules out or judges the threads' hopeful places, which start at `base`.
template <class Team>
GC_FN void settle_lone(SearchState<Team>& state, Case& guess, int base, bool is_hopeful) {
  while (Team::ballot(is_hopeful)) {
    if (guess.groups == 1 && state.sees_repeats()) {
      state.known.compare(guess);
      is_hopeful &= !state.known.has_lone(base + Team::rank());
    }
    const u32 voters = Team::ballot(is_hopeful);
    if (!voters) return;
    is_hopeful &= Team::rank() != trailing_zeros(voters);
    guess.first[0] = base + trailing_zeros(voters);
    if (!state.judge(guess)) return;
  }
}

template <class Team>
GC_FN void search_lone(SearchState<Team>& state, Splits splits) {
  GC_ASSERT(splits.groups <= 1);
  splits.groups = splits.groups > 0;  // which tells a GPU's compiler as much
  Case guess;
  if (!set_shifts(state.code, splits, Combination(0, 0, 0), guess)) return;
  state.prepare(guess);
  const PackedSums rest = state.prefix.rest(guess);
  const int places = guess.groups ? last_place(state.code, 1) + 1 : 1;
  GC_ROLLED for (int base = 0; base < places; base += Team::size()) {
    const int place = base + Team::rank();
    settle_lone(state, guess, base, place < places && fits_alone(state, guess, rest, place));
  }
}

}  // namespace gc::GC_TARGET
