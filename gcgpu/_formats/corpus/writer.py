"""Writing a corpus, a whole chunk at a time."""

from __future__ import annotations

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import reduce
from typing import Any, BinaryIO

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._core.arguments import ceil_div
from gcgpu._core.arrays import Array
from gcgpu._core.words import Words
from gcgpu._formats.corpus.checksums import FLETCHER_BYTES, Crc, fletcher32
from gcgpu._formats.corpus.layout import WRITTEN, arrays_of, attributes_of
from gcgpu._formats.model import Batch, Destination, batch_words
from gcgpu._formats.output import start_writeback
from gcgpu._system.native import default_threads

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
    keeps_names = False

    def __init__(self, destination: Destination) -> None:
        import h5py

        self._stream, self._origin = destination.stream, destination.origin
        if not self._stream.seekable():
            raise ValueError("a corpus cannot be written to a pipe; use a file, or a text format")
        self._shield, self._width = _Shield(self._stream), ceil_div(destination.width, 8)
        # This version of HDF5 is the first to checksum its chunk index.
        self._file = h5py.File(self._shield, "w", libver=("v110", "v110"))
        self._datasets: dict[str, _Dataset] = {}
        self._count = self._handed_to_disk = 0
        self._pool = ThreadPoolExecutor(destination.threads or default_threads())

    def write(self, batch: Batch) -> None:
        words = batch.words
        self._width = max(self._width, ceil_div(int(words.lengths.max(initial=1)), 8))
        data = words.data[:, : self._width]
        if data.shape[1] < self._width:
            data = np.pad(data, ((0, 0), (0, self._width - data.shape[1])))
        arrays = arrays_of(batch) | {"words": data}
        if not self._origin.code:  # only a code says how long the messages are
            arrays.pop("sent", None)
        try:
            for name, rows in arrays.items():
                if name not in self._datasets:
                    self._datasets[name] = _Dataset(self._file, name, rows)
                self._datasets[name].append(rows, self._pool)
        finally:
            self._shield.check()
        self._count += len(words)
        if (size := self._stream.tell() - self._handed_to_disk) > CHUNK_BYTES:
            start_writeback(self._stream, self._handed_to_disk, size)
            self._handed_to_disk += size

    def finish(self) -> None:
        if not self._datasets:
            self.write(Batch(Words.from_strings([])))
        try:
            self._file.attrs.update(attributes_of(self._origin, self._count))
            for dataset in self._datasets.values():
                dataset.finish()
            self._file.close()
        finally:
            self._shield.check()

    def close(self) -> None:
        self._pool.shutdown()
        with suppress(Exception):  # only an abandoned file is still open here
            self._file.close()


class _Dataset:
    """A dataset whose chunks are as wide as its first rows. Wider rows add strips beside them."""

    def __init__(self, file: Any, name: str, rows: Array) -> None:
        row_shape, self._dtype = rows.shape[1:], np.dtype(WRITTEN[name][0])
        self._strip_items = sum(row_shape) or 1
        row_bytes = self._strip_items * self._dtype.itemsize
        about = min(max(CHUNK_BYTES // row_bytes, 1), max(len(rows), _LEAST_CHUNK_ROWS))
        # A power of two, so that a reader's batches can be whole chunks of every dataset.
        self._height = 1 << round(math.log2(about))
        self._chunk_bytes = self._height * row_bytes
        self._dataset = file.create_dataset(
            name,
            (0, *row_shape),
            self._dtype,
            maxshape=(None,) * rows.ndim,
            chunks=(self._height, *row_shape),
            fletcher32=True,
        )
        self._pending: list[Array] = []  # the last chunk of each strip, as it will be stored
        self._count, self._row_shape, self._ndim = 0, row_shape, rows.ndim
        self._crc: Crc | None = Crc()
        self._buffers = Buffers()

    def append(self, rows: Array, pool: Executor) -> None:
        self._dataset.resize((self._count + len(rows), *rows.shape[1:]))
        if rows.shape[1:] != self._row_shape:
            self._row_shape, self._crc = rows.shape[1:], None
        table = rows if rows.ndim == 2 else rows[:, None]
        while len(self._pending) * self._strip_items < table.shape[1]:
            self._pending.append(np.zeros(self._chunk_bytes + FLETCHER_BYTES, np.uint8))
            for first in range(0, self._count - self._count % self._height, self._height):
                self._store(len(self._pending) - 1, first)  # readers insist on every chunk
        while len(table):
            filled = self._count % self._height
            if not filled and self._crc is not None and len(table) >= self._height:
                table = self._append_whole_chunks(table, pool)
                continue
            part, table = table[: self._height - filled], table[self._height - filled :]
            for strip in range(len(self._pending)):
                columns = part[:, strip * self._strip_items :][:, : self._strip_items]
                staged = self._rows_of(strip)[filled : filled + len(part), : columns.shape[1]]
                staged[...] = columns
                self._crc = None if self._crc is None else self._crc.then(Crc.of(staged))
                if filled + len(part) == self._height:
                    self._store(strip, self._count - filled)
            self._count += len(part)

    def _append_whole_chunks(self, table: Array, pool: Executor) -> Array:
        """Copies and sums them on the pool's threads. Returns the rows that are left."""

        def sealed(first: int) -> tuple[Array, Crc]:
            chunk = self._buffers.empty((self._chunk_bytes + FLETCHER_BYTES,))
            rows = chunk[: self._chunk_bytes].view(self._dtype).reshape(self._height, -1)
            rows[...] = table[first : first + self._height]
            return self._sealed(chunk), Crc.of(rows)

        whole = len(table) - len(table) % self._height
        for chunk, crc in pool.map(sealed, range(0, whole, self._height)):
            self._dataset.id.write_direct_chunk((self._count, 0)[: self._ndim], chunk)
            self._count, self._crc = self._count + self._height, self._crc and self._crc.then(crc)
        return table[whole:]

    def finish(self) -> None:
        if filled := self._count % self._height:
            for strip in range(len(self._pending)):
                self._rows_of(strip)[filled:] = 0
                self._store(strip, self._count - filled)
        if self._crc is None:  # the rows grew wider after they were summed
            step = batch_words(self._dataset.shape[1])
            parts = (self._dataset[first : first + step] for first in range(0, self._count, step))
            self._crc = reduce(Crc.then, map(Crc.of, parts), Crc())
        self._dataset.attrs["crc32"] = np.uint32(self._crc.value)

    def _rows_of(self, strip: int) -> Array:
        return self._pending[strip][: self._chunk_bytes].view(self._dtype).reshape(self._height, -1)

    def _sealed(self, chunk: Array) -> Array:
        chunk.data[self._chunk_bytes :] = fletcher32(chunk[: self._chunk_bytes])
        return chunk

    def _store(self, strip: int, first_row: int) -> None:
        corner = (first_row, strip * self._strip_items)[: self._ndim]
        self._dataset.id.write_direct_chunk(corner, self._sealed(self._pending[strip]))
