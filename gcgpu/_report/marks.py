"""Counts and estimates as points of a picture."""

from __future__ import annotations

from typing import NamedTuple

from gcgpu._base.results import Stats
from gcgpu._rare.result import Estimate


class Mark(NamedTuple):
    x: float
    rate: float  # 0 where the interval is only an upper limit
    interval: tuple[float, float]
    bound: float | None = None


def mark_of(x: float, figures: Stats | Estimate, bound: float | None = None) -> Mark:
    return Mark(x, figures.failure_rate, figures.interval, bound)
