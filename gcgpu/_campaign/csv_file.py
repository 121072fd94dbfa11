"""Rows in a CSV file, however a spreadsheet or an editor has saved it since."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import os
import re
import warnings
import zlib
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import BinaryIO, Generic, TypeVar

from gcgpu._campaign.columns import could_start
from gcgpu._core.arguments import PathLike
from gcgpu._formats.rates import MOST_TITLE_LINES, SNIFF_BYTES
from gcgpu._formats.registry import FORMATS, UNSUPPORTED, extension_of
from gcgpu._formats.text.blocks import encoding_of

R = TypeVar("R")

_KINDS = {"miscorrections": "counts, not estimates", "log10_estimate": "estimates, not counts"}
_CHECKSUM = re.compile("x[0-9a-f]{8}", re.IGNORECASE)


class OtherSchemaError(ValueError):
    """The file has no header for this kind of row."""


class OtherKindError(OtherSchemaError):
    """The file holds estimates where counts are wanted, or the reverse."""

    has_rows = True


@dataclass(frozen=True)
class Schema(Generic[R]):
    """One kind of row. Its last column is a checksum."""

    name: str
    all_columns: tuple[str, ...]
    optional: tuple[str, ...]  # a file has these only if a row needs them
    usual: tuple[str, ...]  # of those, the ones that every new row needs
    format: Callable[[R], dict[str, str]]
    parse: Callable[[Mapping[str, str]], R]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.columns_with(())

    def columns_with(self, needed: Container[str]) -> tuple[str, ...]:
        return tuple(
            name for name in self.all_columns if name in needed or name not in self.optional
        )


@dataclass
class Dialect:
    """How a file is written. New rows follow it."""

    columns: tuple[str, ...]
    delimiter: str = ","
    compressed: bool = False
    encoding: str = "utf-8"
    newline: str = "\n"

    @classmethod
    def for_new(cls, path: PathLike, columns: tuple[str, ...]) -> Dialect:
        (extension, compressed), name = extension_of(path), os.fspath(path)
        if extension in FORMATS and not FORMATS[extension].takes_gzip:
            raise ValueError(f"{name} cannot hold results; name a plain file, such as results.csv")
        if extension in (*UNSUPPORTED, ".ods"):
            warnings.warn(f"{name} gets plain CSV, despite its name", stacklevel=2)
        return cls(columns, "\t" if extension == ".tsv" else ",", compressed)

    def text_of(self, rows: Iterable[Mapping[str, str]]) -> str:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerows([cells.get(name, "") for name in self.columns] for cells in rows)
        return text.getvalue()

    @property
    def header(self) -> str:
        return self.text_of([{name: name for name in self.columns}])

    def encode(self, text: str) -> bytes:
        data = text.encode(self.encoding, _errors(self.encoding))
        return gzip.compress(data, mtime=0) if self.compressed else data


@dataclass
class Contents(Generic[R]):
    dialect: Dialect | None = None  # None for a file without a whole header yet
    rows: list[R] = field(default_factory=list)
    head: str = ""  # the text up to the end of the header, less its line end
    body: str = ""  # and after that, less a half-written row
    is_torn: bool = False
    foreign_end: str = ""  # the complaint about a last line that is neither a row nor ours


def read_rows(path: PathLike, schema: Schema[R]) -> list[R]:
    with open(path, "rb") as stream:
        try:
            contents = read_contents(stream, os.fspath(path), schema)
        except OtherKindError as error:
            if error.has_rows:
                raise
            return []
    if contents.foreign_end:
        warnings.warn(f"{contents.foreign_end}; that last line is skipped", stacklevel=2)
    return contents.rows


def read_contents(stream: BinaryIO, name: str, schema: Schema[R]) -> Contents[R]:
    start = stream.read(SNIFF_BYTES)
    compressed, is_torn = bool(start) and b"\x1f\x8b".startswith(start[:2]), False
    if compressed:
        start, is_torn = _decompressed(start + stream.read(), name)
    choices = (schema.optional[:count] for count in range(len(schema.optional) + 1))
    headers = (",".join(schema.columns_with(needed)).encode() for needed in choices)
    if any(header.startswith(start.replace(b"\t", b",")) for header in headers):
        return Contents()
    encoding = encoding_of(start)
    header_lines, dialect = _find_header(_lines(start[:SNIFF_BYTES], encoding), name, schema)
    dialect.encoding, dialect.compressed = encoding, compressed
    data = start + stream.read()
    lines = _lines(data, encoding)
    contents = Contents[R](dialect, head="".join(lines[:header_lines]).rstrip("\r\n"))
    for number, text, cells in _records(lines, header_lines, dialect.delimiter):
        try:
            if _is_row(text, cells, dialect, schema):
                padded = cells + [""] * len(dialect.columns)
                contents.rows.append(schema.parse(dict(zip(dialect.columns, padded, strict=False))))
        except (TypeError, ValueError) as error:
            complaint = f"{name}, line {number}: {error}"
            if text.endswith(("\r", "\n")) or _seems_complete(text, dialect, schema):
                raise ValueError(complaint) from None
            if _is_half_written(cells, dialect, schema):
                lines.pop()
            else:
                contents.foreign_end = complaint
    whole = "".join(lines)
    contents.body = whole[len(contents.head) :]
    contents.is_torn = is_torn or len(whole.encode(encoding, _errors(encoding))) < len(data)
    return contents


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "surrogatepass"


def _lines(data: bytes, encoding: str) -> list[str]:
    text = codecs.getincrementaldecoder(encoding)(_errors(encoding)).decode(data)
    return re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)


def _decompressed(data: bytes, name: str) -> tuple[bytes, bool]:
    """Unpack a file in which each append is a gzip member, and tell if the last was cut short."""
    parts, stream = [], io.BytesIO(data)
    while stream.tell() < len(data):
        member = zlib.decompressobj(wbits=31)
        try:
            while not member.eof and (piece := stream.read(2**12)):
                parts.append(member.decompress(piece))
        except zlib.error as error:
            raise ValueError(f"{name} is a corrupted gzip file: {error}") from None
        stream.seek(-len(member.unused_data), os.SEEK_CUR)
    return b"".join(parts), not member.eof


def _is_row(text: str, cells: list[str], dialect: Dialect, schema: Schema[R]) -> bool:
    if not any(cells) or _names(cells) == dialect.columns[: max(len(cells), len(schema.columns))]:
        return False
    # In a column that the user added, a # is just text.
    is_note = dialect.columns[0] not in schema.all_columns and bool(_CHECKSUM.search(text))
    return is_note or not cells[0].startswith("#")


def _seems_complete(text: str, dialect: Dialect, schema: Schema[R]) -> bool:
    """Tell by its checksum whether a last row is whole, unless later columns follow that."""
    later = dialect.columns[dialect.columns.index("checksum") :]
    return bool(_CHECKSUM.search(text)) and not set(later) & set(schema.optional)


def _is_half_written(cells: list[str], dialect: Dialect, schema: Schema[R]) -> bool:
    return len(cells) <= len(dialect.columns) and all(
        could_start(column, cell, place < len(cells)) if column in schema.all_columns else not cell
        for place, (column, cell) in enumerate(zip(dialect.columns, cells, strict=False), 1)
    )


def _find_header(lines: list[str], name: str, schema: Schema[R]) -> tuple[int, Dialect]:
    """Find the header's dialect, and count the lines up to its end."""
    cleaned = [line.replace("\0", "") for line in lines]
    for first in range(min(len(lines), MOST_TITLE_LINES)):
        for delimiter in ",;\t|":
            count, cells = _record(cleaned, first, delimiter)
            columns, last = _names(cells), lines[first + count - 1]
            missing = [column for column in schema.columns if column not in columns]
            if not missing:
                newline = last[len(last.rstrip("\r\n")) :] or "\n"
                return first + count, Dialect(columns, delimiter, newline=newline)
            for telling, kind in _KINDS.items():
                if telling in columns and telling not in schema.columns:
                    error = OtherKindError(f"{name} holds {kind}; the two never share a file")
                    error.has_rows = any(map(_CHECKSUM.search, lines))
                    raise error
            if len(missing) < len(schema.columns) // 2:
                complaint = f"the header lacks {', '.join(missing)}"
                raise OtherSchemaError(f"{name}, line {first + 1}: {complaint}")
    complaint = f"it has no header with {','.join(schema.columns)[:24]}..."
    raise OtherSchemaError(f"{name} is not a gcgpu {schema.name} file: {complaint}")


def _records(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, str, list[str]]]:
    while first < len(lines):
        count, cells = _record(lines, first, delimiter)
        yield first + 1, "".join(lines[first : first + count]), cells
        first += count


def _record(lines: list[str], first: int, delimiter: str) -> tuple[int, list[str]]:
    """Read one row's cells, and count its lines. A stray quote must not swallow later rows."""
    if len(lines[first]) > csv.field_size_limit():  # which is the user's setting, and stays
        return 1, _cells_of_long_line(lines[first], delimiter)
    for stop, strict in ((len(lines), True), (first + 1, False)):
        source = (lines[at].lstrip("\ufeff") for at in range(first, stop))
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            cells = [cell.strip() for cell in next(reader, [])]
        except csv.Error:
            continue
        count = max(reader.line_num, 1)
        if count == 1 or not any(_CHECKSUM.search(cell) for cell in cells if "\n" in cell):
            return count, cells
    return 1, [lines[first].strip()[:100]]


def _cells_of_long_line(line: str, delimiter: str) -> list[str]:
    mark = re.escape(delimiter)
    cells = re.findall(rf'{mark} *(?:"((?:[^"]++|"")*+)"?|([^{mark}]*))', delimiter + line)
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in cells]


def _names(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.lower() for cell in cells)
