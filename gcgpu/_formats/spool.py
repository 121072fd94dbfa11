"""Batches that wait in a temporary file, for formats whose header needs the final shape."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress

from numpy.lib import format as npy_format

from gcgpu._core.arrays import Array


class Spool:
    """Arrays in the order of their coming. It lies beside the output, whose disk has the room."""

    def __init__(self, output: str) -> None:
        folder = os.path.dirname(os.path.abspath(output))
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  (closed in close)
        self._arrays = 0

    def append(self, array: Array) -> None:
        npy_format.write_array(self._file, array, allow_pickle=False)
        self._arrays += 1

    def __iter__(self) -> Iterator[Array]:
        self._file.seek(0)
        return (npy_format.read_array(self._file) for _ in range(self._arrays))

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
