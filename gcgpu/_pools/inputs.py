"""Whatever a user may pass for reads."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from gcgpu._core.arguments import PathLike
from gcgpu._core.bases import BASES, UNKNOWN_BASES
from gcgpu._core.words import Words
from gcgpu._formats.model import Notify, Reading, Source
from gcgpu._formats.registry import open_source
from gcgpu._formats.text.blocks import without_compression
from gcgpu._formats.text.reads.marks import READ_EXTENSIONS
from gcgpu._formats.text.source import TextSource
from gcgpu._pools.strands import LONGEST_READ, SHORTEST_READ

_STRAND = re.compile(f"[{(BASES + UNKNOWN_BASES).decode()}]*", re.IGNORECASE)
_STRANDS_AT_ONCE = 2**16


def batches_in(reads: Any, notify: Notify) -> Iterator[Words]:
    is_one = isinstance(reads, Words | str | bytes | os.PathLike) or not isinstance(reads, Iterable)
    strands: list[Any] = []
    for item in [reads] if is_one else reads:
        if isinstance(item, Words):
            yield item.to_host()
        elif _is_path(item):
            for source in sources_at(item, notify):
                yield from (batch.words for batch in source.batches(Reading()))
        else:
            # One that is far too long stays so, but does not widen the rows of all the others.
            strands.append(item[: LONGEST_READ + 1] if isinstance(item, str | bytes) else item)
        if len(strands) == _STRANDS_AT_ONCE:
            yield Words.from_dna(strands)
            strands = []
    yield Words.from_dna(strands)


def sources_at(path: PathLike, notify: Notify) -> list[Source]:
    """Open a file, or the files of reads in a folder and below it."""
    if not os.path.isdir(path):
        return [open_source(path, notify)]
    inside = sorted(own.relative_to(path) for own in Path(path).rglob("*") if own.is_file())
    shown = (own for own in inside if not any(part.startswith(".") for part in own.parts))
    files = [file for own in shown if _holds_reads(file := os.path.join(path, own))]
    if not files:
        raise ValueError(f"the folder {os.fspath(path)} has no files of reads, such as .fastq.gz")
    return [open_source(file, notify) for file in files]


def _is_path(item: Any) -> bool:
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    # A name such as "data" is made of IUPAC's letters too.
    return not _STRAND.fullmatch(item) or (len(item) < SHORTEST_READ and os.path.exists(item))


def _holds_reads(file: str) -> bool:
    name = without_compression(file)[0].lower()
    if name.endswith(".txt"):  # which a sequencer's summaries are too
        with suppress(ValueError):
            return TextSource(file, print).holds_reads()
    return name.endswith(READ_EXTENSIONS)
