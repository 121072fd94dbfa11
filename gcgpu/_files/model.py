"""What all file formats have in common."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gcgpu._base.arrays import Array
from gcgpu._base.words import Words
from gcgpu._channels import Channel
from gcgpu._codes import Code

BATCH_BYTES = 2**24
MOST_BATCH_WORDS = 2**20


class Batch(NamedTuple):
    words: Words
    sent: Array | None = None  # the packed messages that the words came from
    status: Array | None = None

    def rows(self, chosen: slice) -> Batch:
        sent, status = (None if array is None else array[chosen] for array in self[1:])
        return Batch(self.words[chosen], sent, status)


@dataclass(frozen=True)
class Origin:
    """Where a file's words came from. Only corpora record it."""

    kind: str = "words"  # or "codewords", "received", "decoded"
    code: Code | None = None
    channel: Channel | None = None
    seed: int | None = None
    check: str | None = None


class Writer(Protocol):
    def write(self, batch: Batch) -> None: ...

    def finish(self) -> None: ...

    def close(self) -> None:
        """Called last, whether or not the output was finished."""


def batch_words(row_bytes: int) -> int:
    return min(max(BATCH_BYTES // max(row_bytes, 1), 1), MOST_BATCH_WORDS)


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
