"""Reading rows of one dataset: past HDF5 where its chunks are whole rows, otherwise through it."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._core.arguments import ceil_div
from gcgpu._core.arrays import Array
from gcgpu._formats.corpus.checksums import FLETCHER_BYTES, Crc
from gcgpu._system.native import native, processor

_FLETCHER_FILTER = 3
_MOST_TASK_BYTES = 2**23


class RowRead(NamedTuple):
    """Fills `items` with a part of a batch, and returns the checksum of what was stored for it."""

    items: Array
    read: Callable[[], Crc]


# The tasks that fill the array from the given row on, in order and of about so many bytes. Any
# threads may run them.
RowReader = Callable[[int, Array, int], list[RowRead]]


def row_reader(dataset: Any, dtype: Any, descriptor: int, buffers: Buffers) -> RowReader:
    import h5py

    # NumPy's type does not tell of padding bits or an offset, but HDF5's does.
    is_plain = dataset.id.get_type().equal(h5py.h5t.py_create(np.dtype(dtype)))
    if not is_plain or (offsets := _chunk_offsets(dataset)) is None:
        return lambda first, out, _: [
            RowRead(out, partial(_read_through_hdf5, dataset, first, out))
        ]
    return _Chunks(dataset, offsets, descriptor, buffers).tasks


def _read_through_hdf5(dataset: Any, first: int, out: Array) -> Crc:
    stored = out if dataset.dtype == out.dtype else np.empty(out.shape, dataset.dtype)
    if stored.size:  # unlike indexing, this does not clear the array while holding h5py's lock
        dataset.read_direct(stored, slice(first, first + len(out)))
    if stored is not out:
        out[...] = stored
        if stored.itemsize > 1 and len(wrong := stored[out != stored]):
            raise ValueError(f"{dataset.name[1:]!r} holds {wrong[0]}, which is no {out.dtype}")
    return Crc.of(stored)


def _chunk_offsets(dataset: Any) -> Array | None:
    """Where each chunk starts, if all are plain rows followed by a Fletcher-32."""
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
    if filters != [_FLETCHER_FILTER] or dataset.chunks[1:] != dataset.shape[1:]:
        return None
    if dataset.file.userblock_size or not hasattr(dataset.id, "chunk_iter"):
        return None
    height = dataset.chunks[0]
    size = int(np.prod(dataset.chunks)) * dataset.dtype.itemsize + FLETCHER_BYTES
    offsets = np.full(ceil_div(len(dataset), height), -1, np.int64)

    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    for corner, skipped_filters, offset, stored_bytes in chunks:
        if stored_bytes == size and not skipped_filters and corner[0] // height < len(offsets):
            offsets[corner[0] // height] = min(offset, 2**62)
    return offsets if offsets.min(initial=0) >= 0 else None


class _Chunks:
    def __init__(self, dataset: Any, offsets: Array, descriptor: int, buffers: Buffers) -> None:
        self._name, self._offsets, self._descriptor = dataset.name[1:], offsets, descriptor
        self._row_bytes = int(np.prod(dataset.shape[1:])) * dataset.dtype.itemsize
        self._size, self._buffers = dataset.chunks[0] * self._row_bytes, buffers
        self._split: tuple[int, Array] = (-1, None)  # the last chunk that two batches share
        self._processor = processor(1)

    def tasks(self, first: int, out: Array, task_bytes: int) -> list[RowRead]:
        flat, size = out.reshape(-1).view(np.uint8), self._size
        start, step = (
            first * self._row_bytes,
            max(min(task_bytes, _MOST_TASK_BYTES) // size, 1) * size,
        )
        head = min(-start % size, len(flat))
        tail = len(flat) - (len(flat) - head) % size
        borders = dict.fromkeys([0, *range(head, tail, step), tail, len(flat)])
        return [
            RowRead(flat[at:end].view(out.dtype), partial(self._fetch, start + at, flat[at:end]))
            for at, end in pairwise(borders)
        ]

    def _fetch(self, start: int, out: Array) -> Crc:
        """Read whole chunks, or else a part of one, and return their checksum."""
        number, skipped = divmod(start, self._size)
        if len(out) >= self._size:
            # One chunk at a time, so that it is still in cache when its CRC is taken.
            chunks = enumerate(out.reshape(-1, self._size), number)
            return Crc.of_all(starmap(self._load, chunks))
        if (split := self._split)[0] != number:
            split = self._split = number, self._load(number, self._buffers.empty((self._size,)))
        out[:] = split[1][skipped : skipped + len(out)]
        return Crc.of(out)

    def _load(self, first: int, out: Array) -> Array:
        chunks = out.reshape(-1, self._size)
        offsets = self._offsets[first : first + len(chunks)]
        sound = native.read_chunks(
            processor=self._processor, descriptor=self._descriptor, offsets=offsets, out=chunks
        )
        if sound < len(chunks):
            end = int(offsets[sound]) + self._size + FLETCHER_BYTES
            is_cut = end > os.fstat(self._descriptor).st_size
            fault = "is truncated" if is_cut else "cannot be read, or does not match its checksum"
            raise ValueError(f"chunk {first + sound} of {self._name!r} {fault}")
        return out
