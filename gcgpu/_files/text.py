"""Text with one word per line, plain or with a separator between the bits."""

from __future__ import annotations

import gzip
import io
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from gcgpu._base.native import native
from gcgpu._base.results import STATUS_LABELS
from gcgpu._base.words import Words, trusted
from gcgpu._files.model import BATCH_BYTES, Batch, batch_words, coalesced
from gcgpu._files.text_input import EndlessLineError, line_blocks
from gcgpu._files.text_lines import StrayTextError, has_index_column, is_heading, parse_line

LONGEST_LINE = 2**25
MOST_HEADINGS = 20
_LABELS = ("[]", *STATUS_LABELS[1:])  # a blank line for an empty word would be skipped


class TextReader:
    """Clean lines are packed by compiled code, a block at a time; the others one by one."""

    def __init__(self, name: str, notify: Callable[[str], None], longest_line: int) -> None:
        self._name, self._notify, self._longest_line = name, notify, longest_line
        self._line = 1
        self._headings: list[tuple[int, str]] = []
        self._first_error: ValueError | None = None
        self._has_words = False

    def read(self, stream: io.FileIO) -> Iterator[Words]:
        try:
            for block in line_blocks(stream, self._name, self._longest_line):
                yield from coalesced(self._pieces(block))
        except EndlessLineError:
            raise ValueError(
                f"{self._name}, line {self._line}: the line is longer than "
                f"{self._longest_line:,} bytes; write one word per line"
            ) from None
        if self._first_error and not self._has_words:
            raise self._first_error

    def _pieces(self, block: bytes) -> Iterator[Words]:
        position = longest = 0
        strings: list[str] = []
        while position < len(block):
            second = block[position + 1 : position + 2]
            separator = ord(second) if second and second in b",;\t " else 0
            scan = native.scan_text(
                text=block, start=position, separator=separator, most_bytes=BATCH_BYTES
            )
            size, lines, width, lengths, packed = (
                scan.consumed,
                scan.lines,
                scan.row_bytes,
                scan.lengths,
                scan.packed,
            )
            position, self._line, word = position + size, self._line + lines, None
            if not size:
                end = block.index(b"\n", position)
                word = self._parse(block[position:end].decode(errors="replace"))
                position, self._line = end + 1, self._line + 1
            if lengths or word is not None:
                self._found_word()
            longest = max(longest, len(word or ""))
            if strings and (lengths or len(strings) * longest > 8 * BATCH_BYTES):
                yield Words.from_strings(strings)
                strings, longest = [], len(word or "")
            if word is not None:
                strings.append(word)
            if lengths:
                rows = np.frombuffer(packed, np.uint8, len(lengths) // 4 * width)
                yield trusted(
                    rows.reshape(-1, width).copy(), np.frombuffer(lengths, np.int32).copy()
                )
        if strings:
            yield Words.from_strings(strings)

    def _parse(self, line: str) -> str | None:
        try:
            return parse_line(line)
        except StrayTextError as stray:
            place = f"{self._name}, line {self._line}"
            column = stray.column - line.startswith("\ufeff")
            error = ValueError(f"{place}, column {max(column, 1)}: {stray}")
        if self._has_words or not is_heading(line):
            raise error
        self._first_error = self._first_error or error
        if len(self._headings) == MOST_HEADINGS:
            raise self._first_error
        if has_index_column(line):
            raise ValueError(f"{place}: the first column holds row numbers; save without the index")
        self._headings.append((self._line, line.lstrip("\ufeff")))
        return None

    def _found_word(self) -> None:
        for number, text in () if self._has_words else self._headings:
            shown = text if len(text) <= 40 else f"{text[:37]}..."
            self._notify(f"{self._name}, line {number}: skipped the title or header {shown!r}")
        self._has_words = True


class TextWriter:
    def __init__(self, stream: BinaryIO, separator: str, compress: bool) -> None:
        self._separator = ord(separator) if separator else 0
        self._gzip = gzip.GzipFile("", "wb", 1, stream, mtime=0) if compress else None
        self._stream = stream
        self._text = np.empty(0, np.uint8)

    def write(self, batch: Batch) -> None:
        words = batch.words
        status = np.zeros(len(words), np.uint8) if batch.status is None else batch.status
        line_bytes = words.data.shape[1] * (16 if self._separator else 8) + 16
        step = min(batch_words(line_bytes), max(len(words), 1))
        if len(self._text) < step * line_bytes:
            self._text = np.empty(step * line_bytes, np.uint8)
        for first in range(0, len(words), step):
            arrays = (words.data, words.lengths, status)
            data, lengths, codes = (np.ascontiguousarray(a[first : first + step]) for a in arrays)
            size = native.format_text(
                rows=data,
                lengths=lengths,
                status=codes,
                labels=_LABELS,
                separator=self._separator,
                out=self._text,
            )
            (self._gzip or self._stream).write(self._text.data[:size])
        self._stream.flush()

    def finish(self) -> None:
        if self._gzip:
            self._gzip.close()

    def close(self) -> None:
        if self._gzip:
            self._gzip.fileobj = None  # type: ignore[assignment]  # unfinished output gets no trailer
