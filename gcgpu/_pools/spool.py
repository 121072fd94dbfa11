"""Words kept in a temporary file, so that memory does not grow with the number of reads."""

from __future__ import annotations

import os
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words, trusted
from gcgpu._system.arrays import Array

_CHUNK_WORDS = 64


class Spool:
    """Each word is its length and its bytes. Those that were added together are equally wide."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._chunks = array("q")  # for each: where it starts, its words and their width
        self.count = 0

    def close(self) -> None:
        with suppress(OSError):  # closing flushes, which fails again on a full disk
            self._file.close()

    def add(self, words: Words) -> None:
        width = ceil_div(int(words.lengths.max(initial=0)), 8)
        records = np.empty(len(words), _record(width))
        records["length"], records["data"] = words.lengths, words.data[:, :width]
        for first in range(0, len(words), _CHUNK_WORDS):
            start = self._file.tell() + first * records.itemsize
            self._chunks.extend((start, min(_CHUNK_WORDS, len(words) - first), width))
        try:
            self._file.write(records.tobytes())
            self._file.flush()
        except OSError as error:
            place = f"the temporary folder {tempfile.gettempdir()}, where reads wait"
            raise OSError(
                error.errno, f"{error.strerror} in {place}; set TMPDIR to one with more room"
            ) from None
        self.count += len(words)

    def batches(self, size: int) -> Iterator[Words]:
        """Yield batches from all over the file, each a fair sample even of sorted reads."""
        chunks = np.array(self._chunks).reshape(-1, 3)
        chunks = chunks[np.random.Generator(np.random.Philox(0)).permutation(len(chunks))]
        numbers = (np.cumsum(chunks[:, 1]) - 1) // size
        for own in np.split(chunks, np.flatnonzero(np.diff(numbers)) + 1) if len(chunks) else ():
            yield self._read(own)

    def _read(self, chunks: Array) -> Words:
        count, first = chunks[:, 1].sum(), 0
        words = trusted(np.zeros((count, chunks[:, 2].max()), np.uint8), np.empty(count, np.int32))
        for start, count, width in chunks.tolist():
            record, rows = _record(width), slice(first, first := first + count)
            text = os.pread(self._file.fileno(), count * record.itemsize, start)
            records = np.frombuffer(text, record)
            words.lengths[rows], words.data[rows, :width] = records["length"], records["data"]
        return words


@cache
def _record(width: int) -> np.dtype[np.void]:
    return np.dtype([("length", np.int16), ("data", np.uint8, (width,))])
