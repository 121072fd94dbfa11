"""Means of scores and their intervals. Every rate is held as its natural logarithm."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcgpu._core.intervals import TAIL
from gcgpu._system.arrays import Array

# Large scores are rare, so a sample may well lack them. The interval allows for one more, of at
# least this many times the usual size; that also keeps a few lucky samples from ending a run.
UNSEEN_FACTOR = 64


class LogRate(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def log_width(self) -> float:
        return self.high + log(1 - math.exp(self.low - self.high))

    @property
    def relative_half_width(self) -> float:
        if self.high == -math.inf:
            return 0.0
        return math.exp(min(self.log_width - self.value, 700)) / 2


UNKNOWN = LogRate(-math.inf, -math.inf, 0.0)
ZERO = LogRate(-math.inf, -math.inf, -math.inf)


def log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def total_of(rates: Sequence[LogRate]) -> LogRate:
    """Add independent estimates. Distances to the ends add in squares (Zou and Donner's MOVER)."""
    if UNKNOWN in rates:  # it may hold nearly all of the rate
        return UNKNOWN
    value = float(np.logaddexp.reduce([-math.inf, *(rate.value for rate in rates)]))
    if (top := max((rate.high for rate in rates), default=-math.inf)) == -math.inf:
        return ZERO
    above = math.hypot(*(math.exp(r.high - top) - math.exp(r.value - top) for r in rates))
    high = min(float(np.logaddexp(value, top + log(above))), 0.0)
    if value == -math.inf:
        return LogRate(value, value, high)
    below = math.hypot(*(math.exp(r.value - value) - math.exp(r.low - value) for r in rates))
    return LogRate(min(value, high), min(value + log(1 - below), high), high)


class Scores:
    def __init__(self) -> None:
        self.count = self.positive = 0
        self._largest = self._sum = self._squares = -math.inf

    def add(self, logs: Array) -> None:
        self.count += len(logs)
        if len(logs := logs[logs > -math.inf]):
            top = float(logs.max())
            scaled = np.exp(logs - top)
            self.positive += len(logs)
            self._largest = max(self._largest, top)
            self._sum = np.logaddexp(self._sum, top + math.log(scaled.sum()))
            self._squares = np.logaddexp(self._squares, 2 * top + math.log((scaled**2).sum()))

    def rate(self, usual: float) -> LogRate:
        """Fay and Feuer's gamma interval. `usual` stands for a score's size until one is seen."""
        from scipy.special import gammaincinv

        def quantile(mean: float, variance: float, share: float) -> float:
            return log(gammaincinv(mean**2 / variance, share) * variance / mean)

        if not self.positive:
            limit = usual + math.log(UNSEEN_FACTOR / self.count) + quantile(1, 1, 1 - TAIL)
            return LogRate(-math.inf, -math.inf, min(limit, 0.0))
        # From here on, in units of the sum.
        value, variance = self._sum - math.log(self.count), math.exp(self._squares - 2 * self._sum)
        unseen = max(math.exp(self._largest - self._sum), UNSEEN_FACTOR / self.positive)
        low, high = (
            quantile(1, variance, TAIL),
            quantile(1 + unseen, variance + unseen**2, 1 - TAIL),
        )
        return LogRate(value, value + low, value + high)
