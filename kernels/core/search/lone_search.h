// Searches the cases that have one group or none. Each thread takes a place.
#pragma once
#include "core/search/equation.h"
#include "core/search/referee.h"

namespace gc::GC_TARGET {

template <class Team>
GC_FN bool fits_alone(const Referee<Team>& referee, const Case& split, PackedSums sums, int place) {
  const Code& code = referee.code;
  if (split.groups == 0) return (sums[0] | sums[1]) == 0;
  if (referee.erases_known_end(1, place)) return false;
  add_share(code, referee.prefix.junction(split, 0), place, sums);
  const Locator logs = locator_logs_at(code, place);
  for (int equation = 0; equation < 1 + has_second_equation(code, 1); ++equation) {
    u32 own[most_span + 1];
    for (int m = 0; m <= code.span; ++m) own[m] = sums[equation + m];
    eliminate(code.span, referee.team.field(), logs, code.span + 1, own);
    if (own[0]) return false;
  }
  return true;
}

// Rules out or judges the threads' hopeful places, which start at `base`.
template <class Team>
GC_FN void settle_lone(Referee<Team>& referee, Case& guess, int base, bool is_hopeful) {
  while (Team::ballot(is_hopeful)) {
    if (guess.groups == 1 && referee.sees_repeats()) {
      referee.known.compare(guess);
      is_hopeful &= !referee.known.has_lone(base + Team::rank());
    }
    const u32 voters = Team::ballot(is_hopeful);
    if (!voters) return;
    is_hopeful &= Team::rank() != trailing_zeros(voters);
    guess.first[0] = base + trailing_zeros(voters);
    if (!referee.judge(guess)) return;
  }
}

template <class Team>
GC_FN void search_lone(Referee<Team>& referee, Splits splits) {
  GC_ASSERT(splits.groups <= 1);
  splits.groups = splits.groups > 0;  // which tells a GPU's compiler as much
  Case guess;
  if (!set_shifts(referee.code, splits, Combination(0, 0, 0), guess)) return;
  referee.prepare(guess);
  const PackedSums rest = referee.prefix.rest(guess);
  const int places = guess.groups ? last_place(referee.code, 1) + 1 : 1;
  GC_ROLLED for (int base = 0; base < places; base += Team::size()) {
    const int place = base + Team::rank();
    settle_lone(referee, guess, base, place < places && fits_alone(referee, guess, rest, place));
  }
}

}  // namespace gc::GC_TARGET
