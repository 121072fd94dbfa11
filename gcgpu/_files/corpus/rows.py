"""Reading rows of one dataset: past HDF5 where its chunks are whole rows, otherwise through it."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.buffers import Buffers
from gcgpu._files.corpus.checksums import FLETCHER_BYTES, Crc, fletcher32

_FLETCHER_FILTER = 3
_BYTES_PER_TASK = 2**19


class Task(NamedTuple):
    """Fills `items` with a part of a batch, and returns the checksum of what was stored for it."""

    items: Array
    read: Callable[[], Crc]


# The tasks that fill the array from the given row on, in order. Any threads may run them.
RowReader = Callable[[int, Array], list[Task]]


def row_reader(dataset: Any, dtype: Any, descriptor: int | None, buffers: Buffers) -> RowReader:
    offsets = None if descriptor is None or dataset.dtype != dtype else _chunk_offsets(dataset)
    if descriptor is None or offsets is None:
        return lambda first, out: [Task(out, partial(_read_through_hdf5, dataset, first, out))]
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

    def note(chunk: Any) -> None:
        number = chunk.chunk_offset[0] // height
        if chunk.size == size and not chunk.filter_mask and number < len(offsets):
            offsets[number] = min(chunk.byte_offset, 2**62)

    dataset.id.chunk_iter(note)
    return offsets if offsets.min(initial=0) >= 0 else None


class _Chunks:
    def __init__(self, dataset: Any, offsets: Array, descriptor: int, buffers: Buffers) -> None:
        self._name, self._offsets, self._descriptor = dataset.name[1:], offsets, descriptor
        self._row_bytes = int(np.prod(dataset.shape[1:])) * dataset.dtype.itemsize
        self._size, self._buffers = dataset.chunks[0] * self._row_bytes, buffers
        self._split: dict[int, Array] = {}  # by number, the chunk that the last batch ended in

    def tasks(self, first: int, out: Array) -> list[Task]:
        flat, size = out.reshape(-1).view(np.uint8), self._size
        start, step = first * self._row_bytes, ceil_div(_BYTES_PER_TASK, size) * size
        head = min(-start % size, len(flat))
        tail = len(flat) - (len(flat) - head) % size
        earlier, self._split = self._split, {}
        borders = dict.fromkeys([0, *range(head, tail, step), tail, len(flat)])
        return [
            Task(
                flat[at:end].view(out.dtype),
                partial(self._fetch, start + at, flat[at:end], earlier),
            )
            for at, end in pairwise(borders)
        ]

    def _fetch(self, start: int, out: Array, earlier: dict[int, Array]) -> Crc:
        """Whole chunks, each summed while it is still in cache, or else a part of one."""
        number, skipped = divmod(start, self._size)
        if len(out) >= self._size:
            chunks = enumerate(out.reshape(-1, self._size), number)
            return reduce(Crc.then, (Crc.of(self._load(*chunk)) for chunk in chunks))
        if (chunk := earlier.get(number)) is None:
            chunk = self._load(number, self._buffers.empty((self._size,)))
        if skipped + len(out) < self._size:
            self._split[number] = chunk
        out[:] = chunk[skipped : skipped + len(out)]
        return Crc.of(out)

    def _load(self, number: int, chunk: Array) -> Array:
        stored = bytearray(FLETCHER_BYTES)
        size = os.preadv(self._descriptor, [chunk, stored], int(self._offsets[number]))
        if size < self._size + FLETCHER_BYTES:
            raise ValueError(f"chunk {number} of {self._name!r} is truncated")
        if fletcher32(chunk) != stored:
            raise ValueError(f"chunk {number} of {self._name!r} does not match its checksum")
        return chunk
