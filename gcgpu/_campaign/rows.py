"""One row of a results file: the counts of a range of words at one point."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from gcgpu._campaign.columns import (
    ADDED_COLUMNS,
    FINGERPRINT_COLUMNS,
    OPTIONAL_COLUMNS,
    POINT_COLUMNS,
    checksum,
    format_point,
    is_filled,
    parse_point,
    real,
    verify,
    whole,
)
from gcgpu._campaign.csv_file import Schema
from gcgpu._campaign.point import Point
from gcgpu._campaign.revisions import REVISION, missed_corrections
from gcgpu._campaign.simulation import Span
from gcgpu._core.results import DETAILS, Stats

NEWEST_VERSION = 5
COUNT_COLUMNS = ("start", "words", "failures", "miscorrections")


class Row(NamedTuple):
    point: Point
    span: Span
    revision: int = REVISION


def format_row(row: Row, version: int = NEWEST_VERSION) -> dict[str, str]:
    point, stats = row.point, row.span.stats
    counts = (row.span.start, stats.words, stats.failures, stats.miscorrections)
    cells = {"version": str(version)} | format_point(point, version)
    if version >= 4:
        cells |= {name: getattr(point, name) for name in FINGERPRINT_COLUMNS}
    if version >= 5:
        cells["revision"] = str(row.revision)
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
    revision = whole("revision", cells.get("revision", "")) if version >= 5 else 0
    marks: dict[str, Any] = {n: cells[n] for n in FINGERPRINT_COLUMNS if is_filled(cells, n)}
    if missed := missed_corrections(point.code, point.check, revision):
        marks["missed_corrections"] = missed
    start, words, failures, miscorrections = (whole(name, cells[name]) for name in COUNT_COLUMNS)
    backend = cells["backend"] if re.fullmatch(r"[a-z]+(\+[a-z]+)*", cells["backend"]) else ""
    has_details = any(is_filled(cells, name) for name in DETAILS)
    details = {name: whole(name, cells.get(name, "")) for name in DETAILS * has_details}
    seconds = real("seconds", cells["seconds"])
    stats = Stats(words, failures, miscorrections, seconds, backend, details)
    row = Row(replace(point, **marks) if marks else point, Span(start, stats), revision)
    verify(cells, format_row(row, version))
    return row


COUNTS = Schema(
    "results",
    (
        *("version", *POINT_COLUMNS, *FINGERPRINT_COLUMNS, "revision", *COUNT_COLUMNS),
        *(*DETAILS, "seconds", "backend", "checksum"),
    ),
    OPTIONAL_COLUMNS,
    ADDED_COLUMNS,
    format_row,
    parse_row,
)
