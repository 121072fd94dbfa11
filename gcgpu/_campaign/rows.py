"""One row of a results file: the counts of a range of words at one point."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from gcgpu._campaign.columns import (
    OPTIONAL_COLUMNS,
    POINT_COLUMNS,
    checksum,
    format_point,
    parse_point,
    real,
    verify,
    version_of,
    whole,
)
from gcgpu._campaign.csv_file import Schema
from gcgpu._campaign.simulation import Point, Span
from gcgpu._core.results import Stats

NEWEST_VERSION = 3
COUNT_COLUMNS = ("start", "words", "failures", "miscorrections")


class Row(NamedTuple):
    point: Point
    span: Span


def format_row(row: Row) -> dict[str, str]:
    stats, version = row.span.stats, version_of(row.point)
    counts = (row.span.start, stats.words, stats.failures, stats.miscorrections)
    cells = {"version": str(version)} | format_point(row.point)
    cells |= dict(zip(COUNT_COLUMNS, map(str, counts), strict=True))
    unchecked = {"seconds": f"{stats.seconds:.6f}", "backend": stats.backend}
    return cells | unchecked | {"checksum": checksum(cells.values())}


def parse_row(cells: Mapping[str, str]) -> Row:
    """Read a row, even with numbers that a spreadsheet rewrote. The checksum catches rounding."""
    if (version := whole("version", cells["version"])) > NEWEST_VERSION:
        raise ValueError(f"format version {version} is too new; upgrade gcgpu to read it")
    point = parse_point(cells)
    start, words, failures, miscorrections = (whole(name, cells[name]) for name in COUNT_COLUMNS)
    backend = cells["backend"] if re.fullmatch(r"[a-z]+(\+[a-z]+)*", cells["backend"]) else ""
    stats = Stats(words, failures, miscorrections, real("seconds", cells["seconds"]), backend)
    row = Row(point, Span(start, stats))
    verify(cells, format_row(row))
    return row


COUNTS = Schema(
    "results",
    ("version", *POINT_COLUMNS, *COUNT_COLUMNS, "seconds", "backend", "checksum"),
    OPTIONAL_COLUMNS,
    format_row,
    parse_row,
)
