"""Showing progress on standard error, for the commands and for the `progress` argument."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SECONDS_BETWEEN_FRAMES, SECONDS_BETWEEN_LOGS = 0.15, 10.0


class Display:
    """A context that shows the latest state, which `describe` turns into a line.

    Without a `picture`, that line is rewritten in place, in a terminal or a notebook, and stays.
    With one, a terminal shows picture(state, console) until the end. Anything else then gets the
    line now and then if `logs` is set, or else nothing.
    """

    def __init__(
        self,
        describe: Callable[[Any], str],
        picture: Callable[[Any, Any], Any] | None = None,
        logs: bool = False,
    ) -> None:
        self._describe, self._picture, self._logs = describe, picture, logs
        self._state: Any = None
        self._live: Any = None
        self._width, self._shown_at = 0, time.monotonic()

    def __enter__(self) -> Display:
        if self._picture and sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            options = {"transient": True, "auto_refresh": False, "redirect_stdout": False}
            self._live = Live(console=Console(stderr=True), **options)  # type: ignore[arg-type]
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()
        elif not self._picture and self._state is not None:
            self._rewrite(end="\n")

    def update(self, state: Any) -> None:
        self._state, is_log = state, self._picture and not self._live
        pause = SECONDS_BETWEEN_LOGS if is_log else SECONDS_BETWEEN_FRAMES
        if time.monotonic() - self._shown_at < pause:
            return
        self._shown_at = time.monotonic()
        if not self._picture:
            self._rewrite(end="")
        elif self._live:
            self._live.update(self._picture(state, self._live.console), refresh=True)
        elif self._logs:
            print(self._describe(state), file=sys.stderr, flush=True)

    def _rewrite(self, end: str) -> None:
        text = self._describe(self._state).ljust(self._width)
        print(f"\r{text}", end=end, file=sys.stderr, flush=True)
        self._width = len(text)


def above_a_bar(console: Any, done: float, total: float | None, *parts: Any) -> Any:
    """Make a picture of some lines or tables, with a bar below them."""
    from rich.console import Group
    from rich.progress_bar import ProgressBar
    from rich.text import Text

    shown = (Text(part) if isinstance(part, str) else part for part in parts)
    return Group(*shown, ProgressBar(total, done, width=min(console.width, 60)))


@contextmanager
def reporting(progress: Any, describe: Callable[[Any], str]) -> Iterator[Callable[[Any], object]]:
    """Yield the function that the `progress` argument asks for."""
    if callable(progress):
        yield progress
    elif progress is None or progress is False:
        yield lambda _: None
    elif progress is True:
        with Display(describe) as display:
            yield display.update
    else:
        raise TypeError(f"progress={progress!r} is neither a function nor True")


def adding_up(report: Callable[[int], object]) -> Callable[[int], None]:
    """Give a function that takes each step, and reports the total."""
    total = 0

    def advance(step: int) -> None:
        nonlocal total
        report(total := total + step)

    return advance
