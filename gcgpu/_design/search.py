"""The search through c and ell for the fewest extra bits that meet a target.

At one c, longer blocks fail no more often. So one code that misses the target rules out all those
with its c and fewer bits. Across c, a parity bit about halves the rate, and a code is not tried if
even the most favourable trial so far puts it a thousand times above the target.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gcgpu._codes import Code
from gcgpu._design.trials import Trial

_MOST_UNSETTLED = 2  # trials that tell nothing, before the search gives up
_MARGIN_BITS = 10


class Outcome(NamedTuple):
    trials: list[Trial]
    best: Trial | None
    unsettled: list[Code]  # cheaper than the best, and neither ruled out nor shown to do
    is_out_of_reach: bool


def cheapest(
    codes: Sequence[Code], target: float, try_out: Callable[[Code], Trial | None]
) -> Outcome:
    """`try_out` gives None once there is no time left."""
    search = _Search(by_cost(codes), target, try_out)
    best, is_out_of_reach = search.climb()
    unsettled: list[Code] = []
    ruled_out: set[int] = set()  # values of c
    for code in reversed(search.codes):
        if not best or code.redundancy >= best.code.redundancy or code.c in ruled_out:
            continue
        if search.is_hopeless(code) or ((trial := search.trial_of(code)) and trial.misses(target)):
            ruled_out.add(code.c)
        elif trial and trial.meets(target):
            best = trial
        else:
            unsettled.append(code)
            if not trial or trial.low == -math.inf:  # shorter blocks would be no easier to judge
                ruled_out.add(code.c)
    cheaper = [code for code in unsettled if best and code.redundancy < best.code.redundancy]
    return Outcome(list(search.trials.values()), best, cheaper, is_out_of_reach)


def by_cost(codes: Sequence[Code]) -> list[Code]:
    return sorted(codes, key=lambda code: (code.redundancy, code.ell))


def _bits(code: Code) -> int:
    return code.c * code.ell


class _Search:
    def __init__(
        self, codes: list[Code], target: float, try_out: Callable[[Code], Trial | None]
    ) -> None:
        self.codes, self._target, self._try_out = codes, target, try_out
        self.trials: dict[Code, Trial] = {}

    def trial_of(self, code: Code) -> Trial | None:
        if code not in self.trials and (trial := self._try_out(code)):
            self.trials[code] = trial
        return self.trials.get(code)

    def is_hopeless(self, code: Code) -> bool:
        known = [own.low + _bits(own.code) for own in self.trials.values() if own.low > -math.inf]
        return min(known, default=-math.inf) - _bits(code) > math.log2(self._target) + _MARGIN_BITS

    def climb(self) -> tuple[Trial | None, bool]:
        """Find any code that meets the target, or else tell whether that is out of reach."""
        code, earlier, blanks = self.codes[0], None, 0
        while trial := self.trial_of(code):
            if trial.meets(self._target):
                return trial, False
            blanks = blanks + 1 if trial.low == -math.inf else 0
            is_missed = trial.misses(self._target)
            # Damage outside the model, or at the ends of an edit code, sets a floor.
            is_floored = earlier and trial.evidence and trial.low > earlier.low - 1
            is_floored = is_floored and earlier and code.redundancy >= 2 * earlier.code.redundancy
            if blanks == _MOST_UNSETTLED or (is_missed and is_floored) or code is self.codes[-1]:
                return None, is_missed
            if not earlier or trial.low < earlier.low - 1:
                earlier = trial if is_missed else None
            # A parity bit halves the rate, at best.
            wanted = _bits(code) + max(trial.low - math.log2(self._target), 1)
            enough = [own for own in self.codes if _bits(own) >= wanted] or self.codes[-1:]
            code = min(enough, key=lambda own: (own.ell, own.redundancy))
        return None, False
