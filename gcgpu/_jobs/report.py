"""The report of a decoding: a CSV row for each word, with what the decoder knows of it."""

from __future__ import annotations

import csv
import gzip
import io
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from gcgpu._codes import Decoder, candidates_of
from gcgpu._core.arguments import printable
from gcgpu._core.arrays import Array
from gcgpu._core.results import STATUS_LABELS, DecodeResult, Status
from gcgpu._core.words import Words
from gcgpu._formats.model import Batch
from gcgpu._formats.output import open_output
from gcgpu._formats.registry import extension_of

_COLUMNS = ("word", "status", "candidates", "start", "stop", "edits")
_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_AT_ONCE = 2**16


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
        return cls(batch.names, np.stack(columns, axis=1))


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
        self._write([("file",) * names_files + _COLUMNS])

    def add(self, file: str, before: int, rows: ReportRows) -> None:
        """Write the rows that follow the first `before` words of a file."""
        for first in range(0, len(rows.table), _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            table = rows.table[own]
            cells = table.astype(object)
            cells[table < 0] = ""
            cells[:, 0] = np.array(STATUS_LABELS, object)[table[:, 0]]
            words: Iterable[object] = range(before + first + 1, before + first + len(table) + 1)
            if rows.names:
                words = [_as_text(name.decode(errors="replace")) for name in rows.names[own]]
            files = [[_as_text(file)] * len(table)] * self._names_files
            self._write(zip(*files, words, *cells.T, strict=True))

    def _write(self, rows: Iterable[Iterable[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter, lineterminator="\n").writerows(rows)
        self._stream.write(text.getvalue().encode())


@contextmanager
def open_report(path: str, names_files: bool) -> Iterator[Report]:
    extension, compressed = extension_of(path)
    with ExitStack() as stack:
        stream: Any = stack.enter_context(open_output(path))
        if compressed:
            stream = stack.enter_context(gzip.GzipFile("", "wb", 1, stream, mtime=0))
        yield Report(stream, "\t" if extension == ".tsv" else ",", names_files)


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
