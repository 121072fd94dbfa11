"""Bringing each point of a sweep to its goal, from whatever is already recorded.

Words are counted strictly in order, so the totals depend on the seed alone.
"""

from __future__ import annotations

import time
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

from gcgpu import _backends
from gcgpu._backends.protocol import Work
from gcgpu._campaign import failures
from gcgpu._campaign.cluster import run_on_cluster
from gcgpu._campaign.fingerprints import resumption, with_fingerprints
from gcgpu._campaign.journal import Journal
from gcgpu._campaign.point import Point
from gcgpu._campaign.results import SweepResult, result_at, spans_by_point
from gcgpu._campaign.rows import COUNTS, Row
from gcgpu._campaign.simulation import (
    SimulationTask,
    Span,
    run_in_steps,
    run_task,
    time_limit,
)
from gcgpu._campaign.stopping import StoppingRule
from gcgpu._core import arguments
from gcgpu._core.arguments import PathLike
from gcgpu._core.records import record_of
from gcgpu._core.results import DETAILS, Stats
from gcgpu._jobs.cluster import Cluster

# A row covers a twentieth of the time spent so far, within these bounds. A kill loses one row.
ROW_SECONDS = (0.2, 30.0)

# This is called with a point, its totals so far, and how many of its new words were computed.
Progress = Callable[[Point, Stats, int], object]


@dataclass(frozen=True)
class Plan:
    points: list[Point]
    words: int
    rule: StoppingRule = field(default_factory=StoppingRule)
    output: PathLike | None = None
    save_failures: PathLike | None = None
    backend: str = "auto"
    threads: int | None = None
    cluster: Cluster = field(default_factory=Cluster)
    max_seconds: float | None = None  # for each point, in this run
    details: bool = False
    # The error rate under which a code's later channels are skipped.
    stop_below: float | None = None
    harmless: tuple[str, ...] = ()  # fingerprints of changed sources that may go on

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", with_fingerprints(self.points))
        object.__setattr__(self, "words", arguments.word_index("words", self.words))
        object.__setattr__(self, "threads", _backends.validate(self.backend, self.threads))
        time_limit(self.max_seconds)
        if self.stop_below is not None:
            arguments.positive("stop_below", self.stop_below)
            arguments.non_negative("stop_below", self.stop_below, 1)
        if self.save_failures is not None:
            failures.check_destination(self.save_failures, self.output)


def run_plan(plan: Plan, progress: Progress) -> list[SweepResult]:
    with ExitStack() as stack:
        journal = None
        if plan.output is not None:
            journal = stack.enter_context(Journal(plan.output, COUNTS, DETAILS * plan.details))
        workers = stack.enter_context(plan.cluster.open(plan.backend, plan.threads))
        execute = run_in_steps if workers is None else partial(run_on_cluster, workers)
        runner = _Runner(plan, journal, execute, progress)
        results, is_compiling, skipping = [], workers is not None, _Skipping(plan.stop_below)
        for done, point in enumerate(plan.points):
            if skipping.skips(point):
                continue
            if not is_compiling and runner.is_unfinished(point):
                later = filter(runner.is_unfinished, plan.points[done:])
                is_compiling = _compile_ahead(plan, later, stack)
            results.append(result_at(point, runner.complete(point)))
            skipping.note(point, results[-1].stats)
    skipping.warn()
    if plan.save_failures is not None:
        failures.save(plan.save_failures, runner.bad_words)
    return results


def _compile_ahead(plan: Plan, points: Iterator[Point], stack: ExitStack) -> bool:
    """Tell whether the backend began to compile. What it has not started ends with the stack."""
    works = (Work.of(point.trial) for point in points if point.trial)
    compiling = _backends.choose(plan.backend, plan.threads).compile_ahead(works)
    for module in compiling:
        stack.callback(module.cancel)
    return bool(compiling)


class _Skipping:
    """Leaves out a code's later channels, once its errors are too rare to be of interest."""

    def __init__(self, below: float | None) -> None:
        self._below, self._skipped = below, Counter[Point]()  # by the last point that was run
        self._last: dict[object, Point] = {}

    def note(self, point: Point, stats: Stats) -> None:
        if self._below and stats.words and stats.error_interval[1] < self._below:
            self._last[self._curve_of(point)] = point

    def skips(self, point: Point) -> bool:
        if last := self._last.get(self._curve_of(point)) if self._last else None:
            self._skipped[last] += 1
        return last is not None

    def warn(self) -> None:
        for last, count in self._skipped.items():
            later = "1 later channel" if count == 1 else f"{count:,} later channels"
            warnings.warn(
                f"skipped {later} of {last.code!r} under the {last.check} check, since its error "
                f"rate at {last.channel!r} lies below {self._below:g}",
                stacklevel=4,
            )

    @staticmethod
    def _curve_of(point: Point) -> object:
        return frozenset(record_of(point.code).items()), point.check, point.seed


