"""How many guesses a code can afford, and with how many windows each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gcgpu._codes.groups.guesses import FEW_GUESSES, MOST_GUESSES
from gcgpu._core.records import LETTER_BITS

if TYPE_CHECKING:
    from gcgpu._codes.edit import EditCode

MOST_WRONG = 1e-4  # messages for each group
_SHARE = 0.75  # of the risk that is left, for the guesses with the widest reach
_HANDFUL = 8
_MOST_CASES = 2**23  # for the guesses of one group with one number of windows
_DRAFTS = 4  # that are decoded while a consensus is still being improved


class Step(NamedTuple):
    """Decode the guesses with these numbers, or without numbers the next draft of the consensus."""

    code: EditCode
    windows: int  # those of that code, or 0 if a guess must be a codeword as it stands
    guesses: range | None


@lru_cache(maxsize=64)
def plan_for(code: EditCode, ways: int, most_wrong: float = MOST_WRONG) -> list[Step]:
    """List the steps from cheap to dear. Each guess is decoded in so many ways.

    A guess has a wrong codeword in reach about as often as the words in its reach outnumber the
    values of the parities. Summed over all the steps, that stays below `most_wrong`.
    """
    counts: dict[tuple[EditCode, int], int] = {}
    left = most_wrong / ways
    for own, windows in sorted(_models(code), key=lambda model: -_log2_reach(*model)):
        risk = 2 ** max(min(_log2_reach(own, windows) - code.c * code.ell, 0), -1000)
        count = int(min(_SHARE * left / risk, MOST_GUESSES))
        # A handful of dear guesses finds less than the many cheaper ones that their risk buys.
        count = min(count, 1 if count < _HANDFUL else max(_MOST_CASES // (own.cases + code.n), 1))
        if count > max((n for (_, z), n in counts.items() if z >= windows), default=0):
            counts[own, windows], left = count, left - count * risk
    if not (models := list(reversed(counts))):
        return []
    counts[models[0]] -= (drafts := min(_DRAFTS, counts[models[0]] // 2))
    return [
        *[Step(*models[0], None)] * drafts,
        *(Step(*model, range(min(counts[model], FEW_GUESSES))) for model in models),
        *(
            Step(*own, range(FEW_GUESSES, counts[own]))
            for own in models
            if counts[own] > FEW_GUESSES
        ),
    ]


def _models(code: EditCode) -> Iterator[tuple[EditCode, int]]:
    """Yield the codes that have the same codewords and no more windows, with their windows."""

    yield from ((code._with_windows(code.w, max(z, 1)), z) for z in range(code.z + 1))
    if code.w == 1:  # edits often come in pairs, which cost far less risk as one window
        with suppress(ValueError):
            pairs = code._with_windows(2, min(code.z, (code.c - 1) // 2))
            yield pairs, pairs.z


def _log2_reach(code: EditCode, windows: int) -> float:
    """Count the words of n bits that up to so many windows can turn into a given one."""
    letter, shifts, logs = LETTER_BITS[code.alphabet], np.ones(1), [0.0]
    # A window may as well open at a letter that differs.
    contents = math.log2(2**letter - 1) + letter * (code.w - 1)
    for used in range(1, windows + 1):
        shifts = np.convolve(shifts, np.ones(2 * code.w + 1))
        places = math.comb(max(code.n // letter + 1, used), used)
        logs.append(math.log2(places) + math.log2(shifts.max()) + used * contents)
    return float(np.logaddexp2.reduce(logs))
