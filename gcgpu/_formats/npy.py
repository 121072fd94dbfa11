"""NumPy files of 0s and 1s. A short row is padded with -1 or NaN; a failed one holds -status."""

from __future__ import annotations

import math
import os
from collections.abc import Generator
from contextlib import suppress
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from gcgpu._core.packing import unpack
from gcgpu._core.results import Status
from gcgpu._core.words import Words, trusted
from gcgpu._formats.model import (
    BATCH_BYTES,
    Batch,
    Destination,
    Reading,
    Source,
    Writer,
    batch_words,
)
from gcgpu._formats.spool import Spool
from gcgpu._system.arrays import Array

LONGEST_ROW_BYTES = 2**27
_WRITTEN_BYTES = 2**20  # at a time, which stay in cache


class NpySource(Source):
    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        with open(self.path, "rb") as stream:
            (count, width), is_fortran, dtype = _read_header(stream, self.path)
            offset, step = stream.tell(), batch_words(width * dtype.itemsize)
            for first in range(0, count, step):
                rows = reading.buffers.empty((min(step, count - first), width), dtype)
                if is_fortran:
                    _read_columns(stream, offset + first * dtype.itemsize, count, rows)
                elif stream.readinto(rows.view(np.uint8).data) < rows.nbytes:
                    raise ValueError(f"{self.path} is truncated")
                if dtype.kind in "SU":
                    yield Batch(_from_strings(rows[:, 0], first, self.path))
                else:
                    yield _from_cells(rows, first, self.path, reading.takes_failures)


def _read_columns(stream: BinaryIO, offset: int, count: int, rows: Array) -> None:
    """Maps a few columns at a time, so that the address space stays small."""
    size, step = rows.itemsize, max(BATCH_BYTES // (count * rows.itemsize), 1)
    for first in range(0, rows.shape[1], step):
        part = rows[:, first : first + step]
        items = (part.shape[1] - 1) * count + len(part)
        mapped = np.memmap(stream, rows.dtype, "r", offset + first * count * size, items)
        part[...] = np.lib.stride_tricks.as_strided(mapped, part.shape, (size, count * size))


def array_header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Read the shape, whether the order is Fortran's, and the type."""
    try:
        is_old = npy_format.read_magic(stream) == (1, 0)
        read = npy_format.read_array_header_1_0 if is_old else npy_format.read_array_header_2_0
        return read(stream)
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{name} is not a .npy file, or it is damaged: {error}") from error


def _read_header(stream: BinaryIO, path: str) -> tuple[tuple[int, int], bool, np.dtype[Any]]:
    shape, is_fortran, dtype = array_header(stream, path)
    if dtype.kind in "SU" and len(shape) < 2:
        shape = (math.prod(shape), 1)
    if dtype.kind not in "biuf" and (dtype.kind not in "SU" or shape[1:] != (1,)):
        note = " (pickles are never loaded)" if dtype.hasobject else ""
        raise ValueError(f"{path} has dtype {dtype}{note}; it must hold bits, or bit strings")
    count, width = shape if len(shape) == 2 else (int(any(shape)), math.prod(shape))
    too_wide = width * dtype.itemsize > LONGEST_ROW_BYTES
    if len(shape) not in (1, 2) or min(shape) < 0 or too_wide or (count and not width):
        raise ValueError(f"{path} declares the shape {shape}; it must be [words, bits] or [bits]")
    stored = os.fstat(stream.fileno()).st_size - stream.tell()
    if stored != count * width * dtype.itemsize:
        cause = "truncated" if stored < count * width * dtype.itemsize else "more than one array"
        raise ValueError(f"{path} is {cause}: it declares the shape {shape} in {stored:,} bytes")
    return (count, width), is_fortran, dtype


def _from_strings(strings: Array, first: int, path: str) -> Words:
    try:
        return Words.from_strings(strings)
    except ValueError as error:
        raise ValueError(f"{path}, counting from word {first}: {error}") from None


def _from_cells(rows: Array, first: int, path: str, takes_failures: bool) -> Batch:
    with suppress(ValueError):  # the rest of this finds the place of a fault, and failed words
        if (words := Words.from_bits(rows)).lengths.all():
            return Batch(words)
    status = None
    if takes_failures and rows.dtype.kind == "i":
        failed = (rows == rows[:, :1]).all(axis=1) & (-len(Status) < rows[:, 0]) & (rows[:, 0] < 0)
        status = np.where(failed, -rows[:, 0], 0).astype(np.uint8)
        rows[failed] = -1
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
    return Batch(trusted(np.packbits(ones, axis=1), lengths.astype(np.int32)), status=status)


class NpyWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        self._stream, self._spool, self._count = destination.stream, Spool(destination.path), 0
        self._shortest, self._width = math.inf, destination.width

    def write(self, batch: Batch) -> None:
        words = batch.words
        status = np.zeros(len(words), np.uint8) if batch.status is None else batch.status
        for array in (words.data, words.lengths, status):
            self._spool.append(array)
        self._count += len(words)
        self._shortest = min(self._shortest, words.lengths.min(initial=2**30))
        self._width = max(self._width, int(words.lengths.max(initial=1)))

    def finish(self) -> None:
        is_padded = self._shortest < self._width
        header = {"descr": "|i1" if is_padded else "|u1", "fortran_order": False}
        npy_format.write_array_header_1_0(
            self._stream, header | {"shape": (self._count, self._width)}
        )
        step, arrays = max(_WRITTEN_BYTES // max(self._width, 1), 1), iter(self._spool)
        cells = np.empty((min(step, self._count), self._width), np.int8)
        for data, lengths, status in zip(arrays, arrays, arrays, strict=True):
            padding = -np.maximum(status, 1).astype(np.int8)
            for rows in (slice(first, first + step) for first in range(0, len(data), step)):
                own = cells[: len(lengths[rows])]
                self._stream.write(unpack(data[rows], lengths[rows], padding[rows], own).data)

    def close(self) -> None:
        self._spool.close()
