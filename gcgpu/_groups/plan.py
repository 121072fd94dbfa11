"""How many guesses a code can afford, and with how many windows each."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gcgpu._codes import EditCode
from gcgpu._core.records import LETTER_BITS
from gcgpu._groups.guesses import FEW_GUESSES, MOST_GUESSES

MOST_WRONG = 1e-4  # messages for each group
_SHARE = 0.7  # of the risk that is left, for the guesses with the most windows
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
    counts, left = {}, most_wrong / ways
    for windows in range(code.z, -1, -1):
        risk = 2 ** max(min(_log2_reach(code, windows) - code.c * code.ell, 0), -1000)
        affordable = max(_MOST_CASES // (with_windows(code, windows).cases + code.n), 1)
        counts[windows] = int(min(_SHARE * left / risk, affordable, MOST_GUESSES))
        left -= counts[windows] * risk
    # More windows cover fewer, so those are worth a step only if they get more guesses.
    useful = [
        z for z, n in counts.items() if n > max((counts[m] for m in counts if m > z), default=0)
    ]
    if not useful:
        return []
    *dearer, cheapest = useful
    drafts, own = min(_DRAFTS, counts[cheapest] // 2), with_windows(code, cheapest)
    most = counts[cheapest] - drafts
    parts = *[None] * drafts, range(min(FEW_GUESSES, most)), range(FEW_GUESSES, most)
    return [
        *(Step(own, cheapest, part) for part in parts if part is None or part),
        *(Step(with_windows(code, z), z, range(counts[z])) for z in reversed(dearer)),
    ]


@lru_cache(maxsize=256)
def with_windows(code: EditCode, windows: int) -> EditCode:
    """Give the code that has the same codewords, but decodes fewer windows, and at least one."""
    z = max(windows, 1)
    return EditCode(code.k, code.w, z, code.c, ell=code.ell, alphabet=code.alphabet)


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
