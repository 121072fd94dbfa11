"""Running a task's words on workers. Only tasks and counts travel."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

from gcgpu._campaign.simulation import Span, Task, first_size, next_size, run_task, step_size
from gcgpu._cluster import Pool

TASK_SECONDS = 1.0


def run_on_cluster(pool: Pool, task: Task) -> Generator[Span, None, None]:
    """Yield consecutive spans, as `run_in_steps` does."""
    allowed, size = task.max_failures, first_size(task.point)
    deadline = time.monotonic() + task.max_seconds
    sizes: dict[str, int] = {}  # by backend; any task may go to the slowest

    def parts() -> Iterator[Task]:
        start, stop = task.start, task.start + task.words
        slots = pool.slots()
        most = max(task.words // (2 * slots), size)  # so that no worker is left out
        while start < stop:
            words = step_size(task.point, start, stop, min(size, most))
            part = replace(task, start=start, words=words, max_failures=allowed)
            is_open_ended = allowed is not None or task.max_seconds < math.inf
            later = 0 if is_open_ended else (stop - start - words) / slots
            yield replace(
                part,
                threads=pool.threads,
                max_seconds=deadline - time.monotonic(),
                later_words=later,
            )
            start += words

    with closing(pool.in_order(run_task, parts())) as answers:
        for part, span in answers:
            sizes[span.stats.backend] = next_size(
                span.stats.words, span.stats.seconds, TASK_SECONDS
            )
            size = min(sizes.values())
            if allowed is not None and span.stats.failures >= allowed != part.max_failures:
                # The limit falls in this range, but earlier ranges have moved it since it was sent.
                span = pool.run_first(
                    run_task, replace(part, max_failures=allowed, max_seconds=math.inf)
                )
            yield span
            if allowed is not None and (allowed := allowed - span.stats.failures) == 0:
                return
            if span.stats.words < part.words:  # out of time, so the next span would leave a gap
                return
