"""Reads as batches of words with their names. dnaio parses them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gcgpu._base.dna import pack_bases, unknown_bases_note
from gcgpu._base.words import trusted
from gcgpu._files.model import BATCH_BYTES, Batch, Reading, Source
from gcgpu._files.text.reads.marks import MARKS, refuse_odd_code, shown
from gcgpu._files.text.reads.tidy import Stream, escaped, unescaped, unwrapped

_MOST_READS = 2**16
_SEMICOLON_LINE = re.compile(rb"^;.*\n", re.MULTILINE)


def batches_of_reads(
    source: Source, kind: str, blocks: Iterator[bytes], reading: Reading
) -> Iterator[Batch]:
    refuse_odd_code(reading.code, source.name)
    first = unknown = 0
    for names, strands in _grouped(_records(source.name, kind, blocks)):

        def name_of(index: int, names: list[bytes] = names, first: int = first) -> str:
            return f"{source.name}, read {first + index + 1} ({shown(names[index]):.60})"

        packed, count = pack_bases(strands, name_of)
        status = _marked(names, strands) if reading.takes_failures else None
        yield Batch(trusted(*packed), None, status, names)
        first, unknown = first + len(names), unknown + count
    if unknown:
        source.notify(f"{source.name}: {unknown_bases_note(unknown)}")


def _records(file_name: str, kind: str, blocks: Iterator[bytes]) -> Iterator[Any]:
    import dnaio

    if kind == "FASTA":
        blocks = (_SEMICOLON_LINE.sub(b"", block) if b";" in block else block for block in blocks)
    blocks = map(escaped, blocks)
    stream = io.BufferedReader(Stream(blocks if kind == "FASTA" else unwrapped(blocks)))
    count = 0
    try:
        for record in (dnaio.FastaReader if kind == "FASTA" else dnaio.FastqReader)(stream):
            count += 1
            yield record
    except dnaio.FileFormatError as error:
        problem = error.message.partition("\n")[0]
        raise ValueError(f"{file_name}, read {count + 1} is not valid {kind}: {problem}") from None


def _grouped(records: Iterator[Any]) -> Iterator[tuple[list[bytes], list[str]]]:
    """One long read must not widen very many short ones."""
    names: list[bytes] = []
    strands: list[str] = []
    longest = 0
    for record in records:
        longest = max(longest, len(record), len(record.name))
        if names and (len(names) == _MOST_READS or len(names) * longest > BATCH_BYTES):
            yield names, strands
            names, strands, longest = [], [], len(record)
        names.append(unescaped(record.name))
        strands.append(record.sequence)
    if names:
        yield names, strands


def _marked(names: list[bytes], strands: list[str]) -> Any:
    def status_of(name: bytes) -> int:
        return max(code for code, mark in enumerate(MARKS) if (b" " + name).endswith(mark))

    codes = [0 if strand else status_of(name) for name, strand in zip(names, strands, strict=True)]
    return np.array(codes, np.uint8)
