"""The report of a decoding: a CSV row for each word, with what the decoder knows of it."""

from __future__ import annotations

import gzip
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from operator import add
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from gcgpu._codes import Decoder, candidates_of
from gcgpu._core.results import STATUS_LABELS, DecodeResult, Status
from gcgpu._core.words import Words
from gcgpu._formats.model import Batch
from gcgpu._formats.output import open_output
from gcgpu._formats.registry import extension_of
from gcgpu._formats.table import as_cell
from gcgpu._system.arrays import Array
from gcgpu._system.native import native

_COLUMNS = ("word", "status", "candidates", "start", "stop", "edits")


class ReportRows(NamedTuple):
    names: list[bytes] | None
    table: Array  # the columns from status to edits

    @classmethod
    def of(
        cls, batch: Batch, decoder: Decoder, result: DecodeResult, threads: int | None
    ) -> ReportRows:
        if decoder.both_strands:
            counts = _candidates_either_way(decoder, batch.words, result, threads)
        else:
            counts = candidates_of(decoder, batch.words, result, threads).counts
        fixed = decoder.code.corrections(batch.words, result, threads=threads)
        columns = result.status, counts, fixed.start, fixed.stop, fixed.edits
        return cls(batch.names, np.stack(columns, axis=1, dtype=np.int32))


def _candidates_either_way(
    decoder: Decoder, reads: Words, result: DecodeResult, threads: int | None
) -> Array:
    """An ambiguous read has the candidates of both its strands."""
    counts = (result.status == Status.OK).astype(np.int32)
    rows = np.flatnonzero(result.status == Status.AMBIGUOUS)
    one_way = Decoder(decoder.code, decoder.check)
    lists = [
        candidates_of(one_way, own, one_way.decode(own, "cpu", threads).kept, threads)
        for own in (reads[rows], reads[rows].reverse_complement())
    ]
    counts[rows] = [len({*a.to_strings(), *b.to_strings()}) for a, b in zip(*lists, strict=True)]
    return counts


class Report:
    def __init__(self, stream: BinaryIO, delimiter: str, names_files: bool) -> None:
        self._stream, self._delimiter, self._names_files = stream, delimiter, names_files
        stream.write(f"{delimiter.join(('file',) * names_files + _COLUMNS)}\n".encode())

    def add(self, file: str, before: int, rows: ReportRows) -> None:
        """Write the rows that follow the first `before` words of a file."""
        text = native.format_table(
            cells=rows.table,
            prefix=(self._cell(file) + self._delimiter) * self._names_files * (not rows.names),
            first_number=-1 if rows.names else before + 1,
            labels=STATUS_LABELS,
            separator=ord(self._delimiter),
        )
        if rows.names:
            start = (self._cell(file) + self._delimiter) * self._names_files
            names = (start + self._cell(name.decode(errors="replace")) for name in rows.names)
            text = "".join(map(add, names, text.decode().splitlines(keepends=True))).encode()
        self._stream.write(text)

    def _cell(self, name: str) -> str:
        name = as_cell(name)
        return (
            '"{}"'.format(name.replace('"', '""'))
            if self._delimiter in name or '"' in name
            else name
        )


@contextmanager
def open_report(path: str, names_files: bool) -> Iterator[Report]:
    extension, compressed = extension_of(path)
    with ExitStack() as stack:
        stream: Any = stack.enter_context(open_output(path))
        if compressed:
            stream = stack.enter_context(gzip.GzipFile("", "wb", 1, stream, mtime=0))
        yield Report(stream, "\t" if extension == ".tsv" else ",", names_files)
