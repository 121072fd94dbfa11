"""Reading lines of words. Compiled code packs clean ones; the others are parsed one by one."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

import numpy as np

from gcgpu._codes import CodeFacts
from gcgpu._core.results import STATUS_LABELS
from gcgpu._core.words import Words, trusted
from gcgpu._formats.model import BATCH_BYTES, Batch, Reading, Source, coalesced
from gcgpu._formats.text.blocks import EndlessLineError, contents, line_blocks, without_compression
from gcgpu._formats.text.headings import has_index_column, is_heading
from gcgpu._formats.text.lines import INDEX_HINT, StrayTextError, parse_line
from gcgpu._formats.text.reads.marks import FASTA_EXTENSIONS, READ_EXTENSIONS, shown
from gcgpu._formats.text.reads.recognize import BAM, recognize
from gcgpu._formats.text.reads.source import batches_of_reads
from gcgpu._system.native import native

LONGEST_LINE = 2**25
MOST_HEADINGS = 20
_NUMBERED_COLUMNS = re.compile(rb'(?:\xef\xbb\xbf)?("?0"?(?:[,;\t ]"?1"?)?)\n')
_OCTAVE = re.compile(rb"# Created by Octave.*\n# name: .*\n# type: .*\n# ndims: ")


class TextSource(Source):
    """Lines of bits, or reads. The content tells which."""

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        longest = max(
            LONGEST_LINE, 2 * CodeFacts(reading.code).lengths[-1] + 2 if reading.code else 0
        )
        piped, parser, kind = self.path == "-", _Parser(self, reading.takes_failures), ""
        with io.FileIO(0 if piped else self.path, closefd=not piped) as stream:
            try:
                kind, blocks = self._recognized(stream, longest, self._note_title)
                if kind:
                    yield from batches_of_reads(self, kind, blocks, reading, longest)
                else:
                    yield from parser.batches(blocks)
            except EndlessLineError:
                place = (
                    f"{self.name}: a read" if kind else f"{self.name}, line {parser.line}: the line"
                )
                raise ValueError(
                    f"{place} is longer than {longest:,} bytes; write one word per line or record"
                ) from None

    @property
    def name_for_output(self) -> str:
        """Name the decoded file. Only FASTA keeps the names of reads, and only gzip is written."""
        plain, compression = without_compression(super().name_for_output)
        stem, extension = os.path.splitext(plain)
        if extension.lower() not in FASTA_EXTENSIONS and self.holds_reads():
            plain = f"{stem}.fasta"
        return plain + compression * (compression.lower() == ".gz")

    def holds_reads(self) -> bool:
        if not os.path.isfile(self.path):
            return self._is_named_as_reads
        with io.FileIO(self.path) as stream, suppress(EndlessLineError):
            kind, blocks = self._recognized(stream, LONGEST_LINE, lambda *_: None)
            return bool(kind) or (self._is_named_as_reads and not next(blocks).strip())
        return False

    @property
    def _is_named_as_reads(self) -> bool:
        return without_compression(self.path)[0].lower().endswith(READ_EXTENSIONS)

    def _recognized(
        self, stream: io.FileIO, longest: int, skip: Callable[[int, bytes], None]
    ) -> tuple[str, Iterator[bytes]]:
        start, chunks = contents(stream, self.name, self.notify)
        # A sample without reads is often left as an empty file, whatever its name.
        is_cut = (
            os.fstat(stream.fileno()).st_size == 0 and not start and not self._is_named_as_reads
        )
        if is_cut and without_compression(self.name)[1]:
            raise ValueError(f"{self.name} is a truncated compressed file: it is empty")
        if start.startswith(b"BAM\1"):
            return BAM, chunks
        return recognize(line_blocks(start, chunks, self.name, longest), skip)

    def _note_title(self, number: int, line: bytes) -> None:
        self.notify(f"{self.name}, line {number}: skipped the title or header {shown(line[:40])!r}")


class _Parser:
    def __init__(self, source: Source, takes_failures: bool) -> None:
        self._name, self._notify, self._takes_failures = source.name, source.notify, takes_failures
        self.line = 1
        self._headings: list[tuple[int, str]] = []
        self._first_error: ValueError | None = None
        self._has_words = False
        self._failures: list[int] = []
        self._doubtful_start = ""  # a first line that may be pandas' header

    def batches(self, blocks: Iterator[bytes]) -> Iterator[Batch]:
        for block in blocks:
            if self.line == 1:
                self._look_at_start(block)
            for words in coalesced(self._pieces(block)):
                self._warn_of_header(words)
                yield Batch(words)
            if self._failures:  # only their counts are wanted, so their places are not kept
                status, self._failures = np.array(self._failures, np.uint8), []
                yield Batch(Words.from_strings([""] * len(status)), status=status)
        if self._first_error and not self._has_words:
            raise self._first_error

    def _look_at_start(self, block: bytes) -> None:
        if _OCTAVE.match(block):
            raise ValueError(f"{self._name} is in Octave's own format; save it with csvwrite")
        if match := _NUMBERED_COLUMNS.match(block):
            self._doubtful_start = match[1].decode()

    def _warn_of_header(self, words: Words) -> None:
        if self._doubtful_start and words.lengths.max() > 2:
            self._notify(
                f"{self._name}, line 1: {self._doubtful_start!r} is read as a word, but may be the "
                "header that pandas writes; if so, save with header=False"
            )
            self._doubtful_start = ""

    def _pieces(self, block: bytes) -> Iterator[Words]:
        position = longest = 0
        strings: list[str] = []
        while position < len(block):
            second = block[position + 1 : position + 2]
            separator = ord(second) if second and second in b",;\t " else 0
            scan = native.scan_text(
                text=block, start=position, separator=separator, most_bytes=BATCH_BYTES
            )
            position, self.line, word = position + scan.consumed, self.line + scan.lines, None
            if not scan.consumed:
                end = block.index(b"\n", position)
                word = self._parse(str(memoryview(block)[position:end], errors="replace"))
                position, self.line = end + 1, self.line + 1
            lengths = np.frombuffer(scan.lengths, np.int32)
            if len(lengths) or word is not None:
                self._found_word()
            longest = max(longest, len(word or ""))
            if strings and (len(lengths) or len(strings) * longest > 8 * BATCH_BYTES):
                yield Words.from_strings(strings)
                strings, longest = [], len(word or "")
            if word is not None:
                strings.append(word)
            if len(lengths):
                rows = np.frombuffer(scan.packed, np.uint8, len(lengths) * scan.row_bytes)
                yield trusted(rows.reshape(-1, scan.row_bytes).copy(), lengths.copy())
        if strings:
            yield Words.from_strings(strings)

    def _parse(self, line: str) -> str | None:
        if self._takes_failures and line in STATUS_LABELS[1:]:
            self._failures.append(STATUS_LABELS.index(line))
            return None
        try:
            return parse_line(line)
        except StrayTextError as stray:
            place = f"{self._name}, line {self.line}"
            column = stray.column - line.startswith("\ufeff")
            error = ValueError(f"{place}, column {max(column, 1)}: {stray}")
        if self._has_words or not is_heading(line):
            raise error
        self._first_error = self._first_error or error
        if len(self._headings) == MOST_HEADINGS:
            raise self._first_error
        if has_index_column(line):
            raise ValueError(f"{place}: {INDEX_HINT}")
        self._headings.append((self.line, line.lstrip("\ufeff")[:41]))
        return None

    def _found_word(self) -> None:
        for number, text in () if self._has_words else self._headings:
            shown = text if len(text) <= 40 else f"{text[:37]}..."
            self._notify(f"{self._name}, line {number}: skipped the title or header {shown!r}")
        self._has_words = True
