"""Notes and progress, on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gcgpu._terminal.progress import Display, above_a_bar, adding_up
from gcgpu._terminal.text import duration


def say(message: str) -> None:
    print(f"gcgpu: {message}", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    total: int | None, unit: str, shown: bool = True
) -> Iterator[Callable[[int], None]]:
    """Yield a function that adds to the count. Draws only on a terminal."""
    if not shown:
        yield lambda count: None
        return
    began = time.monotonic()

    def describe(done: int) -> str:
        if not (total and done):
            return f"{done:,} {unit}"
        left = (time.monotonic() - began) * max(total - done, 0) / done
        return f"{done:,} of {total:,} {unit}, {duration(left)} left"

    def picture(done: int, console: Any) -> Any:
        return above_a_bar(console, done, total, describe(done))

    with Display(describe, picture) as display:
        yield adding_up(display.update)
