"""Running a task's words on workers. Only tasks and counts travel."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

from gcgpu._backends.pacer import Pacer
from gcgpu._campaign.simulation import SimulationTask, Span, pacer_for, run_task, step_size
from gcgpu._jobs.cluster import Workers

TASK_SECONDS = 1.0


def run_on_cluster(workers: Workers, task: SimulationTask) -> Generator[Span, None, None]:
    """Yield consecutive spans, as `run_in_steps` does."""
    left, first_size = task.rule, pacer_for(task.point).words_for(TASK_SECONDS)
    deadline = time.monotonic() + task.max_seconds
    pacers: dict[str, Pacer] = {}  # by backend; any task may go to the slowest

    def parts() -> Iterator[SimulationTask]:
        start, stop = task.start, task.start + task.words
        slots = workers.slots()
        most = max(task.words // (2 * slots), first_size)  # so that no worker is left out
        while start < stop:
            size = min((own.words_for(TASK_SECONDS) for own in pacers.values()), default=first_size)
            words = step_size(task.point, start, stop, min(size, most))
            seconds = deadline - time.monotonic()
            yield replace(
                task,
                start=start,
                words=words,
                rule=left,
                threads=workers.threads,
                max_seconds=seconds,
            )
            start += words

    with closing(workers.in_order(run_task, parts())) as answers:
        for part, span in answers:
            pacer = pacers.setdefault(span.stats.backend, pacer_for(task.point))
            pacer.note(span.stats.words, span.stats.seconds)
            if left.after(span.stats).is_met and left != part.rule:
                # The limit falls in this range, but earlier ranges have moved it since it was sent.
                span = workers.run_first(run_task, replace(part, rule=left, max_seconds=math.inf))
            yield span
            if (left := left.after(span.stats)).is_met:
                return
            if span.stats.words < part.words:  # out of time, so the next span would leave a gap
                return
