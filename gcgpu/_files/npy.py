"""NumPy files of 0s and 1s. A short row is padded with -1 or NaN; a failed one holds -status."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from gcgpu._base.arrays import Array
from gcgpu._base.words import Words
from gcgpu._files.model import BATCH_BYTES, Batch, batch_words

LONGEST_ROW_BYTES = 2**27


def read_npy(path: str) -> Iterator[Words]:
    with open(path, "rb") as stream:
        (count, width), order, dtype = _read_header(stream, path)
        offset, step = stream.tell(), batch_words(width * dtype.itemsize)
        for first in range(0, count, step):
            # Mapped anew for each batch, so that the pages read so far leave this process.
            mapped = np.memmap(stream, dtype, "r", offset, (count, width), order)
            yield _to_words(np.array(mapped[first : first + step], order="C"), first, path)


def _read_header(stream: BinaryIO, path: str) -> tuple[tuple[int, int], Any, np.dtype[Any]]:
    try:
        is_old = npy_format.read_magic(stream) == (1, 0)
        read = npy_format.read_array_header_1_0 if is_old else npy_format.read_array_header_2_0
        shape, is_fortran, dtype = read(stream)
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{path} is not a .npy file, or it is damaged: {error}") from error
    if dtype.kind not in "biuf":
        note = " (pickles are never loaded)" if dtype.hasobject else ""
        raise ValueError(f"{path} has dtype {dtype}{note}; it must hold the numbers 0 and 1")
    count, width = shape if len(shape) == 2 else (int(any(shape)), math.prod(shape))
    too_wide = width * dtype.itemsize > LONGEST_ROW_BYTES
    if len(shape) not in (1, 2) or min(shape) < 0 or too_wide or (count and not width):
        raise ValueError(f"{path} declares the shape {shape}; it must be [words, bits] or [bits]")
    stored = os.fstat(stream.fileno()).st_size - stream.tell()
    if stored != count * width * dtype.itemsize:
        cause = "truncated" if stored < count * width * dtype.itemsize else "more than one array"
        raise ValueError(f"{path} is {cause}: it declares the shape {shape} in {stored:,} bytes")
    return (count, width), "F" if is_fortran else "C", dtype


def _to_words(rows: Array, first: int, path: str) -> Words:
    ones = rows == 1
    is_bit = ones | (rows == 0)
    lengths = np.full(len(rows), rows.shape[1])
    if not is_bit.all():
        lengths = np.where(is_bit.all(axis=1), lengths, is_bit.argmin(axis=1))
        is_padding = (rows == -1) | (rows != rows)
        stray = (np.arange(rows.shape[1]) >= lengths[:, None]) & ~is_padding
        if stray.any():
            row = int(stray.any(axis=1).argmax())
            raise ValueError(
                f"{path}, row {first + row + 1}, column {lengths[row] + 1}: "
                f"{rows[row, lengths[row]]} is not 0 or 1, or padding at the end of the row"
            )
    return Words(np.packbits(ones, axis=1), lengths)


class NpyWriter:
    """The header needs the final shape, so the packed words wait in a temporary file."""

    def __init__(self, stream: BinaryIO, folder: str | None, width: int) -> None:
        self._stream = stream
        self._spool = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  (closed in close)
        self._batches = self._count = 0
        self._shortest, self._width = math.inf, width

    def write(self, batch: Batch) -> None:
        words = batch.words
        status = np.zeros(len(words), np.uint8) if batch.status is None else batch.status
        for array in (words.data, words.lengths, status):
            npy_format.write_array(self._spool, array, allow_pickle=False)
        self._batches, self._count = self._batches + 1, self._count + len(words)
        self._shortest = min(self._shortest, words.lengths.min(initial=2**30))
        self._width = max(self._width, int(words.lengths.max(initial=1)))

    def finish(self) -> None:
        is_padded = self._shortest < self._width
        header = {"descr": "|i1" if is_padded else "|u1", "fortran_order": False}
        npy_format.write_array_header_1_0(
            self._stream, header | {"shape": (self._count, self._width)}
        )
        self._spool.seek(0)
        step = max(BATCH_BYTES // max(self._width, 1), 1)
        for _ in range(self._batches):
            data, lengths, status = (npy_format.read_array(self._spool) for _ in range(3))
            for rows in (slice(first, first + step) for first in range(0, len(data), step)):
                bits = np.unpackbits(data[rows], axis=1, count=self._width).view(np.int8)
                if is_padded:
                    padding = -np.maximum(status[rows], 1).astype(np.int8)[:, None]
                    bits = np.where(np.arange(self._width) < lengths[rows, None], bits, padding)
                self._stream.write(bits.tobytes())

    def close(self) -> None:
        with suppress(OSError):
            self._spool.close()
