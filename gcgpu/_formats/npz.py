"""NumPy archives, which hold the packed arrays of a corpus without its attributes."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from gcgpu._core.arguments import ceil_div, printable
from gcgpu._core.arrays import Array
from gcgpu._core.results import Status
from gcgpu._core.words import looks_unpacked, trusted
from gcgpu._formats.corpus.layout import DATASETS
from gcgpu._formats.model import Batch, Destination, Notify, Origin, Reading, Source, batch_words
from gcgpu._formats.npy import LONGEST_ROW_BYTES, array_header
from gcgpu._formats.spool import Spool

_PACKING = "pack bits with numpy.packbits(bits, axis=1), or save them as .npy"


class _Member(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]


class NpzSource(Source):
    count: int
    has_checksums = True

    def __init__(self, path: str, notify: Notify) -> None:
        super().__init__(path, notify)
        with self._open() as archive:
            stored = [name.removesuffix(".npy") for name in archive.namelist()]
            if "words" not in stored or "lengths" not in stored:
                raise ValueError(
                    f"{path} needs the arrays 'words' and 'lengths', but has "
                    f"{printable(', '.join(stored)) or 'none':.100}; {_PACKING}"
                )
            self._members = {n: self._member(archive, n) for n in DATASETS if n in stored}
        self.count, self.has_sent = self._members["words"].shape[0], "sent" in stored
        for name, member in self._members.items():
            if member.shape[0] != self.count:
                raise ValueError(
                    f"{path} has {self.count:,} words, but {member.shape[0]:,} rows of {name!r}"
                )
        if "status" in stored:
            self.origin = Origin("decoded")

    def facts(self) -> dict[str, str]:
        sent = "stored" if self.has_sent else "not stored"
        return {"format": "NumPy archive", "sent messages": sent}

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        if self.has_sent and (code := reading.code):
            width, needed = self._members["sent"].shape[1], ceil_div(code.k, 8)
            if width != needed:
                raise ValueError(
                    f"{self.path}: the rows of 'sent' have {width} bytes, but k={code.k} needs "
                    f"{needed}" + f"; {_PACKING}" * (width == code.k)
                )
        step = batch_words(sum(m.dtype.itemsize * sum(m.shape[1:]) for m in self._members.values()))
        with self._open() as archive:
            columns = (self._rows(archive, name, step) for name in self._members)
            for number, arrays in enumerate(zip(*columns, strict=True)):
                rows = dict(zip(self._members, arrays, strict=True))
                if number == 0 and looks_unpacked(rows["words"][:64], rows["lengths"][:64]):
                    raise ValueError(f"{self.path}: 'words' has one bit in each cell; {_PACKING}")
                words = trusted(rows["words"], rows["lengths"])
                yield Batch(words, rows.get("sent"), rows.get("status"))

    def _member(self, archive: zipfile.ZipFile, name: str) -> _Member:
        with archive.open(f"{name}.npy") as stream:
            member = _Member(*array_header(stream, f"{self.path}: {name!r}"))
            stored = archive.getinfo(f"{name}.npy").file_size - stream.tell()
        if member.dtype.kind not in "iu" or len(member.shape) != DATASETS[name][1]:
            raise ValueError(
                f"{self.path}: {name!r} is {member.dtype} of shape {member.shape}, not a "
                f"{DATASETS[name][1]}-D array of integers" + f"; {_PACKING}" * (name == "words")
            )
        is_too_wide = sum(member.shape[1:]) * member.dtype.itemsize > LONGEST_ROW_BYTES
        if is_too_wide or stored != math.prod(member.shape) * member.dtype.itemsize:
            raise ValueError(
                f"{self.path}: {name!r} declares the shape {member.shape} in {stored:,} bytes"
            )
        return member

    def _rows(self, archive: zipfile.ZipFile, name: str, step: int) -> Iterator[Array]:
        shape, is_fortran, dtype = self._members[name]
        row_bits = 8 * self._members["words"].shape[1]
        most = {"lengths": row_bits, "status": len(Status) - 1}.get(name, 255)
        with archive.open(f"{name}.npy") as member:
            array_header(member, self.path)
            stream: IO[bytes] = member
            if is_fortran:  # its rows cannot be read in turn
                stream = io.BytesIO(np.ndarray(shape, dtype, member.read(), order="F").tobytes())
            for first in range(0, self.count, step):
                own = (min(step, self.count - first), *shape[1:])
                rows = np.ndarray(own, dtype, stream.read(math.prod(own) * dtype.itemsize))
                if rows.size and (rows.min() < 0 or rows.max() > most):
                    place = np.argwhere((rows < 0) | (rows > most))[0]
                    raise ValueError(
                        f"{self.path}: {name!r} has {rows[tuple(place)]} in row "
                        f"{first + place[0] + 1}, but only 0 to {most} fit there"
                    )
                yield rows.astype(DATASETS[name][0])

    @contextmanager
    def _open(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError) as error:
            raise ValueError(
                f"{self.path} is not a .npz file, or it is damaged: {error}"
            ) from error


class NpzWriter:
    keeps_names = False

    def __init__(self, destination: Destination) -> None:
        self._destination, self._count = destination, 0
        self._spools = {name: Spool(destination.path) for name in ("words", "lengths")}
        self._widths = {"words": ceil_div(destination.width, 8)}

    def write(self, batch: Batch) -> None:
        width = ceil_div(int(batch.words.lengths.max(initial=0)), 8)
        arrays = batch.words.data[:, :width], batch.words.lengths, batch.sent, batch.status
        for name, rows in zip(DATASETS, arrays, strict=True):
            if rows is not None:
                if name not in self._spools:
                    self._spools[name] = Spool(self._destination.path)
                self._spools[name].append(rows)
                self._widths[name] = max(self._widths.get(name, 0), sum(rows.shape[1:]))
        self._count += len(batch.words)

    def finish(self) -> None:
        with zipfile.ZipFile(self._destination.stream, "w") as archive:
            for name, spool in self._spools.items():
                dtype, width = np.dtype(DATASETS[name][0]), self._widths.get(name, 0)
                shape = (self._count, width)[: DATASETS[name][1]]
                # An entry of our own making has a fixed date, so equal words give equal files.
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                    npy_format.write_array_header_1_0(stream, header)
                    for rows in spool:
                        for part in np.array_split(rows, len(rows) // batch_words(width) + 1):
                            stream.write(_widened(part, width).astype(dtype, copy=False).tobytes())

    def close(self) -> None:
        for spool in self._spools.values():
            spool.close()


def _widened(rows: Array, width: int) -> Array:
    return rows if rows.ndim == 1 else np.pad(rows, ((0, 0), (0, width - rows.shape[1])))
