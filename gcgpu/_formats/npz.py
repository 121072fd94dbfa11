"""NumPy archives, which hold the packed arrays of a corpus without its attributes."""

from __future__ import annotations

import errno
import io
import math
import struct
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from zlib_ng import zlib_ng

from gcgpu._backends.buffers import Buffers
from gcgpu._core.arguments import ceil_div, printable
from gcgpu._core.results import Status
from gcgpu._core.words import Words, trusted
from gcgpu._formats.corpus.layout import DATASETS, WRITTEN, arrays_of
from gcgpu._formats.model import (
    Batch,
    Destination,
    Notify,
    Origin,
    Reading,
    Source,
    Writer,
    batch_words,
)
from gcgpu._formats.npy import LONGEST_ROW_BYTES, array_header
from gcgpu._formats.spool import Spool
from gcgpu._system.arrays import Array

_ENTRY_HEADER = struct.Struct("<26xHH")  # it ends with the sizes of the name and the extra field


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
            _check_directory(archive)
            stored = [name.removesuffix(".npy") for name in archive.namelist()]
            if "words" not in stored or "lengths" not in stored:
                raise ValueError(
                    f"{path} needs the arrays 'words' and 'lengths', but has "
                    f"{printable(', '.join(stored)) or 'none':.100}; save bits alone as .npy"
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
        is_unpacked, unpacked_sent = self._is_unpacked(), None
        if self.has_sent:
            width, code = self._members["sent"].shape[1], reading.code
            if code and width not in (code.k, ceil_div(code.k, 8)):
                raise ValueError(
                    f"{self.path}: the rows of 'sent' have {width} cells, but k={code.k} needs "
                    f"{code.k} bits or {ceil_div(code.k, 8)} bytes"
                )
            unpacked_sent = width == code.k > 1 if code else is_unpacked and self._has_bits("sent")
        first, width = 0, self._members["words"].shape[1]
        for rows in self._in_batches(*self._members):
            most = {"lengths": width if is_unpacked else 8 * width, "status": len(Status) - 1}
            for name, own in rows.items():
                if {"words": is_unpacked, "sent": unpacked_sent}.get(name):
                    lengths = rows["lengths"] if name == "words" else own.shape[1]
                    rows[name] = self._packed(name, own, lengths, first)
                else:
                    rows[name] = self._checked(name, own, most.get(name, 255), first)
            yield Batch(
                trusted(rows["words"], rows["lengths"]), rows.get("sent"), rows.get("status")
            )
            first += len(rows["words"])

    def _is_unpacked(self) -> bool:
        """Tell whether 'words' has a bit in each cell. Packed rows show otherwise at once."""
        (_, width), _, dtype = self._members["words"]
        longest, has_late_one = 0, False
        for rows in self._in_batches("words", "lengths") if dtype.kind in "iu" else ():
            cells, lengths = rows["words"], rows["lengths"].astype(np.int64)[:, None]
            if (longest := max(longest, lengths.max())) > width:
                return False
            is_inside = (columns := np.arange(width)) < lengths
            if ((cells > 1) & is_inside & (8 * columns < lengths)).any():
                return False
            has_late_one |= ((cells == 1) & is_inside & (8 * columns >= lengths)).any()
        return dtype.kind not in "iu" or has_late_one or longest == width > 1

    def _has_bits(self, name: str) -> bool:
        return all(rows[name].max(initial=0) <= 1 for rows in self._in_batches(name))

    def _in_batches(self, *names: str) -> Iterator[dict[str, Array]]:
        step = batch_words(sum(m.dtype.itemsize * sum(m.shape[1:]) for m in self._members.values()))
        with self._open() as archive:
            for arrays in zip(*(self._rows(archive, name, step) for name in names), strict=True):
                yield dict(zip(names, arrays, strict=True))

    def _packed(self, name: str, bits: Array, lengths: Any, first: int) -> Array:
        try:
            return Words.from_bits(bits, lengths).data
        except ValueError as error:
            raise ValueError(
                f"{self.path}: {name!r}, counting from word {first}: {error}"
            ) from None

    def _checked(self, name: str, rows: Array, most: int, first: int) -> Array:
        is_sure = rows.dtype == np.uint8 and most == 255
        if rows.dtype.kind not in "iu":
            raise ValueError(f"{self.path}: {name!r} is {rows.dtype}, but must hold packed bytes")
        if rows.size and not is_sure and (rows.min() < 0 or rows.max() > most):
            place = np.argwhere((rows < 0) | (rows > most))[0]
            raise ValueError(
                f"{self.path}: {name!r} has {rows[tuple(place)]} in row {first + place[0] + 1}, "
                f"but only 0 to {most} fit there"
            )
        return rows.astype(DATASETS[name][0], copy=not rows.flags.writeable)

    def _member(self, archive: zipfile.ZipFile, name: str) -> _Member:
        with archive.open(f"{name}.npy") as stream:
            member = _Member(*array_header(stream, f"{self.path}: {name!r}"))
            stored = archive.getinfo(f"{name}.npy").file_size - stream.tell()
        kinds = "biuf" if DATASETS[name][1] == 2 else "iu"
        if member.dtype.kind not in kinds or len(member.shape) != DATASETS[name][1]:
            raise ValueError(
                f"{self.path}: {name!r} is {member.dtype} of shape {member.shape}, not a "
                f"{DATASETS[name][1]}-D array of integers"
            )
        is_too_wide = sum(member.shape[1:]) * member.dtype.itemsize > LONGEST_ROW_BYTES
        if is_too_wide or stored != math.prod(member.shape) * member.dtype.itemsize:
            raise ValueError(
                f"{self.path}: {name!r} declares the shape {member.shape} in {stored:,} bytes"
            )
        return member

    def _rows(self, archive: zipfile.ZipFile, name: str, step: int) -> Iterator[Array]:
        shape, is_fortran, dtype = self._members[name]
        with archive.open(f"{name}.npy") as member:
            array_header(member, self.path)
            if not is_fortran and archive.getinfo(member.name).compress_type == zipfile.ZIP_STORED:
                yield from self._plain_rows(archive, name, member.tell(), step)
                return
            stream: IO[bytes] = member
            if is_fortran:  # its rows cannot be read in turn
                stream = io.BytesIO(np.ndarray(shape, dtype, member.read(), order="F").tobytes())
            for first in range(0, self.count, step):
                own = (min(step, self.count - first), *shape[1:])
                yield np.ndarray(own, dtype, stream.read(math.prod(own) * dtype.itemsize))

    def _plain_rows(self, archive: Any, name: str, header_bytes: int, step: int) -> Iterator[Array]:
        """Read past zipfile, whose copies and checksum take three times as long."""
        entry, (shape, _, dtype), buffers = (
            archive.getinfo(f"{name}.npy"),
            self._members[name],
            Buffers(),
        )
        with open(self.path, "rb") as stream:
            stream.seek(_start_of_data(stream, entry))
            crc = zlib_ng.crc32(stream.read(header_bytes))
            for first in range(0, self.count, step):
                rows = buffers.empty((min(step, self.count - first), *shape[1:]), dtype)
                cells = rows.ravel().view(np.uint8).data
                crc = zlib_ng.crc32(cells[: stream.readinto(cells)], crc)
                if first + step >= self.count and crc != entry.CRC:
                    raise zipfile.BadZipFile(f"Bad CRC-32 for file {entry.filename!r}")
                yield rows

    @contextmanager
    def _open(self) -> Iterator[zipfile.ZipFile]:
        faults = zipfile.BadZipFile, zlib.error, struct.error, EOFError, KeyError, RuntimeError
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (*faults, UnicodeError, OverflowError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            raise ValueError(
                f"{self.path} is not a .npz file, or it is damaged: {error}"
            ) from error


def _check_directory(archive: Any) -> None:
    """No checksum covers it, so a damaged one could rename an array, or leave one out."""
    entries, end = sorted(archive.infolist(), key=lambda entry: entry.header_offset), 0
    for entry in [*entries, None]:
        start = entry.header_offset if entry else archive.start_dir
        if not 0 <= start - end < _ENTRY_HEADER.size:  # a few bytes may close an entry
            raise zipfile.BadZipFile("its directory does not match its contents")
        if entry:
            archive.open(entry).close()  # which compares the names
            end = _start_of_data(archive.fp, entry) + entry.compress_size


def _start_of_data(stream: IO[bytes], entry: zipfile.ZipInfo) -> int:
    stream.seek(entry.header_offset)
    sizes: tuple[int, int] = _ENTRY_HEADER.unpack(stream.read(_ENTRY_HEADER.size))
    return entry.header_offset + _ENTRY_HEADER.size + sum(sizes)


class NpzWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        self._destination, self._count = destination, 0
        self._spools = {name: Spool(destination.path) for name in ("words", "lengths")}
        self._widths = {"words": ceil_div(destination.width, 8)}

    def write(self, batch: Batch) -> None:
        width = ceil_div(int(batch.words.lengths.max(initial=0)), 8)
        for name, rows in (arrays_of(batch) | {"words": batch.words.data[:, :width]}).items():
            if name not in self._spools:
                self._spools[name] = Spool(self._destination.path)
            self._spools[name].append(rows)
            self._widths[name] = max(self._widths.get(name, 0), sum(rows.shape[1:]))
        self._count += len(batch.words)

    def finish(self) -> None:
        with zipfile.ZipFile(self._destination.stream, "w") as archive:
            for name, spool in self._spools.items():
                dtype, width = np.dtype(WRITTEN[name][0]), self._widths.get(name, 0)
                shape = (self._count, width)[: WRITTEN[name][1]]
                # An entry of our own making has a fixed date, so equal words give equal files.
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                    npy_format.write_array_header_1_0(stream, header)
                    for rows in spool:
                        for part in np.array_split(rows, len(rows) // batch_words(width) + 1):
                            stream.write(
                                np.ascontiguousarray(_widened(part, width), dtype)
                                .ravel()
                                .view("B")
                                .data
                            )

    def close(self) -> None:
        for spool in self._spools.values():
            spool.close()


def _widened(rows: Array, width: int) -> Array:
    return (
        rows
        if rows.shape[1:] in ((), (width,))
        else np.pad(rows, ((0, 0), (0, width - rows.shape[1])))
    )
