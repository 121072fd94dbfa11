"""What a sequencer does beside editing: it copies strands, turns them round, and mixes them."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gcgpu._core.words import Words
from gcgpu._formats.model import Batch, batch_words
from gcgpu._system.arrays import Array

MOST_COPIES = 10_000
# Each choice has a stream of its own, apart from the seed's messages. docs/formats.md fixes them.
_COPIES, _ORIENTATION, _ORDER = (number << 62 for number in (1, 2, 3))


@dataclass(frozen=True)
class Sequencer:
    seed: int
    copies: float | None = None  # the mean of a Poisson number; exactly one if None
    either_strand: bool = False
    shuffles: bool = False

    def __post_init__(self) -> None:
        if self.copies is not None and not 0 < self.copies <= MOST_COPIES:
            raise ValueError(f"--copies {self.copies:g} must be over 0 and at most {MOST_COPIES:,}")

    @property
    def is_idle(self) -> bool:
        return self == Sequencer(self.seed)

    def copied(self, batches: Iterator[Batch]) -> Generator[Batch, None, None]:
        if self.copies is None:
            yield from batches
            return
        thresholds, first = _poisson_sums(self.copies), 0
        for batch in batches:
            fractions = (self._draw(_COPIES, first, len(batch.words)) >> np.uint64(11)) / 2**53
            ends = np.searchsorted(thresholds, fractions, side="right").cumsum()
            step, total = batch_words(batch.words.data.shape[1]), int(ends.max(initial=0))
            for start in range(0, total, step):
                reads = np.arange(start, min(start + step, total))
                yield _taken(batch, np.searchsorted(ends, reads, side="right"))
            first += len(batch.words)

    def oriented(self, reads: Words, first: int) -> Words:
        if not self.either_strand:
            return reads
        is_turned = self._draw(_ORIENTATION, first, len(reads)) >= 2**63
        both = Words.concatenate([reads, reads.reverse_complement()])
        return both[np.arange(len(reads)) + len(reads) * is_turned]

    def ordered(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Yield the reads in their order, or shuffled, which holds all of them in memory."""
        if not self.shuffles:
            yield from batches
            return
        # Copies, because a reader may use a batch's memory again.
        held = [_taken(batch, np.arange(len(batch.words))) for batch in batches]
        if not held:
            return
        whole = Batch(*map(_joined, zip(*held, strict=True)))
        order = np.argsort(self._draw(_ORDER, 0, len(whole.words)), kind="stable")
        step = batch_words(whole.words.data.shape[1])
        for start in range(0, len(order), step):
            yield _taken(whole, order[start : start + step])

    def _draw(self, choice: int, first: int, count: int) -> Array:
        bits = Words.random(count, 64, self.seed ^ choice, start=first)
        return np.ascontiguousarray(bits.data).view(">u8")[:, 0].astype(np.uint64)


def _poisson_sums(mean: float) -> Array:
    """The chances of at most 0, 1, 2, ... copies."""
    counts = range(int(mean + 10 * math.sqrt(mean) + 30))
    return np.cumsum([math.exp(n * math.log(mean) - mean - math.lgamma(n + 1)) for n in counts])


def _taken(batch: Batch, rows: Array) -> Batch:
    def take(part: Any) -> Any:
        return [part[row] for row in rows.tolist()] if isinstance(part, list) else part[rows]

    parts: list[Any] = [None if part is None else take(part) for part in batch]
    return Batch(*parts)


def _joined(parts: tuple[Any, ...]) -> Any:
    if any(part is None for part in parts):
        return None
    if isinstance(parts[0], list):
        return [name for part in parts for name in part]
    return Words.concatenate(parts) if isinstance(parts[0], Words) else np.concatenate(parts)
