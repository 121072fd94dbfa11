"""Reads as batches of words with their names. dnaio parses FASTA and FASTQ."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gcgpu._core.bases import pack_bases, unknown_bases_note
from gcgpu._core.words import trusted
from gcgpu._formats.model import BATCH_BYTES, Batch, Reading, Source
from gcgpu._formats.streams import Stream
from gcgpu._formats.text.reads.alignments import bam_reads, sam_reads
from gcgpu._formats.text.reads.marks import MARKS, refuse_odd_code, shown
from gcgpu._formats.text.reads.recognize import BAM, FASTA, SAM, STRANDS, TABLE
from gcgpu._formats.text.reads.tables import table_reads
from gcgpu._formats.text.reads.tidy import bounded_fasta, escaped, unescaped, unwrapped_fastq

_MOST_READS = 2**16
_NO_STRAND = re.compile(r"[#;].*|=*")

# A read's name, which a plain line lacks, and its bases.
Read = tuple[bytes | None, str]


def batches_of_reads(
    source: Source, kind: str, blocks: Iterator[bytes], reading: Reading, longest: int
) -> Iterator[Batch]:
    refuse_odd_code(reading.code, source.name)
    first = unknown = 0
    for names, strands in _grouped(_reads(source, kind, blocks, longest)):

        def name_of(index: int, names: list[bytes] = names, first: int = first) -> str:
            own = f" ({shown(names[index]):.60})" if names else ""
            return f"{source.name}, read {first + index + 1}{own}"

        packed, counts = pack_bases(strands, name_of)
        status = _marked(names, strands) if reading.takes_failures and names else None
        letters = strands if reading.keeps_letters and counts.any() else None
        yield Batch(trusted(*packed, counts), None, status, names or None, letters=letters)
        first, unknown = first + len(strands), unknown + int(counts.sum())
    if unknown:
        source.notify(f"{source.name}: {unknown_bases_note(unknown)}")


def _reads(source: Source, kind: str, blocks: Iterator[bytes], longest: int) -> Iterator[Read]:
    if kind == BAM:
        return bam_reads(source.name, blocks, longest)
    if kind == SAM:
        return sam_reads(source.name, blocks)
    if kind == TABLE:
        return table_reads(source, blocks)
    return _lines(blocks) if kind == STRANDS else _records(source.name, kind, blocks, longest)


def _lines(blocks: Iterator[bytes]) -> Iterator[Read]:
    """Yield the reads of plain lines. Lines of = part the clusters of some datasets."""
    for block in blocks:
        lines = map(str.strip, block.decode(errors="replace").replace("\ufeff", "").split("\n"))
        yield from ((None, line) for line in lines if not _NO_STRAND.fullmatch(line))


def _records(file_name: str, kind: str, blocks: Iterator[bytes], longest: int) -> Iterator[Read]:
    import dnaio

    reader: Any
    if kind == FASTA:
        reader, blocks = dnaio.FastaReader, bounded_fasta(map(escaped, blocks), longest)
    else:
        reader, blocks = dnaio.FastqReader, unwrapped_fastq(map(escaped, blocks), longest)
    count = 0
    try:
        for record in reader(io.BufferedReader(Stream(blocks))):
            count += 1
            yield unescaped(record.name), record.sequence
    except (dnaio.FileFormatError, EOFError) as error:
        problem = shown(getattr(error, "message", str(error)).partition("\n")[0].encode())
        raise ValueError(f"{file_name}, read {count + 1} is not valid {kind}: {problem}") from None


def _grouped(reads: Iterator[Read]) -> Iterator[tuple[list[bytes], list[str]]]:
    """Group reads into batches, such that one long read does not widen very many short ones."""
    names: list[bytes] = []
    strands: list[str] = []
    longest = 0
    for name, strand in reads:
        longest = max(longest, len(strand), len(name or b""))
        if strands and (len(strands) == _MOST_READS or len(strands) * longest > BATCH_BYTES):
            yield names, strands
            names, strands, longest = [], [], len(strand)
        if name is not None:
            names.append(name)
        strands.append(strand)
    if strands:
        yield names, strands


def _marked(names: list[bytes], strands: list[str]) -> Any:
    def status_of(name: bytes) -> int:
        return max(code for code, mark in enumerate(MARKS) if (b" " + name).endswith(mark))

    codes = [0 if strand else status_of(name) for name, strand in zip(names, strands, strict=True)]
    return np.array(codes, np.uint8)
