"""Notes and progress, on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def say(message: str) -> None:
    print(f"gcgpu: {message}", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    total: int | None, unit: str, shown: bool = True
) -> Iterator[Callable[[int], None]]:
    """Yield a function that adds to the count. Draws only on a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield lambda count: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TextColumn(f"{{task.completed:,}} {unit}"),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda count: bar.advance(task, count)
