"""The counts of decoded words."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gcgpu._backends.protocol import Counts
from gcgpu._base.arrays import Array
from gcgpu._base.packing import MAX_WORD_BITS
from gcgpu._base.results import Stats, Status, describe_statuses
from gcgpu._codes import Code
from gcgpu._codes.hints import Seen


@dataclass
class Outcomes:
    by_status: Array = field(default_factory=lambda: np.zeros(len(Status), np.int64))
    miscorrections: int | None = None  # unknown without the sent messages
    shortest: int = MAX_WORD_BITS  # of the words that were measured
    longest: int = 0
    backends: set[str] = field(default_factory=set)
    seconds: float = 0.0
    reversed: int | None = None  # reads, where both strands were tried
    is_dna: bool = False
    hint: str = ""  # of why many words failed

    def measure(self, lengths: Array) -> None:
        self.shortest = int(lengths.min(initial=self.shortest))
        self.longest = int(lengths.max(initial=self.longest))

    def count(self, status: Array) -> None:
        self.by_status += [np.count_nonzero(status == value) for value in range(len(Status))]

    def add(self, counts: Counts, were_compared: bool, backend: str) -> None:
        self.by_status += counts.by_status
        self.backends.add(backend)
        if were_compared:
            self.miscorrections = (self.miscorrections or 0) + counts.miscorrections

    def include(self, other: Outcomes) -> None:
        self.by_status += other.by_status
        if other.miscorrections is not None:
            self.miscorrections = (self.miscorrections or 0) + other.miscorrections
        self.shortest, self.longest = (
            min(self.shortest, other.shortest),
            max(self.longest, other.longest),
        )
        self.backends |= other.backends
        self.hint, self.is_dna = self.hint or other.hint, self.is_dna or other.is_dna
        if other.reversed is not None:
            self.reversed = (self.reversed or 0) + other.reversed

    def why_many_failed(self, code: Code) -> str:
        seen = Seen(self.stats.words, self.shortest, self.longest, self.is_dna)
        return self.hint or (code._why_all_fail(seen) if self.is_hopeless else "")

    @property
    def is_hopeless(self) -> bool:
        return bool(self.by_status.any() and not self.by_status[: Status.NO_MATCH].any())

    @property
    def stats(self) -> Stats:
        words, ok = int(self.by_status.sum()), int(self.by_status[Status.OK])
        backend = "+".join(sorted(self.backends))
        return Stats(words, words - ok, self.miscorrections or 0, self.seconds, backend)

    def __str__(self) -> str:
        text = f"{describe_statuses(self.by_status.tolist())}; failures: {self.stats.failures:,}"
        if self.miscorrections is not None:
            text += f"; miscorrections: {self.miscorrections:,}"
        return text if self.reversed is None else f"{text}; reversed: {self.reversed:,}"
