"""Words kept in a temporary file, so that memory does not grow with the number of reads."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words

_CHUNK_WORDS = 64


class Spool:
    def __init__(self, most_bits: int) -> None:
        self._record = np.dtype(
            [("length", np.int16), ("data", np.uint8, (ceil_div(most_bits, 8),))]
        )
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self.count = 0

    def close(self) -> None:
        self._file.close()

    def add(self, words: Words) -> None:
        records = np.zeros(len(words), self._record)
        width = min(records["data"].shape[1], words.data.shape[1])
        records["length"], records["data"][:, :width] = words.lengths, words.data[:, :width]
        self._file.write(records.tobytes())
        self.count += len(words)

    def batches(self, size: int) -> Iterator[Words]:
        """Yield batches from all over the file, each a fair sample even of sorted reads."""
        self._file.flush()
        chunks = np.random.Generator(np.random.Philox(0)).permutation(
            ceil_div(self.count, _CHUNK_WORDS)
        )
        step, chunk_bytes = ceil_div(size, _CHUNK_WORDS), _CHUNK_WORDS * self._record.itemsize
        for first in range(0, len(chunks), step):
            starts = (chunks[first : first + step] * chunk_bytes).tolist()
            text = b"".join(os.pread(self._file.fileno(), chunk_bytes, start) for start in starts)
            records = np.frombuffer(text, self._record)
            yield Words(records["data"].copy(), records["length"].astype(np.int32))
