"""Timing calls until their median is steady."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

SAMPLE_SECONDS = 0.02  # which swamps the clock, and a launch on a GPU
LEAST_SAMPLES, LEAST_STEADY_SAMPLES = 3, 20
STEADY = 0.02  # of the median
LATENCY_CALLS, MOST_LATENCY_SECONDS = 500, 1e-3

Call = Callable[[], Any]


class Limits(NamedTuple):
    """Exactly `repeats` samples, or else as many as make the median steady within `seconds`."""

    repeats: int | None = None
    seconds: float = 3.0


class Timed(NamedTuple):
    """A call, with what surrounds each sample of it. Only `wait` is timed with it."""

    call: Call
    before: Call = lambda: None
    wait: Call = lambda: None
    check: Callable[[Any], object] = lambda result: None

    def sample(self, calls: int = 1) -> float:
        """Give the mean seconds of so many calls."""
        self.before()
        self.wait()
        began = time.perf_counter()
        for _ in range(calls):
            result = self.call()
        self.wait()
        seconds = time.perf_counter() - began
        self.check(result)
        return max(seconds, 1e-9) / calls


def sample_in_turn(jobs: Sequence[Timed], limits: Limits) -> list[list[float]]:
    """Give the seconds of a call in each sample of each job.

    They alternate, so that a change in the machine's load touches all alike. The first job decides
    when there are enough.
    """
    least = min(SAMPLE_SECONDS, limits.seconds / 2 / (limits.repeats or LEAST_STEADY_SAMPLES))
    samples: list[list[float]] = [[] for _ in jobs]
    calls, deadline = [1] * len(jobs), time.monotonic() + limits.seconds

    def is_done(own: list[float]) -> bool:
        if limits.repeats:
            return len(own) == limits.repeats
        return is_steady(own) or (len(own) >= LEAST_SAMPLES and time.monotonic() > deadline)

    while not is_done(samples[0]):
        for at, job in enumerate(jobs):
            while (seconds := job.sample(calls[at])) * calls[at] < least / 2:
                calls[at] = math.ceil(least / seconds)
            samples[at].append(seconds)
    return samples


def is_steady(seconds: Sequence[float]) -> bool:
    """Tell whether the median's 95% interval is narrow, and both halves of the run agree on it."""
    count = len(seconds)
    if count < LEAST_STEADY_SAMPLES:
        return False
    outside, ordered = int(count / 2 - math.sqrt(count)), sorted(seconds)
    halves = seconds[: count // 2], seconds[count // 2 :]
    others = ordered[outside], ordered[-1 - outside], *map(statistics.median, halves)
    median = statistics.median(ordered)
    return all(abs(other / median - 1) <= STEADY for other in others)


def noise_of(seconds: Sequence[float]) -> float | None:
    """Give how far from the median four fifths of the samples lie, as a share of it."""
    low, median, high = np.percentile(seconds, (10, 50, 90))
    return float(max(high - median, median - low) / median) if len(seconds) > 1 else None


def latency_of(job: Timed, seconds: float) -> tuple[float, float] | tuple[None, None]:
    """Give the median and the 99th percentile of lone calls, if a call is short."""
    if seconds > MOST_LATENCY_SECONDS:
        return None, None
    bare = Timed(job.call, wait=job.wait)
    median, high = np.percentile([bare.sample() for _ in range(LATENCY_CALLS)], (50, 99))
    return float(median), float(high)
