"""Writing a corpus, a whole chunk at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words
from gcgpu._formats.corpus.checksums import Crc, crc_functions
from gcgpu._formats.corpus.layout import WRITTEN, arrays_of, attributes_of
from gcgpu._formats.corpus.outlet import Chunk, Outlet
from gcgpu._formats.model import Batch, Destination, Writer, batch_words
from gcgpu._formats.output import start_writeback
from gcgpu._system.arrays import Array
from gcgpu._system.native import native

CHUNK_BYTES = 2**20
_LEAST_CHUNK_ROWS = 16

_Step = Callable[[], object]


class CorpusWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        import h5py

        self._stream, self._origin = destination.stream, destination.origin
        if not self._stream.seekable():
            raise ValueError("a corpus cannot be written to a pipe; use a file, or a text format")
        self._outlet, self._width = Outlet(self._stream), ceil_div(destination.width, 8)
        # This version of HDF5 is the first to checksum its chunk index.
        self._file = h5py.File(self._outlet, "w", libver=("v110", "v110"))
        self._datasets: dict[str, _Dataset] = {}
        self._count = self._handed_to_disk = 0
        self._processor = destination.processor

    def write(self, batch: Batch) -> None:
        self.prepare(batch)()

    def prepare(self, batch: Batch) -> Callable[[], None]:
        """All threads seal the chunks. A file takes one writer at a time, who comes later."""
        words = batch.words
        self._width = max(self._width, ceil_div(int(words.lengths.max(initial=1)), 8))
        data = words.data[:, : self._width]
        if data.shape[1] < self._width:
            data = np.pad(data, ((0, 0), (0, self._width - data.shape[1])))
        arrays, steps = arrays_of(batch) | {"words": data}, list[_Step]()
        if not self._origin.code:  # only a code says how long the messages are
            arrays.pop("sent", None)
        for name, rows in arrays.items():
            if name not in self._datasets:
                self._datasets[name] = _Dataset(name, rows, self._outlet, self._processor)
                steps.append(partial(self._datasets[name].create, self._file))
            steps += self._datasets[name].append(rows)
        self._count += len(words)
        return partial(self._run, steps)

    def _run(self, steps: Iterable[_Step]) -> None:
        try:
            with self._processor:
                for step in steps:
                    step()
        finally:
            self._outlet.check()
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
            self._outlet.check()

    def close(self) -> None:
        with suppress(Exception):  # only an abandoned file is still open here
            self._file.close()


class _Dataset:
    """A dataset whose chunks are as wide as its first rows. Wider rows add strips beside them."""

    def __init__(self, name: str, rows: Array, outlet: Outlet, processor: native.Processor) -> None:
        self._name, self._dtype = name, np.dtype(WRITTEN[name][0])
        self._strip_items = sum(rows.shape[1:]) or 1
        row_bytes = self._strip_items * self._dtype.itemsize
        about = min(max(CHUNK_BYTES // row_bytes, 1), max(len(rows), _LEAST_CHUNK_ROWS))
        # A power of two, so that a reader's batches can be whole chunks of every dataset.
        self._height = 1 << round(math.log2(about))
        self._chunk_shape = (self._height, self._strip_items)[: rows.ndim]
        self._pending: list[Array] = []  # the last chunk of each strip
        self._count, self._row_shape = 0, rows.shape[1:]
        self._crc: Crc | None = Crc()
        self._outlet, self._processor = outlet, processor

    def create(self, file: Any) -> None:
        chunks = self._chunk_shape
        self._dataset = file.create_dataset(
            self._name,
            (0, *chunks[1:]),
            self._dtype,
            maxshape=(None,) * len(chunks),
            chunks=chunks,
            fletcher32=True,
        )

    def append(self, rows: Array) -> Iterator[_Step]:
        """Yield what HDF5 must be told, in order."""
        shape = self._count + len(rows), *rows.shape[1:]
        yield lambda: self._dataset.resize(shape)
        if rows.shape[1:] != self._row_shape:
            self._row_shape, self._crc = rows.shape[1:], None
        table = rows if rows.ndim == 2 else rows[:, None]
        while len(self._pending) * self._strip_items < table.shape[1]:
            self._pending.append(np.zeros((self._height, self._strip_items), self._dtype))
            (blank,), strip = self._sealed(self._pending[-1].copy())[0], len(self._pending) - 1
            earlier = [blank] * (self._count // self._height)  # readers insist on every chunk
            yield partial(self._store, earlier, 0, strip)
        while len(table):
            filled, whole = self._count % self._height, len(table) - len(table) % self._height
            if not filled and whole and self._crc is not None:
                chunks, crc = self._sealed(table[:whole])
                yield partial(self._store, chunks, self._count, 0)
                self._count, self._crc, table = (
                    self._count + whole,
                    self._crc.then(crc),
                    table[whole:],
                )
                continue
            part, table = table[: self._height - filled], table[self._height - filled :]
            for strip, pending in enumerate(self._pending):
                columns = part[:, strip * self._strip_items :][:, : self._strip_items]
                staged = pending[filled : filled + len(part), : columns.shape[1]]
                staged[...] = columns
                self._crc = None if self._crc is None else self._crc.then(Crc.of(staged))
                if filled + len(part) == self._height:
                    yield partial(
                        self._store, self._sealed(pending.copy())[0], self._count - filled, strip
                    )
            self._count += len(part)

    def finish(self) -> None:
        if filled := self._count % self._height:
            for strip, pending in enumerate(self._pending):
                pending[filled:] = 0
                self._store(self._sealed(pending)[0], self._count - filled, strip)
        if self._crc is None:  # the rows grew wider after they were summed
            step = batch_words(self._dataset.shape[1])
            parts = (self._dataset[first : first + step] for first in range(0, self._count, step))
            self._crc = reduce(Crc.then, map(Crc.of, parts), Crc())
        self._dataset.attrs["crc32"] = np.uint32(self._crc.value)

    def _sealed(self, table: Array) -> tuple[list[Chunk], Crc]:
        """Give whole chunks with their checksums, and the CRC of their rows."""
        rows = np.ascontiguousarray(table, self._dtype).reshape(len(table) // self._height, -1)
        fletchers = np.empty(len(rows), "<u4")
        crc = native.sum_chunks(
            processor=self._processor,
            crc=crc_functions(),
            chunks=rows.view("B"),
            fletchers=fletchers,
        )
        return list(map(Chunk, rows, fletchers[:, None])), Crc(crc, rows.nbytes)

    def _store(self, chunks: list[Chunk], first_row: int, strip: int) -> None:
        for number, chunk in enumerate(chunks):
            corner = first_row + number * self._height, strip * self._strip_items
            self._outlet.write_chunk(self._dataset, corner[: len(self._chunk_shape)], chunk)
