"""Files of estimates: one to a row."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from gcgpu._campaign.columns import (
    POINT_COLUMNS,
    checksum,
    format_point,
    parse_point,
    real,
    verify,
    whole,
)
from gcgpu._campaign.csv_file import Schema, read_rows
from gcgpu._campaign.journal import add_rows, rows_already_in
from gcgpu._campaign.point import Point, point_of
from gcgpu._campaign.results import SweepResult, read_results
from gcgpu._campaign.rows import COUNTS
from gcgpu._campaign.rows import NEWEST_VERSION as COUNTS_VERSION
from gcgpu._core.arguments import PathLike, choice
from gcgpu._core.records import OPEN
from gcgpu._estimate.result import ENDINGS, LOG_DIGITS, Estimate, precision_of, scientific
from gcgpu._formats.rates import kind_of

NEWEST_VERSION = 2
_RATES = ("estimate", "low", "high")  # for reading; their logarithms are what is checked
_LOGS = tuple(f"log10_{name}" for name in _RATES)


def format_row(estimate: Estimate, version: int = NEWEST_VERSION) -> dict[str, str]:
    logs = (estimate.log10_failure_rate, *estimate.log10_interval)
    point = format_point(point_of(estimate), COUNTS_VERSION)
    cells = {"version": str(version)}
    cells |= {name: point[name] for name in POINT_COLUMNS if name != OPEN or version >= 2}
    cells |= {"samples": str(estimate.samples), "stopped_by": estimate.stopped_by}
    for name, log in zip(_LOGS, logs, strict=True):
        cells[name] = f"{log + 0.0:.{LOG_DIGITS}f}" if log > -math.inf else "none"
    unchecked = {name: scientific(log, 3) for name, log in zip(_RATES, logs, strict=True)}
    unchecked["seconds"] = f"{estimate.seconds:.3f}"
    return cells | unchecked | {"checksum": checksum(cells.values())}


def parse_row(cells: Mapping[str, str]) -> Estimate:
    if (version := whole("version", cells["version"])) > NEWEST_VERSION:
        raise ValueError(f"format version {version} is too new; upgrade gcgpu to read it")
    value, low, high = (
        -math.inf if cells[name] == "none" else -real(name, cells[name].removeprefix("-"))
        for name in _LOGS
    )
    estimate = Estimate(
        *parse_point(cells).parts,
        samples=whole("samples", cells["samples"]),
        log10_failure_rate=value,
        log10_interval=(low, high),
        stopped_by=choice("stopped_by", cells["stopped_by"], ENDINGS),
        seconds=real("seconds", cells["seconds"]),
    )
    verify(cells, format_row(estimate, version))
    return estimate


ESTIMATES = Schema(
    "estimates",
    ("version", *POINT_COLUMNS, *_RATES, *_LOGS, "samples", "stopped_by", "seconds", "checksum"),
    (OPEN,),
    (OPEN,),
    format_row,
    parse_row,
)


def read_estimates(*paths: PathLike) -> list[Estimate]:
    """Read files that `gcgpu estimate` wrote.

    Args:
        *paths: The files.

    Returns:
        The most precise estimate of each point.

    Raises:
        OSError: A file cannot be read.
        ValueError: A row is damaged, or a file holds counts.

    Example:
        >>> import subprocess
        >>> command = "gcgpu estimate -k 128 -c 4,5 -o e.csv"
        >>> _ = subprocess.run(command.split(), capture_output=True, check=True)
        >>> [f"{result.failure_rate:.0e}" for result in gcgpu.read_estimates("e.csv")]
        ['2e-05', '1e-07']
    """
    return list(best_of([row for path in paths for row in read_rows(path, ESTIMATES)]).values())


def best_of(estimates: list[Estimate]) -> dict[Point, Estimate]:
    """Keep the best of each point. Runs with one seed share their samples, and do not add up."""
    best: dict[Point, Estimate] = {}
    for estimate in estimates:
        point = point_of(estimate)
        best[point] = min(best.get(point, estimate), estimate, key=precision_of)
    return best


def combine(paths: list[PathLike], output: PathLike) -> tuple[int, int]:
    """Merge files, and return how many rows were read and how many kept."""
    rows = [row for path in paths for row in read_rows(path, ESTIMATES)]
    rows += [row for row in rows_already_in(output, ESTIMATES) if row not in rows]
    add_rows(output, ESTIMATES, kept := best_of(rows).values())
    return len(rows), len(kept)


def holds_estimates(paths: Sequence[PathLike]) -> bool:
    """Tell whether the first file with rows holds estimates. A pipe is taken to hold counts."""
    kinds = [kind_of(path) if os.path.isfile(path) else "results" for path in paths]
    for path, kind in zip(paths, kinds, strict=True):
        schema: Schema[Any] = ESTIMATES if kind == "estimates" else COUNTS
        if not os.path.isfile(path) or read_rows(path, schema):
            return kind == "estimates"
    return "estimates" in kinds


def read_rates(*paths: PathLike) -> list[SweepResult | Estimate]:
    """Read files of counts and files of estimates alike."""
    estimated = [path for path in paths if holds_estimates([path])]
    counted = [path for path in paths if path not in estimated]
    return [*read_results(*counted), *read_estimates(*estimated)]
