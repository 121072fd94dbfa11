"""The results file: an append-only CSV that one writer at a time may hold."""

from __future__ import annotations

import codecs
import csv
import fcntl
import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gcgpu._base.arguments import PathLike
from gcgpu._campaign.rows import COLUMNS, Row, format_row, parse_row
from gcgpu._files.text_input import encoding_of

_HEADER = ",".join(COLUMNS) + "\n"
_MOST_TITLE_LINES = 20
_SNIFF_BYTES = 2**16


@dataclass
class Layout:
    """How a file is written. New rows follow it, also after a spreadsheet has changed it."""

    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    columns: tuple[str, ...] = COLUMNS

    def encode(self, rows: Iterable[Row]) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        for cells in map(format_row, rows):
            writer.writerow(cells.get(name, "") for name in self.columns)
        return text.getvalue().encode(self.encoding)


@dataclass
class Contents:
    rows: list[Row] = field(default_factory=list)
    layout: Layout = field(default_factory=Layout)
    whole_bytes: int = 0  # what follows is a half-written row
    ends_line: bool = True


def read_rows(path: PathLike) -> list[Row]:
    with open(path, "rb") as stream:
        return _read(stream, os.fspath(path)).rows


def encode_file(rows: Iterable[Row]) -> bytes:
    return _HEADER.encode() + Layout().encode(rows)


@contextmanager
def locked(path: PathLike) -> Iterator[io.FileIO]:
    """The file, created if need be. The system drops the lock if this process is killed."""
    with io.FileIO(path, "a+") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"{os.fspath(path)} is being written by another run; wait for it, or write to "
                "another file and merge the two with `gcgpu combine`"
            ) from None
        yield stream


class Record:
    """Appends to a locked results file."""

    def __init__(self, stream: io.FileIO, name: str) -> None:
        if not os.path.isfile(name) or name.lower().endswith((".gz", ".h5", ".npy")):
            raise ValueError(f"{name} cannot hold results; name a plain file, such as results.csv")
        stream.seek(0)
        contents = _read(stream, name)
        self.rows, self._layout, self._stream, self._name = (
            contents.rows,
            contents.layout,
            stream,
            name,
        )
        if contents.whole_bytes < os.fstat(stream.fileno()).st_size:
            stream.truncate(contents.whole_bytes)
        if not contents.whole_bytes:
            self._write(_HEADER.encode())
        elif not contents.ends_line:
            self._write(self._layout.newline.encode(self._layout.encoding))

    def append(self, row: Row) -> None:
        self._write(self._layout.encode([row]))

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._stream.write(data) :]
            os.fsync(self._stream.fileno())
        except OSError as error:
            error.filename = self._name
            raise


def _read(stream: io.FileIO | io.BufferedReader, name: str) -> Contents:
    data = stream.read(_SNIFF_BYTES)
    if _HEADER.encode().startswith(data) and len(data) < len(_HEADER):
        return Contents()
    encoding = encoding_of(data)
    errors = "surrogateescape" if encoding == "utf-8" else "surrogatepass"

    def lines_of(data: bytes) -> list[str]:
        text = codecs.getincrementaldecoder(encoding)(errors).decode(data)
        return re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)

    header_line, layout = _find_header(lines_of(data), encoding, name)
    lines = lines_of(data + stream.read())
    rows = []
    for number, line in enumerate(lines[header_line:], header_line + 1):
        try:
            cells = _cells(line, layout.delimiter)
            if any(cells) and not cells[0].startswith("#") and _names(cells) != layout.columns:
                padded = cells + [""] * len(layout.columns)
                rows.append(parse_row(dict(zip(layout.columns, padded, strict=False))))
        except (TypeError, ValueError, csv.Error) as error:
            if line.endswith(("\r", "\n")) or _has_whole_checksum(line):
                raise ValueError(f"{name}, line {number}: {error}") from None
            lines.pop()
    whole = "".join(lines)
    return Contents(rows, layout, len(whole.encode(encoding, errors)), whole.endswith(("\r", "\n")))


def _has_whole_checksum(line: str) -> bool:
    return bool(re.search("x[0-9a-f]{8}", line, re.IGNORECASE))


def _find_header(lines: list[str], encoding: str, name: str) -> tuple[int, Layout]:
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        for delimiter in ",;\t|":
            columns = _names(_cells(line.replace("\0", ""), delimiter))
            missing = [column for column in COLUMNS if column not in columns]
            if not missing:
                return number, Layout(
                    encoding, delimiter, line[len(line.rstrip("\r\n")) :] or "\n", columns
                )
            if len(missing) < len(COLUMNS) // 2:
                raise ValueError(f"{name}, line {number}: the header lacks {', '.join(missing)}")
    raise ValueError(f"{name} is not a gcgpu results file: it has no header with {_HEADER[:24]}...")


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line.lstrip("\ufeff")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _names(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.lower() for cell in cells)
