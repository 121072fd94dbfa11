"""Descriptors that others opened: they may be non-blocking, and may take only part of a write."""

from __future__ import annotations

import io
import os
import select
from collections.abc import Iterator
from typing import Any

_MOST_LINKS = 40


def is_ready(descriptor: int, event: int, seconds: float | None = None) -> bool:
    poller = select.poll()  # select() takes no descriptor above 1023
    poller.register(descriptor, event)
    return bool(poller.poll(None if seconds is None else 1000 * seconds))


class _Patient(io.RawIOBase):
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: Any) -> int:
        while True:
            try:
                return os.write(self._descriptor, data)
            except BlockingIOError:
                is_ready(self._descriptor, select.POLLOUT)


def whole_writer(descriptor: int) -> io.BufferedWriter:
    """Writes all that it is given, or raises. Closing it leaves the descriptor open."""
    return io.BufferedWriter(_Patient(descriptor))


def descriptor_behind(path: str) -> int | None:
    """Give the descriptor of a name like /dev/stdout. Opening it anew would empty a file there."""
    own = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) in own:
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


class Stream(io.RawIOBase):
    """Presents chunks of bytes as a file, for libraries that read one."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._current = chunks, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._current.readinto(buffer)):
            if (chunk := next(self._chunks, None)) is None:
                break
            self._current = io.BytesIO(chunk)
        return size
