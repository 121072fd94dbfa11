"""Finding out whether one code meets a target: by an estimate, by counting, or by its bound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from gcgpu._campaign.point import Point
from gcgpu._campaign.simulation import simulate
from gcgpu._codes import Code, CodeFacts
from gcgpu._core.results import Stats
from gcgpu._estimate.estimator import Goal, estimate_point, why_not_served
from gcgpu._estimate.result import Estimate, has_figure

_ENOUGH_FAILURES = 50
_WORDS_PER_TARGET = 30  # expected errors at the target, which tell a rate of half that from it
_LEAST_WORDS, _MOST_WORDS = 10**4, 2**60
ROUGH, FINE = 0.3, 0.05


class Brief(NamedTuple):
    target: float
    max_seconds: float  # for one code
    backend: str
    threads: int | None
    report: Callable[[Code], object]


class Trial(NamedTuple):
    """What is known of a code's error rate. The limits are logarithms to base 2."""

    code: Code
    low: float = -math.inf
    high: float = 0
    evidence: Estimate | Stats | None = None

    def meets(self, target: float) -> bool:
        return self.high <= math.log2(target)

    def misses(self, target: float) -> bool:
        return self.low > math.log2(target)

    def settles(self, target: float) -> bool:
        return self.meets(target) or self.misses(target)


def by_bound(code: Code) -> Trial:
    bound = math.log2(code.failure_bound)
    return Trial(code, bound, bound)


def tried(point: Point, brief: Brief, precision: float = ROUGH) -> Trial:
    """Take no more care than it needs to tell the rate from the target."""
    if not CodeFacts(code := point.code).corrects(point.channel):
        return counted(point, brief)
    brief.report(code)
    if why_not_served(code, point.channel):
        return Trial(code, high=by_bound(code).high)
    began, goal = time.monotonic(), Goal(precision, max_seconds=brief.max_seconds)
    found = estimate_point(point, goal, brief.threads, lambda _: None)
    if not has_figure(found):
        return Trial(code, evidence=found)
    low, high = (end * math.log2(10) for end in found.log10_interval)
    trial, left = Trial(code, low, high, found), brief.max_seconds - (time.monotonic() - began)
    if trial.settles(brief.target) or precision == FINE or left < brief.max_seconds / 2:
        return trial
    return narrower(trial, tried(point, brief._replace(max_seconds=left), FINE))


def narrower(*trials: Trial) -> Trial:
    return min(trials, key=lambda trial: trial.high - trial.low)


def counted(point: Point, brief: Brief) -> Trial:
    code, channel, check, seed = point.parts
    brief.report(code)
    stats = simulate(
        code,
        channel,
        min(max(math.ceil(_WORDS_PER_TARGET / brief.target), _LEAST_WORDS), _MOST_WORDS),
        seed,
        check=check,
        backend=brief.backend,
        threads=brief.threads,
        max_failures=_ENOUGH_FAILURES,
        max_seconds=brief.max_seconds,
    )
    low, high = stats.error_interval
    return Trial(code, math.log2(low) if low else -math.inf, math.log2(high), stats)
