"""Estimating many points, with a file to resume from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack

from gcgpu._campaign.journal import Journal
from gcgpu._campaign.point import Point, point_of
from gcgpu._core.arguments import PathLike
from gcgpu._estimate.estimator import Goal, estimate_point, why_not_served
from gcgpu._estimate.result import Estimate, precision_of
from gcgpu._estimate.rows import ESTIMATES, best_of


def estimate_grid(
    points: Sequence[Point],
    goal: Goal,
    threads: int | None,
    output: PathLike | None,
    report: Callable[[Estimate], object],
) -> list[Estimate]:
    for point in points:  # before any time is spent
        if reason := why_not_served(point.code, point.channel):
            raise ValueError(reason)
    with ExitStack() as stack:
        record = None if output is None else stack.enter_context(Journal(output, ESTIMATES))
        known = best_of(record.rows) if record else {}

        def better(found: Estimate) -> Estimate:
            return min(found, known.get(point_of(found), found), key=precision_of)

        for point in points:
            if point not in known or not _is_enough(known[point], goal):
                found = estimate_point(point, goal, threads, lambda so_far: report(better(so_far)))
                known[point] = better(found)
                if record:
                    record.append(found)
            report(known[point])
    return [known[point] for point in points]


def _is_enough(estimate: Estimate, goal: Goal) -> bool:
    is_precise = estimate.stopped_by == "precision" and precision_of(estimate) <= goal.precision
    return is_precise or estimate.samples >= goal.max_samples
