"""Saving the words that failed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import quote

import numpy as np

from gcgpu._campaign.point import Point
from gcgpu._campaign.redrawing import drawn_again
from gcgpu._core.arguments import PathLike
from gcgpu._core.records import record_of
from gcgpu._formats.model import Batch, Origin
from gcgpu._formats.output import check_writable
from gcgpu._formats.registry import format_of
from gcgpu._jobs.job import Job

MOST_SAVED = 100_000  # per point: the first ones


def check_destination(path: PathLike, results: PathLike | None) -> None:
    format_of(path)
    if results is not None and os.path.realpath(path) == os.path.realpath(results):
        raise ValueError(f"{os.fspath(path)} is the results file; name another for the failures")
    check_writable(path)


def paths_for(path: PathLike, points: Iterable[Point]) -> dict[Point, Path]:
    """One file per code, named after the parameters that tell the codes apart."""
    records = {point: record_of(point.code) for point in points}
    codes = {frozenset(record.items()): record for record in records.values()}
    stem, dot, extensions = Path(path).name.partition(".")
    paths = {}
    for key, record in codes.items():
        own = [name for name in record if any(r.get(name) != record[name] for r in codes.values())]
        tags = [
            _tag(name.removeprefix("code."), record[name]) for name in own if name != "code.(n)"
        ]
        paths[key] = Path(path).with_name("-".join([stem, *tags]) + dot + extensions)
    return {point: paths[frozenset(record.items())] for point, record in records.items()}


def _tag(name: str, value: object) -> str:
    """Spell a parameter for a file's name. A user's text must not lead out of the folder."""
    return quote(value if isinstance(value, str) else f"{name}{value}", safe="").replace(".", "%2E")


def save(path: PathLike, bad_words: dict[Point, list[int]]) -> None:
    paths = paths_for(path, bad_words)
    for own_path in dict.fromkeys(paths.values()):
        own = [point for point in bad_words if paths[point] == own_path]
        code, batches = own[0].code, (batch for p in own for batch in _drawn(p, bad_words[p]))
        Job("-" if path == "-" else own_path).write(Origin("received", code), code.n, batches)


def _drawn(point: Point, numbers: list[int]) -> Iterator[Batch]:
    left = np.array(numbers, np.int64)
    for messages, received in drawn_again(point, left, None):
        yield Batch(received, messages.data, numbers=left[: len(received)] + 1)
        left = left[len(received) :]
