"""Reading rows of one dataset: past HDF5 where its chunks are whole rows, otherwise through it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np

from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._files.corpus.checksums import FLETCHER_BYTES, Crc, fletcher32

_FLETCHER_FILTER = 3
_BYTES_PER_TASK = 2**19

# Fills the array from the given row on, and returns the checksum of the stored rows.
RowReader = Callable[[int, Array], Crc]
Map = Callable[..., Iterable[Any]]


def row_reader(dataset: Any, dtype: Any, descriptor: int | None, threaded_map: Map) -> RowReader:
    offsets = None if descriptor is None or dataset.dtype != dtype else _chunk_offsets(dataset)
    if descriptor is None or offsets is None:
        return lambda first, out: _read_through_hdf5(dataset, first, out)
    return _Chunks(dataset, offsets, descriptor, threaded_map).read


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
    def __init__(self, dataset: Any, offsets: Array, descriptor: int, threaded_map: Map) -> None:
        self._name, self._offsets, self._descriptor = dataset.name[1:], offsets, descriptor
        self._map = threaded_map
        self._row_bytes = int(np.prod(dataset.shape[1:])) * dataset.dtype.itemsize
        self._size = dataset.chunks[0] * self._row_bytes
        # The chunk that the last batch ended in.
        self._spare, self._spare_number = np.empty(self._size, np.uint8), -1

    def read(self, first: int, out: Array) -> Crc:
        flat, size = out.reshape(-1).view(np.uint8), self._size
        start = first * self._row_bytes
        head = min(-start % size, len(flat))
        tail = (len(flat) - head) % size
        whole = flat[head : len(flat) - tail].reshape(-1, size)
        number, step = ceil_div(start, size), ceil_div(_BYTES_PER_TASK, size)
        middle = self._map(
            lambda at: self._fetch(number + at, whole[at : at + step]), range(0, len(whole), step)
        )
        before = self._part(start, flat[:head])
        after = self._part(start + len(flat) - tail, flat[len(flat) - tail :])
        return reduce(Crc.then, [before, *middle, after])

    def _part(self, start: int, out: Array) -> Crc:
        number, skipped = divmod(start, self._size)
        if len(out) and self._spare_number != number:
            self._load(number, self._spare)
            self._spare_number = number
        out[:] = self._spare[skipped : skipped + len(out)]
        return Crc.of(out)

    def _fetch(self, first: int, chunks: Array) -> Crc:
        """Each is summed while it is still in cache."""
        crc = Crc()
        for number, chunk in enumerate(chunks, first):
            self._load(number, chunk)
            crc = crc.then(Crc.of(chunk))
        return crc

    def _load(self, number: int, chunk: Array) -> None:
        stored = bytearray(FLETCHER_BYTES)
        size = os.preadv(self._descriptor, [chunk, stored], int(self._offsets[number]))
        if size < self._size + FLETCHER_BYTES:
            raise ValueError(f"chunk {number} of {self._name!r} is truncated")
        if fletcher32(chunk) != stored:
            raise ValueError(f"chunk {number} of {self._name!r} does not match its checksum")
