"""One row of a results file: the counts of a range of words at one point."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from gcgpu._campaign.columns import (
    FINGERPRINT_COLUMNS,
    OPTIONAL_COLUMNS,
    POINT_COLUMNS,
    checksum,
    format_point,
    is_filled,
    parse_point,
    real,
    verify,
    version_of,
    whole,
)
from gcgpu._campaign.csv_file import Schema
from gcgpu._campaign.point import Point
from gcgpu._campaign.simulation import Span
from gcgpu._core.results import DETAILS, Stats

NEWEST_VERSION = 4
COUNT_COLUMNS = ("start", "words", "failures", "miscorrections")


class Row(NamedTuple):
    point: Point
    span: Span


def format_row(row: Row, version: int | None = None) -> dict[str, str]:
    """Spell a row in the oldest version that holds it, unless another is named."""
    point, stats = row.point, row.span.stats
    version = version or version_of(point, bool(stats.details))
    counts = (row.span.start, stats.words, stats.failures, stats.miscorrections)
    cells = {"version": str(version)} | format_point(point, version)
    if version >= 4:
        cells |= {name: getattr(point, name) for name in FINGERPRINT_COLUMNS}
    cells |= dict(zip(COUNT_COLUMNS, map(str, counts), strict=True))
    if stats.details:
        cells |= {name: str(stats.details[name]) for name in DETAILS}
    unchecked = {"seconds": f"{stats.seconds:.6f}", "backend": stats.backend}
    return cells | unchecked | {"checksum": checksum(cells.values())}


def parse_row(cells: Mapping[str, str]) -> Row:
    """Read a row, even with numbers that a spreadsheet rewrote. The checksum catches rounding."""
    if (version := whole("version", cells["version"])) > NEWEST_VERSION:
        raise ValueError(f"format version {version} is too new; upgrade gcgpu to read it")
    point = parse_point(cells)
    if prints := {name: cells[name] for name in FINGERPRINT_COLUMNS if is_filled(cells, name)}:
        point = replace(point, **prints)  # type: ignore[arg-type]
    start, words, failures, miscorrections = (whole(name, cells[name]) for name in COUNT_COLUMNS)
    backend = cells["backend"] if re.fullmatch(r"[a-z]+(\+[a-z]+)*", cells["backend"]) else ""
    has_details = any(is_filled(cells, name) for name in DETAILS)
    details = {name: whole(name, cells.get(name, "")) for name in DETAILS * has_details}
    seconds = real("seconds", cells["seconds"])
    row = Row(point, Span(start, Stats(words, failures, miscorrections, seconds, backend, details)))
    verify(cells, format_row(row, 3 if version == 3 and not (prints or details) else None))
    return row


COUNTS = Schema(
    "results",
    (
        *("version", *POINT_COLUMNS, *FINGERPRINT_COLUMNS, *COUNT_COLUMNS, *DETAILS),
        *("seconds", "backend", "checksum"),
    ),
    OPTIONAL_COLUMNS,
    format_row,
    parse_row,
)
