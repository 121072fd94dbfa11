"""Counts and estimates as points of a picture."""

from __future__ import annotations

from typing import NamedTuple

from gcgpu._core.results import Stats
from gcgpu._estimate.result import Estimate


class Mark(NamedTuple):
    x: float
    rate: float  # of errors; 0 where the interval is only an upper limit
    interval: tuple[float, float]
    bound: float | None = None
    failure_rate: float | None = None  # only where some errors are miscorrections


def mark_of(x: float, figures: Stats | Estimate, bound: float | None = None) -> Mark:
    if isinstance(figures, Estimate):  # inside the model, no word is miscorrected
        return Mark(x, figures.failure_rate, figures.interval, bound)
    failure_rate = figures.failure_rate if figures.miscorrections else None
    return Mark(x, figures.error_rate, figures.error_interval, bound, failure_rate)
