"""Writing corpora."""

from __future__ import annotations

import zlib
from contextlib import suppress
from typing import Any, BinaryIO

import h5py
import numpy as np

from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.words import Words
from gcgpu._files.corpus import FORMAT, LAYOUTS, VERSION
from gcgpu._files.model import Batch, Origin, batch_words

CHUNK_BYTES = 2**20
_LEAST_CHUNK_ROWS = 16


class _Shield:
    """Keeps write errors from HDF5, which cannot close a file after one; we raise them instead."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        def call(*arguments: Any) -> Any:
            try:
                return 0 if self.error else getattr(self._stream, name)(*arguments)
            except OSError as error:
                self.error = error
                return 0

        return call

    def check(self) -> None:
        if self.error:
            raise self.error


class CorpusWriter:
    def __init__(self, stream: BinaryIO, origin: Origin, width: int) -> None:
        if not stream.seekable():
            raise ValueError("a corpus cannot be written to a pipe; use a file, or a text format")
        self._shield, self._origin, self._width = _Shield(stream), origin, ceil_div(width, 8)
        # This version of HDF5 is the first to checksum its chunk index.
        self._file = h5py.File(self._shield, "w", libver=("v110", "v110"))
        self._count = 0
        self._checksums: dict[str, int | None] = {}

    def write(self, batch: Batch) -> None:
        words = batch.words
        self._width = max(self._width, ceil_div(int(words.lengths.max(initial=1)), 8))
        data = words.data[:, : self._width]
        if data.shape[1] < self._width:
            data = np.pad(data, ((0, 0), (0, self._width - data.shape[1])))
        arrays = {
            "words": data,
            "lengths": words.lengths,
            "sent": batch.sent,
            "status": batch.status,
        }
        try:
            for name, array in arrays.items():
                if array is not None:
                    self._append(name, np.ascontiguousarray(array))
        finally:
            self._shield.check()
        self._count += len(words)

    def finish(self) -> None:
        if not self._checksums:
            self.write(Batch(Words.from_strings([])))
        origin = self._origin
        record = {"format": FORMAT, "version": VERSION, "kind": origin.kind, "count": self._count}
        record |= origin.code._record() if origin.code else {}
        record |= origin.channel._record() if origin.channel else {}
        record |= {} if origin.seed is None else {"seed": np.uint64(origin.seed)}
        record |= {"check": origin.check} if origin.check else {}
        try:
            for name, value in record.items():
                # Strings of fixed length live in the checksummed header; others would not.
                self._file.attrs[name] = np.bytes_(value) if isinstance(value, str) else value
            for name, checksum in self._checksums.items():
                total = self._checksum_again(name) if checksum is None else checksum
                self._file[name].attrs["crc32"] = np.uint32(total)
            self._file.close()
        finally:
            self._shield.check()

    def close(self) -> None:
        with suppress(Exception):  # only an abandoned file is still open here
            self._file.close()

    def _append(self, name: str, rows: Array) -> None:
        if name not in self._checksums:
            row_shape, row_bytes = rows.shape[1:], rows.itemsize * sum(rows.shape[1:] or (1,))
            height = min(max(CHUNK_BYTES // row_bytes, 1), max(len(rows), _LEAST_CHUNK_ROWS))
            self._file.create_dataset(
                name,
                (0, *row_shape),
                LAYOUTS[name][0],
                maxshape=(None,) * rows.ndim,
                chunks=(height, *row_shape),
                fletcher32=True,
            )
            self._checksums[name] = 0
        dataset, checksum = self._file[name], self._checksums[name]
        old_shape = dataset.shape
        widened = old_shape[1:] != rows.shape[1:]
        dataset.resize((self._count + len(rows), *rows.shape[1:]))
        if widened:  # readers insist that every chunk is stored
            self._fill_with_zeros(dataset, old_shape[1])
        dataset[self._count :] = rows
        self._checksums[name] = None if widened or checksum is None else zlib.crc32(rows, checksum)

    def _fill_with_zeros(self, dataset: Any, first_column: int) -> None:
        step = batch_words(dataset.shape[1])
        for first in range(0, self._count, step):
            rows = min(step, self._count - first)
            zeros = np.zeros((rows, dataset.shape[1] - first_column), np.uint8)
            dataset[first : first + rows, first_column:] = zeros

    def _checksum_again(self, name: str) -> int:
        """For rows that grew wider after they were written."""
        dataset, checksum = self._file[name], 0
        step = batch_words(dataset.shape[1])
        for first in range(0, self._count, step):
            checksum = zlib.crc32(dataset[first : first + step], checksum)
        return checksum
