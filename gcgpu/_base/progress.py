"""The `progress` argument: a function to call, or True for a line on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_SECONDS_BETWEEN_LINES = 0.2


@contextmanager
def reporting(progress: Any, describe: Callable[[Any], str]) -> Iterator[Callable[[Any], object]]:
    if callable(progress):
        yield progress
    elif progress is None or progress is False:
        yield lambda _: None
    elif progress is True:
        line = _Line(describe)
        try:
            yield line.update
        finally:
            line.show(end="\n")
    else:
        raise TypeError(f"progress={progress!r} is neither a function nor True")


class _Line:
    """A line of progress that is rewritten in place, in a terminal or a notebook."""

    def __init__(self, describe: Callable[[Any], str]) -> None:
        self._describe, self._width, self._shown_at = describe, 0, time.monotonic()
        self._latest: Any = None

    def update(self, state: Any) -> None:
        self._latest = state
        if time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self.show(end="")

    def show(self, end: str) -> None:
        if self._latest is not None:
            text = self._describe(self._latest).ljust(self._width)
            print(f"\r{text}", end=end, file=sys.stderr, flush=True)
            self._width, self._shown_at = len(text), time.monotonic()
