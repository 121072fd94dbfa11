"""Reading an open corpus: past HDF5 where its chunks are whole rows, else through it."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np

from gcgpu._backends.stored import Columns, StoredWords
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import Status
from gcgpu._formats.corpus.checksums import FLETCHER_BYTES, Crc, crc_functions
from gcgpu._formats.corpus.layout import DATASETS, Refusal
from gcgpu._formats.model import Reading
from gcgpu._system.arrays import Array
from gcgpu._system.native import native

Checksums = dict[str, Crc]  # by dataset

_FLETCHER_FILTER = 3


class RowReader:
    """Reads the datasets that `checksums` names, in order, and extends each entry as it goes."""

    def __init__(
        self, file: Any, descriptor: int, path: str, checksums: Checksums, reading: Reading
    ) -> None:
        self._descriptor, self._path, self._checksums = descriptor, path, checksums
        self._reading, self._row_bits = reading, 8 * file["words"].shape[1]
        self._datasets = {name: file[name] for name in checksums}
        self._shapes = {name: dataset.shape[1:] for name, dataset in self._datasets.items()}
        self._offsets = {
            name: offsets
            for name, dataset in self._datasets.items()
            if (offsets := _chunk_offsets(dataset, DATASETS[name][0])) is not None
        }
        # The chunks of lengths and statuses are far taller than the others, and so are read apart.
        self._wide = tuple(name for name in self._offsets if self._shapes[name])
        groups = [self._wide, *((name,) for name in self._offsets if name not in self._wide)]
        self._groups = {names: self._columns_of(names) for names in groups if names}

    @property
    def can_defer(self) -> bool:
        """Whether a backend can read the words and the sent messages for itself."""
        return self._wide == tuple(name for name in self._datasets if self._shapes[name])

    def read(self, rows: range, names: list[str]) -> dict[str, Array]:
        empty = self._reading.buffers.empty
        arrays = {
            name: empty((len(rows), *self._shapes[name]), DATASETS[name][0]) for name in names
        }
        for group, columns in self._groups.items():
            if group[0] in names:
                columns.read(self._reading.processor, rows.start, [arrays[n] for n in group])
                self.add_checksums(rows, group)
        for name, out in arrays.items():
            if name not in self._offsets:
                crc = _read_through_hdf5(self._datasets[name], rows.start, out)
                self._checksums[name] = self._checksums[name].then(crc)
            _check_values(name, out, self._row_bits)
        return arrays

    def deferred(self, rows: range) -> StoredWords:
        """Read only the narrow datasets. Call `add_checksums` once the words have been decoded."""
        narrow = self.read(rows, [name for name in self._datasets if name not in self._wide])
        return StoredWords(self._groups[self._wide], rows.start, narrow["lengths"])

    def add_checksums(self, rows: range, group: tuple[str, ...] = ()) -> None:
        columns = self._groups[group := group or self._wide]
        for count, crcs in columns.take_crcs(rows):
            for name, width, crc in zip(group, columns.widths, crcs, strict=True):
                self._checksums[name] = self._checksums[name].then(Crc(crc, count * width))

    def _columns_of(self, names: tuple[str, ...]) -> Columns:
        widths = [math.prod(self._shapes[n]) * np.dtype(DATASETS[n][0]).itemsize for n in names]
        heights = [self._datasets[name].chunks[0] for name in names]
        columns = [
            native.Column(
                descriptor=self._descriptor,
                offsets=self._offsets[name],
                height=height,
                row_bytes=width,
                crc=crc_functions(),
            )
            for name, height, width in zip(names, heights, widths, strict=True)
        ]

        def blame(column: int, number: int) -> Refusal:
            name, size = names[column], heights[column] * widths[column] + FLETCHER_BYTES
            chunk = f"chunk {number} of {name!r}"
            if int(self._offsets[name][number]) + size > os.fstat(self._descriptor).st_size:
                return Refusal(f"{self._path} is truncated: {chunk} is truncated")
            return Refusal(
                f"{self._path} is corrupted: {chunk} cannot be read, or does not match its checksum"
            )

        return Columns(columns, widths, max(heights), blame)


def _check_values(name: str, items: Array, row_bits: int) -> None:
    if name == "status" and items.max() >= len(Status):
        raise ValueError(f"{items.max()} is not a status")
    if name == "lengths" and items.view(np.uint32).max() > row_bits:  # also if it is negative
        wrong = items[items.view(np.uint32).argmax()]
        raise ValueError(f"a length of {wrong} does not fit rows that hold 0 to {row_bits} bits")


def _read_through_hdf5(dataset: Any, first: int, out: Array) -> Crc:
    stored = out if dataset.dtype == out.dtype else np.empty(out.shape, dataset.dtype)
    if stored.size:  # unlike indexing, this does not clear the array while holding h5py's lock
        dataset.read_direct(stored, slice(first, first + len(out)))
    if stored is not out:
        out[...] = stored
        if stored.itemsize > 1 and len(wrong := stored[out != stored]):
            raise ValueError(f"{dataset.name[1:]!r} holds {wrong[0]}, which is no {out.dtype}")
    return Crc.of(stored)


def _chunk_offsets(dataset: Any, dtype: Any) -> Array | None:
    """Where each chunk starts, if all are plain rows followed by a Fletcher-32."""
    import h5py

    # NumPy's type does not tell of padding bits or an offset, but HDF5's does.
    if not dataset.id.get_type().equal(h5py.h5t.py_create(np.dtype(dtype))):
        return None
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
    if filters != [_FLETCHER_FILTER] or dataset.chunks[1:] != dataset.shape[1:]:
        return None
    if dataset.file.userblock_size:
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
