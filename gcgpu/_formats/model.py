"""What all file formats have in common."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from gcgpu._backends.buffers import Buffers
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array
from gcgpu._system.native import native, processor

BATCH_BYTES = 2**24
MOST_BATCH_WORDS = 2**20


Notify = Callable[[str], None]


class Batch(NamedTuple):
    words: Words
    sent: Array | None = None  # the packed messages that the words came from
    status: Array | None = None
    names: list[bytes] | None = None  # of reads
    reversed: Array | None = None  # whether each was decoded as its reverse complement
    clusters: list[Words] | None = None  # the reads of each word, which is itself empty
    letters: list[str] | None = None  # of reads as they stood, if asked for and any base is unknown
    numbers: Array | None = None  # of saved failures in their input, from 1
    inputs: Array | None = None  # and which of several inputs that was, from 1

    def rows(self, chosen: slice | Array) -> Batch:
        """Take a slice, or the rows of some numbers."""

        def taken(part: Any) -> Any:
            if isinstance(part, list) and not isinstance(chosen, slice):
                return [part[row] for row in chosen]
            return None if part is None else part[chosen]

        return Batch(*map(taken, self))


@dataclass(frozen=True)
class Origin:
    """Where a file's words came from. Only corpora record it."""

    kind: str = "words"  # or "codewords", "received", "decoded"
    code: Code | None = None
    channel: Channel | None = None
    seed: int | None = None
    check: str | None = None


@dataclass(frozen=True)
class Reading:
    """How a caller wants a file read."""

    code: Code | None = None  # that the words are for, which may call for longer lines than usual
    takes_failures: bool = False  # or else the mark of a word that failed to decode is an error
    keeps_letters: bool = False
    buffers: Buffers = field(default_factory=Buffers)
    processor: native.Processor = field(default_factory=processor)


class Source:
    """A file of words, or "-" for standard input. Each format derives its reader from this."""

    origin = Origin()
    count: int | None = None  # of words, if it is known before reading
    has_checksums = False
    has_sent = False  # whether its batches bring the messages that were sent

    def __init__(self, path: str, notify: Notify) -> None:
        self.path, self.notify = path, notify
        self.name = "standard input" if path == "-" else path

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        raise NotImplementedError

    @property
    def paths(self) -> list[str]:
        """The files that it reads, which no output may replace."""
        return [self.path]

    @property
    def name_for_output(self) -> str:
        """The name of the file that it is decoded into, in a folder of outputs."""
        return os.path.basename(self.path)

    def require_kind(self, refused: tuple[str, ...], wanted: str) -> None:
        if self.origin.kind in refused:
            held = "decoded messages" if self.origin.kind == "decoded" else "encoded words"
            raise ValueError(f"{self.name} holds {held}, not {wanted}")

    def facts(self) -> dict[str, str]:
        """List what `gcgpu info` shows of this format."""
        return {}


@dataclass(frozen=True)
class Destination:
    """What a writer is given."""

    stream: BinaryIO
    path: str
    compressed: bool
    origin: Origin
    width: int  # rows get room for at least this many bits
    processor: native.Processor


class Writer:
    keeps_names = False

    def write(self, batch: Batch) -> None:
        raise NotImplementedError

    def prepare(self, batch: Batch) -> Callable[[], None]:
        """Do what need not wait for earlier batches to be written, and give the rest of `write`."""
        return partial(self.write, batch)

    def finish(self) -> None:
        """Complete the output."""

    def close(self) -> None:
        """Release what the writer holds.

        This comes last, whether or not the output was finished.
        """


def batch_words(row_bytes: int) -> int:
    return min(max(BATCH_BYTES // max(row_bytes, 1), 1), MOST_BATCH_WORDS)


def cut_to(batches: Iterable[Batch], width: int) -> Generator[Batch, None, None]:
    """Cut batches so that they stay bounded as rows of so many bits, unless that is 0."""
    for batch in batches:
        step = batch_words(width // 8) if width else max(len(batch.words), 1)
        for first in range(0, len(batch.words), step):
            yield batch.rows(slice(first, first + step))


def coalesced(pieces: Iterable[Words]) -> Iterator[Words]:
    """Join small batches, but never so that one long word widens very many short ones."""
    held: list[Words] = []
    count = width = 0
    for piece in pieces:
        count, width = count + len(piece), max(width, piece.data.shape[1])
        if held and count * width > BATCH_BYTES:
            yield Words.concatenate(held)
            held, count, width = [], len(piece), piece.data.shape[1]
        held.append(piece)
    if held:
        yield Words.concatenate(held)
