"""Writing words as bases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcgpu._core.bases import spell_bases
from gcgpu._core.words import is_dna
from gcgpu._formats.model import Batch, Destination, Writer
from gcgpu._formats.text.reads.marks import (
    FASTA_EXTENSIONS,
    MARKS,
    REVERSED_MARK,
    refuse_odd_code,
    shown,
)
from gcgpu._formats.text.writer import LineWriter, TextWriter


class StrandLayout(NamedTuple):
    record: str  # with the number, the bases and the qualities
    header: str = ""


STRAND_LAYOUTS = {
    **dict.fromkeys(FASTA_EXTENSIONS, StrandLayout(">{0}\n{1}\n")),
    **dict.fromkeys((".fastq", ".fq"), StrandLayout("@{0}\n{1}\n+\n{2}\n")),
    ".txt": StrandLayout("{1}\n"),
    ".csv": StrandLayout("strand{0},{1}\n", "Name,Sequence\n"),
    ".tsv": StrandLayout("strand{0}\t{1}\n", "Name\tSequence\n"),
    ".sam": StrandLayout("{0}\t4\t*\t0\t0\t*\t*\t0\t0\t{1}\t*\n", "@HD\tVN:1.6\tSO:unknown\n"),
}


class FastaWriter(LineWriter):
    """Writes FASTA. Words without names are numbered from 1, and a failed word has no bases."""

    keeps_names = True

    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._name = "the output" if destination.path == "-" else destination.path
        self._count = 0
        if destination.origin.kind != "decoded":
            refuse_odd_code(destination.origin.code, self._name)

    def write(self, batch: Batch) -> None:
        words, first = batch.words, self._count + 1
        self._count += len(words)

        def name_of(index: int) -> str:
            own = f" ({shown(batch.names[index]):.60})" if batch.names else ""
            return f"{self._name}: word {first + index}{own}"

        numbers = range(first, self._count + 1) if batch.numbers is None else batch.numbers.tolist()
        names = batch.names or [b"%d" % number for number in numbers]
        if self._stream.isatty():
            names = [shown(name).encode() for name in names]
        status = np.zeros(len(words), np.uint8) if batch.status is None else batch.status
        strands = spell_bases(words.data, words.lengths, name_of)
        if batch.letters:
            strands = list(map(str.encode, batch.letters))
        if batch.reversed is not None:
            names = [
                n + REVERSED_MARK * r for n, r in zip(names, batch.reversed.tolist(), strict=True)
            ]
        records = zip(names, status.tolist(), strands, strict=True)
        self.lines.write(b"".join(b">%s%s\n%s\n" % (n, MARKS[s], bases) for n, s, bases in records))
        self._stream.flush()


class StrandWriter(LineWriter):
    """Writes each word's number and bases, and for some formats the best qualities."""

    def __init__(self, destination: Destination, layout: StrandLayout) -> None:
        super().__init__(destination)
        self._record, self._count = layout.record, 0
        self.lines.write(layout.header.encode())

    def write(self, batch: Batch) -> None:
        strands = spell_bases(batch.words.data, batch.words.lengths)
        numbered = enumerate(map(bytes.decode, strands), self._count + 1)
        records = (self._record.format(n, bases, "I" * len(bases)) for n, bases in numbered)
        self.lines.write("".join(records).encode())
        self._count += len(strands)


class MatchingWriter(Writer):
    """Writes FASTA for reads and bits for the rest, as standard output has no extension."""

    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._chosen: FastaWriter | TextWriter | None = None

    def write(self, batch: Batch) -> None:
        if self._chosen is None:
            origin = self._destination.origin
            is_odd = origin.kind == "decoded" and origin.code and origin.code.k % 2
            self.keeps_names = (
                bool(batch.names) or batch.reversed is not None or is_dna(batch.words)
            ) and not is_odd
            self._chosen = (FastaWriter if self.keeps_names else TextWriter)(self._destination)
        self._chosen.write(batch)
