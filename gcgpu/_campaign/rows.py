"""One row of a results file: the counts of a range of words at one point."""

from __future__ import annotations

import re
import zlib
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from gcgpu._base.results import Stats
from gcgpu._campaign.sheet import Schema
from gcgpu._campaign.simulation import Point, Span
from gcgpu._channels import build_channel
from gcgpu._codes import FAMILIES, build_code

VERSION = 1

POINT_COLUMNS = (
    *("family", "k", "w", "z", "delta", "c", "ell", "generator"),
    *("channel", "channel_w", "channel_windows", "deletions", "check", "seed"),
)
COUNT_COLUMNS = ("start", "words", "failures", "miscorrections")
COLUMNS = ("version", *POINT_COLUMNS, *COUNT_COLUMNS, "seconds", "backend", "checksum")
_TEXT_COLUMNS = ("family", "generator", "channel", "deletions", "check")

_NUMBER = re.compile(r"[0-9]+([.,][0-9]*)?(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[0-9]{1,3}(([,.' \xa0\u202f])[0-9]{3})(\2[0-9]{3})*")


class Row(NamedTuple):
    point: Point
    span: Span


def flatten_point(point: Point) -> dict[str, Any]:
    flat = point.code._record() | point.channel._record()
    return flat | {"check": point.check, "seed": point.seed}


def format_row(row: Row) -> dict[str, str]:
    stats = row.span.stats
    counts = (row.span.start, stats.words, stats.failures, stats.miscorrections)
    values = {
        "version": VERSION,
        **flatten_point(row.point),
        **dict(zip(COUNT_COLUMNS, counts, strict=True)),
    }
    cells = {
        name: str(values.get(name, "")) for name in ("version", *POINT_COLUMNS, *COUNT_COLUMNS)
    }
    # A letter comes first, so that spreadsheets keep it as text.
    checksum = f"x{zlib.crc32(','.join(cells.values()).encode()):08x}"
    return cells | {
        "seconds": f"{stats.seconds:.6f}",
        "backend": stats.backend,
        "checksum": checksum,
    }


def parse_row(cells: Mapping[str, str]) -> Row:
    """Accepts numbers as spreadsheets rewrite them; the checksum catches those that they round."""
    if (version := _integer("version", cells["version"])) != VERSION:
        raise ValueError(f"format version {version} is not {VERSION}; upgrade gcgpu to read it")
    point = _parse_point(tuple(cells[name] for name in POINT_COLUMNS))
    start, words, failures, miscorrections = (_integer(name, cells[name]) for name in COUNT_COLUMNS)
    if not _NUMBER.fullmatch(cells["seconds"]):
        raise ValueError(f"seconds={cells['seconds']!r} is not a number")
    backend = cells["backend"] if re.fullmatch(r"[a-z]+(\+[a-z]+)*", cells["backend"]) else ""
    stats = Stats(
        words, failures, miscorrections, float(cells["seconds"].replace(",", ".")), backend
    )
    row = Row(point, Span(start, stats))
    if cells["checksum"].lower() != format_row(row)["checksum"]:
        raise ValueError(
            "the row does not match its checksum: it was edited, or a spreadsheet rounded a long "
            "number (seed, start or words); restore the row, or delete it to have it run again"
        )
    return row


@lru_cache(maxsize=1024)
def _parse_point(texts: tuple[str, ...]) -> Point:
    record: dict[str, Any] = {}
    for name, text in zip(POINT_COLUMNS, texts, strict=True):
        if text.lower() not in ("", "na", "nan"):
            is_text = name in _TEXT_COLUMNS and not _NUMBER.fullmatch(text)
            record[name] = text.lower() if is_text else _integer(name, text)
    return Point(
        build_code(record), build_channel(record), record.get("check", ""), record.get("seed", "")
    )


def _integer(name: str, text: str) -> int:
    if _GROUPED.fullmatch(text):
        return int(re.sub("[^0-9]", "", text))
    if _NUMBER.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return int(number)
    raise ValueError(f"{name}={text!r} is not a whole number")


def could_start(column: str, cell: str, is_whole: bool) -> bool:
    """Whether a cell is as a row that a kill cut short would have it."""
    if column not in COLUMNS:
        return not cell
    if column == "family":
        return any(name == cell if is_whole else name.startswith(cell) for name in FAMILIES)
    if not cell:
        return not is_whole or column in POINT_COLUMNS
    is_text = column in (*_TEXT_COLUMNS, "backend", "checksum")
    return bool(re.fullmatch(r"[a-z0-9.+ -]+" if is_text else r"[0-9.]+", cell))


COUNTS = Schema("results", COLUMNS, format_row, parse_row, could_start)
