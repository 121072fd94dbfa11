"""The public function for sweeps."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from typing import Any

from gcgpu._base.arguments import Check, PathLike
from gcgpu._campaign.results import SweepResult
from gcgpu._campaign.runner import Plan, run_plan
from gcgpu._campaign.simulation import Point
from gcgpu._channels import Channel
from gcgpu._codes import Code, checked_code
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
    progress: bool = False,
) -> list[SweepResult]:
    """Simulate every code with every channel under every check, as `simulate` would.

    `channels` may be a function from a code to its channels. With `output`, counts are appended to
    that CSV as they come, and whatever it already holds is not run again. `workers` starts a local
    Dask cluster; `client` uses an existing one. `progress` shows the table on standard error.
    """
    checks = _several(check)
    fixed = [] if callable(channels) else _several(channels)
    points = [
        Point(code, channel, one_check, seed)
        for code in map(checked_code, _several(codes))
        for channel in (_several(channels(code)) if callable(channels) else fixed)
        for one_check in checks
    ]
    plan = Plan(
        points, words, max_failures, output, save_failures, backend, threads, workers, None, client
    )
    if not progress:
        return run_plan(plan, lambda *_: None)
    with SweepTable(plan) as table:
        results = run_plan(plan, table.update)
    print(table.text(), file=sys.stderr)
    return results


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
