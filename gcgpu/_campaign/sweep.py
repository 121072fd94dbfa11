"""The public function for sweeps."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gcgpu._campaign.grids import Channels, Checks, for_each_code, several
from gcgpu._campaign.point import Point
from gcgpu._campaign.results import SweepResult, result_at
from gcgpu._campaign.runner import Plan, run_plan
from gcgpu._campaign.stopping import StoppingRule
from gcgpu._campaign.table import SweepTable
from gcgpu._codes import Code, checked_code
from gcgpu._core.arguments import PathLike, check_grid_size
from gcgpu._jobs.cluster import Cluster


def sweep(
    codes: Code | Iterable[Code],
    channels: Channels | Callable[[Any], Channels],
    words: int,
    seed: int,
    *,
    check: Checks | Callable[[Any], Checks] = "exact",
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
    max_errors: int | None = None,
    stop_below: float | None = None,
    details: bool = False,
    harmless: str | Iterable[str] = (),
) -> list[SweepResult]:
    """Simulate every code with every channel under every check, as `simulate` would.

    Args:
        codes: One code or several.
        channels: One channel, several, or a function from a code to its channels.
        words: The most words at each point.
        seed: The same at each point.
        check: One check, several, or a function from a code to its checks.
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
        max_errors: Stop each point at the word that is this failure or miscorrection.
        stop_below: Once the interval of a point's error rate lies under this, skip the later
            channels of that code and check, with a warning. So list the harshest channel first.
        details: As in `simulate`. Words that `output` holds without details are run again.
        harmless: Lets custom parts whose source has changed go on from their counts in `output`.
            The error that refuses them gives the fingerprints to pass, which cover no later change.

    Returns:
        One result for each point that was not skipped, in order.

    Raises:
        ValueError: An argument is out of range, there are over 10^6 points, or `output` is damaged,
            in use, or from a custom part that has changed.
        RuntimeError: The cluster or the GPU cannot be used.

    Example:
        >>> codes = [gcgpu.LocalizedCode(k, c=3) for k in (128, 256)]
        >>> worst = lambda code: gcgpu.LocalizedChannel(code.w, deletions=code.w)
        >>> [r.stats.failures for r in gcgpu.sweep(codes, worst, 10**4, seed=1, check="paper")]
        [522, 560]
    """
    all_codes = list(map(checked_code, several(codes)))
    channels_of, checks_of = for_each_code(channels), for_each_code(check)
    grid = [(code, channels_of(code), checks_of(code)) for code in all_codes]
    check_grid_size(sum(len(own) * len(checks) for _, own, checks in grid))
    points = [
        Point(code, channel, one, seed)
        for code, own, checks in grid
        for channel in own
        for one in checks
    ]
    plan = Plan(
        points,
        words,
        StoppingRule.of(max_failures, max_errors),
        output,
        save_failures,
        backend,
        threads,
        Cluster(workers, scheduler, client),
        max_seconds,
        bool(details),
        stop_below,
        tuple(several(harmless)),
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
