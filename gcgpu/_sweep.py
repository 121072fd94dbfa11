"""The public function for sweeps."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gcgpu._campaign.point import Point
from gcgpu._campaign.results import SweepResult, result_at
from gcgpu._campaign.runner import Plan, run_plan
from gcgpu._channels import Channel
from gcgpu._codes import Code, checked_code
from gcgpu._core.arguments import Check, PathLike, check_grid_size
from gcgpu._jobs.cluster import Cluster
from gcgpu._report.sweep_table import SweepTable

Channels = Channel | Iterable[Channel]


def sweep(
    codes: Code | Iterable[Code],
    channels: Channels | Callable[[Any], Channels],
    words: int,
    seed: int,
    *,
    check: Check | Iterable[Check] = "exact",
    max_failures: int | None = None,
    output: PathLike | None = None,
    save_failures: PathLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Callable[[SweepResult], object] = False,
    scheduler: str | None = None,
    max_seconds: float | None = None,
) -> list[SweepResult]:
    """Simulate every code with every channel under every check, as `simulate` would.

    Args:
        codes: One code or several.
        channels: One channel, several, or a function from a code to its channels.
        words: The most words at each point.
        seed: The same at each point.
        check: One check or several.
        max_failures: Stop each point at the word that is this failure.
        output: A CSV file. Counts are appended as they come, and what it holds is not run again.
        save_failures: A file for the words that failed; one for each code, if there are several.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`; with workers, for each task.
        workers: Start a local Dask cluster with this many, but under "cuda" and "cuda:all" at most
            one for each GPU. They share the cores, and under "cuda:all" the GPUs.
        client: Use this Dask client.
        progress: True shows a table on standard error, also if the sweep is stopped. A function
            is called a few times a second with the current point's result so far.
        scheduler: Use the Dask cluster at this address.
        max_seconds: Stop each point after about this long, not counting earlier runs.

    Returns:
        One result for each point, in order.

    Raises:
        ValueError: An argument is out of range, there are over 10^6 points, or `output` is damaged
            or in use.
        RuntimeError: The cluster or the GPU cannot be used.

    Example:
        >>> codes = [gcgpu.LocalizedCode(k, c=3) for k in (128, 256)]
        >>> worst = lambda code: gcgpu.LocalizedChannel(code.w, deletions=code.w)
        >>> [r.stats.failures for r in gcgpu.sweep(codes, worst, 10**4, seed=1, check="paper")]
        [522, 560]
    """
    all_codes, checks = list(map(checked_code, _several(codes))), _several(check)
    fixed = [] if callable(channels) else _several(channels)
    check_grid_size(len(all_codes) * max(len(fixed), 1) * len(checks))
    points: list[Point] = []
    for code in all_codes:
        own = _several(channels(code)) if callable(channels) else fixed
        check_grid_size(len(points) + len(own) * len(checks))
        points += [Point(code, channel, one, seed) for channel in own for one in checks]
    cluster = Cluster(workers, scheduler, client)
    plan = Plan(
        points, words, max_failures, output, save_failures, backend, threads, cluster, max_seconds
    )
    if callable(progress):
        return run_plan(plan, lambda point, stats, _: progress(result_at(point, stats)))
    if not progress:
        return run_plan(plan, lambda *_: None)
    table = SweepTable(plan)
    with _unwinding_before_sigterm():
        try:
            with table.display:
                return run_plan(plan, table.update)
        finally:
            print(table.text(), file=sys.stderr, flush=True)


class _Terminated(BaseException):
    pass


@contextmanager
def _unwinding_before_sigterm() -> Iterator[None]:
    """Let SIGTERM end the process as it would have, but only after the block has cleaned up."""

    def unwind(*_: Any) -> None:
        raise _Terminated

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    except _Terminated:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
