"""Batches that wait in a temporary file, for formats whose header needs the final shape."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._system.arrays import Array


class Spool:
    """Arrays in the order of their coming. It lies beside the output, whose disk has the room."""

    def __init__(self, output: str) -> None:
        folder = os.path.dirname(os.path.abspath(output))
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  (closed in close)
        self._layouts: list[tuple[tuple[int, ...], Any]] = []

    def append(self, array: Array) -> None:
        self._file.write(np.ascontiguousarray(array).ravel().view(np.uint8).data)
        self._layouts.append((array.shape, array.dtype))

    def __iter__(self) -> Iterator[Array]:
        self._file.seek(0)
        buffers = Buffers()
        for shape, dtype in self._layouts:
            self._file.readinto((array := buffers.empty(shape, dtype)).ravel().view(np.uint8).data)
            yield array

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
