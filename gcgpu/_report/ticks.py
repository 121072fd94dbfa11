"""Ticks for an x axis, whose labels do not run into each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

_MOST_LETTERS, _MOST_TICKS = 7, 16
_GAP_LETTERS = 1


def label_of(value: float) -> str:
    return f"{value:.10g}"


def ticks_for(values: list[float], base: int | None, letters: float) -> list[float] | None:
    """Give the values themselves if they fit an axis that is so many letters wide.

    Otherwise a logarithmic axis gets round numbers, and a linear one None.
    """
    low, high = (math.log(end) if base else end for end in (values[0], values[-1]))

    def fit(ticks: list[float]) -> bool:
        places = [((math.log(t) if base else t) - low) / (high - low or 1) for t in ticks]
        sized = zip(places, (len(label_of(tick)) + _GAP_LETTERS for tick in ticks), strict=True)
        pairs = itertools.pairwise(sized)
        return all((b - a) * letters >= (one + other) / 2 for (a, one), (b, other) in pairs)

    are_short = max(len(label_of(value)) for value in values) <= _MOST_LETTERS
    if len(values) <= _MOST_TICKS and (are_short or len(values) == 1) and fit(values):
        return values
    return next(filter(fit, _round_ticks(values[0], values[-1], base))) if base else None


def _round_ticks(low: float, high: float, base: int) -> Iterator[list[float]]:
    """Give ever sparser choices."""
    powers = range(math.floor(math.log(low, base)), math.ceil(math.log(high, base)) + 1)
    for factors in [(1, 2, 5), (1, 3)] * (base == 10) + [(1,)]:
        every = (float(label_of(f * float(base) ** power)) for power in powers for f in factors)
        ticks = [tick for tick in every if low / 1.05 <= tick <= high * 1.05]
        yield ticks
    yield from (ticks[::step] for step in itertools.count(2))
