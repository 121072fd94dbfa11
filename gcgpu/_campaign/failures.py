"""Saving the words that failed. They are drawn again from their numbers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from gcgpu._base.arguments import PathLike
from gcgpu._base.words import Words
from gcgpu._campaign.simulation import Point
from gcgpu._codes import Code
from gcgpu._files.formats import format_of
from gcgpu._files.jobs import Job
from gcgpu._files.model import Batch, Origin, batch_words
from gcgpu._files.output import check_writable

MOST_SAVED = 100_000  # per point: the first ones


def check_destination(path: PathLike, results: PathLike | None) -> None:
    format_of(path)
    if results is not None and os.path.realpath(path) == os.path.realpath(results):
        raise ValueError(f"{os.fspath(path)} is the results file; name another for the failures")
    check_writable(path)


def paths_for(path: PathLike, codes: list[Code]) -> dict[Code, Path]:
    """One file per code, named after the parameters that tell the codes apart."""
    records = {code: code._record() for code in codes}
    stem, dot, extensions = Path(path).name.partition(".")
    paths = {}
    for code, record in records.items():
        own = [
            name for name in record if any(r.get(name) != record[name] for r in records.values())
        ]
        tags = [
            f"{name}{record[name]}" if isinstance(record[name], int) else record[name]
            for name in own
        ]
        paths[code] = Path(path).with_name("-".join([stem, *tags]) + dot + extensions)
    return paths


def save(path: PathLike, bad_words: dict[Point, list[int]]) -> None:
    for code, own_path in paths_for(path, [point.code for point in bad_words]).items():
        own = {point: numbers for point, numbers in bad_words.items() if point.code == code}
        batches = (batch for point, numbers in own.items() for batch in _drawn(point, numbers))
        Job("-" if path == "-" else own_path).write(Origin("received", code), code.n, batches)


def _drawn(point: Point, numbers: list[int]) -> Iterator[Batch]:
    code, step = point.code, min(batch_words(point.code.n // 8), 4096)
    for first in range(0, len(numbers), step):
        chosen = numbers[first : first + step]
        messages = Words.concatenate(
            [Words.random(1, code.k, point.seed, start=number) for number in chosen]
        )
        received = [
            point.channel.transmit(sent, point.seed, start=number, backend="cpu")
            for number, sent in zip(chosen, code.encode(messages, backend="cpu"), strict=True)
        ]
        yield Batch(Words.concatenate(received), messages.data)
