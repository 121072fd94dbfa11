"""Clopper-Pearson intervals.

Each end is found by bisection on the binomial tail itself. SciPy's inverse, `betaincinv`, is far
off at some arguments, such as 1000 failures in 10^8 words. Its `proportion_ci` gives 1.8e-12 for 0
in 10^13, where 3.7e-13 is right.
"""

import math
from collections.abc import Callable
from functools import lru_cache

TAIL = 0.025
_LEAST_RATE = 1e-300
_HALVINGS = 64


@lru_cache(maxsize=4096)
def clopper_pearson(failures: int, words: int) -> tuple[float, float]:
    from scipy.special import betainc, betaincc

    a, b = float(failures), float(words - failures)
    low = _least_rate_with(lambda rate: betainc(a, b + 1, rate) >= TAIL) if a else 0.0
    high = _least_rate_with(lambda rate: betaincc(a + 1, b, rate) <= TAIL) if b else 1.0
    return low, high


def _least_rate_with(holds: Callable[[float], bool]) -> float:
    low, high = _LEAST_RATE, 1.0
    for _ in range(_HALVINGS):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
