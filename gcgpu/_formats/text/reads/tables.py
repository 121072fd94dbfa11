"""Strands in a column of a table, such as a sheet for an order, or a consensus with its count."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from gcgpu._formats.model import Source

_BASES = re.compile(rb"[ACGTUN]{8,}", re.IGNORECASE)
_LEAST_BASES_AMONG_WORDS = 16  # where only spaces part the cells, as they do the words of a title
_NUMBER = re.compile(rb"[0-9.e+-]*")


class Columns(NamedTuple):
    separator: bytes
    cells: int
    strands: int
    names: int | None


def columns_of(line: bytes) -> Columns | None:
    """Take the longest cell of bases for the strand, and the first of other text for its name."""
    if not _BASES.search(line):
        return None
    for separator in (b"\t", b",", b";", b" "):
        if separator not in line or len(cells := _cells(line, separator)) < 2:
            continue
        bases = [at for at, cell in enumerate(cells) if _BASES.fullmatch(cell)]
        if not bases:
            continue
        strands = max(bases, key=lambda at: len(cells[at]))
        if separator == b" " and (len(bases) > 1 or len(cells[strands]) < _LEAST_BASES_AMONG_WORDS):
            return None
        texts = (at for at, cell in enumerate(cells) if not _NUMBER.fullmatch(cell))
        return Columns(
            separator, len(cells), strands, next((n for n in texts if n not in bases), None)
        )
    return None


def starts_a_table(line: bytes, later: Iterator[bytes]) -> bool:
    """A title may name a primer, so the next row must be like this one, if there is one."""
    if line[:1] in b">@" or not (columns := columns_of(line)):
        return False
    following = next((own for own in later if own and own[:1] != b"#"), line)
    return following[:1] not in b">@" and len(_cells(following, columns.separator)) == columns.cells


def table_reads(source: Source, blocks: Iterator[bytes]) -> Iterator[tuple[bytes | None, str]]:
    lines = (line.rstrip(b" ") for block in blocks for line in block.split(b"\n"))
    columns = None
    for count, line in enumerate((n for n in lines if n.strip(b" \t,;") and n[:1] != b"#"), 1):
        if columns is None and (columns := columns_of(line)):
            source.notify(f"{source.name} is a table; its column {columns.strands + 1} is read")
        if columns is None or len(cells := _cells(line, columns.separator)) != columns.cells:
            raise ValueError(f"{source.name}, row {count}: the rows of this table differ in length")
        name = None if columns.names is None else cells[columns.names]
        yield name, cells[columns.strands].decode(errors="replace")


def _cells(line: bytes, separator: bytes) -> list[bytes]:
    if b'"' not in line:
        return [cell.strip() for cell in line.split(separator if separator != b" " else None)]
    pattern = rb'%s *(?:"((?:[^"]++|"")*+)" *|([^%s]*))' % (separator, separator)
    found = re.findall(pattern, separator + line)
    return [(quoted.replace(b'""', b'"') or plain).strip() for quoted, plain in found]