class _Runner:
    def __init__(
        self,
        plan: Plan,
        journal: Journal[Row] | None,
        execute: Callable[[SimulationTask], Generator[Span, None, None]],
        progress: Progress,
    ) -> None:
        self._plan, self._journal, self._execute, self._progress = plan, journal, execute, progress
        stored, name = (journal.rows, journal.name) if journal else ([], "")
        rows, self._written_as = resumption(plan.points, stored, name, plan.harmless)
        self._recorded = spans_by_point(
            row for row in rows if row.span.stats.details or not plan.details
        )
        self._began = self._deadline = time.monotonic()
        self._total = Stats()  # of the current point; its words are also the next word's number
        self.bad_words: dict[Point, list[int]] = {point: [] for point in plan.points}

    def is_unfinished(self, point: Point) -> bool:
        """Tell whether the journal seems to leave words of this point to be run."""
        total = sum((span.stats for span in self._recorded.get(point, [])), Stats())
        return not self._is_enough(total)

    def complete(self, point: Point) -> Stats:
        self._total, self._deadline = Stats(), time.monotonic() + time_limit(self._plan.max_seconds)
        self._progress(point, self._total, 0)
        for span in self._recorded.get(point, []):
            self._compute(point, span.start, record=True)
            if self._is_enough(self._total) or self._total.words < span.start:
                break
            if self._is_usable(point, span):
                self._add(point, span, is_new=False)
            else:
                self._compute(point, span.stop, record=False)  # a second row would overlap it
        self._compute(point, self._plan.words, record=True)
        return self._total

    def _is_enough(self, total: Stats) -> bool:
        return total.words >= self._plan.words or self._plan.rule.after(total).is_met

    def _wants_words(self, point: Point) -> bool:
        return (
            self._plan.save_failures is not None
            and len(self.bad_words[point]) < failures.MOST_SAVED
        )

    def _is_usable(self, point: Point, span: Span) -> bool:
        """Tell whether the whole of a recorded span is needed, and nothing of it but its counts."""
        stats, left = span.stats, self._plan.rule.after(self._total)
        if span.stop > self._plan.words or (
            self._wants_words(point) and stats.failures + stats.miscorrections
        ):
            return False
        if not left.after(stats).is_met:
            return True
        last = run_task(SimulationTask(point, span.stop - 1, 1, backend="cpu")).stats
        before = Stats(
            0, stats.failures - last.failures, stats.miscorrections - last.miscorrections
        )
        return not left.after(before).is_met

    def _add(self, point: Point, span: Span, is_new: bool) -> None:
        self._total += span.stats if self._plan.details else replace(span.stats, details={})
        saved = self.bad_words[point]
        saved.extend(span.bad_words[: failures.MOST_SAVED - len(saved)])
        self._progress(point, self._total, span.stats.words * is_new)

    def _compute(self, point: Point, stop: int, record: bool) -> None:
        plan, start = self._plan, self._total.words
        words = min(stop, plan.words) - start
        if (
            words <= 0
            or self._is_enough(self._total)
            or (start and time.monotonic() >= self._deadline)
        ):
            return
        task = SimulationTask(
            point,
            start,
            words,
            plan.rule.after(self._total),
            self._wants_words(point),
            plan.backend,
            plan.threads,
            self._deadline - time.monotonic(),
            details=plan.details,
        )
        unwritten, written_at = Span(start, Stats()), time.monotonic()
        try:
            with closing(self._execute(task)) as spans:
                for span in spans:
                    unwritten = Span(unwritten.start, unwritten.stats + span.stats)
                    self._add(point, span, is_new=True)
                    now = time.monotonic()
                    if now - written_at >= min(
                        max((now - self._began) / 20, ROW_SECONDS[0]), ROW_SECONDS[1]
                    ):
                        # Cleared first: an interrupt may lose a row, but must not write one twice.
                        row, unwritten, written_at = unwritten, Span(span.stop, Stats()), now
                        self._write(point, row, record)
                    if now >= self._deadline:
                        break
        finally:
            self._write(point, unwritten, record)

    def _write(self, point: Point, span: Span, record: bool) -> None:
        if record and self._journal and span.stats.words:
            self._journal.append(Row(self._written_as.get(point, point), span))
