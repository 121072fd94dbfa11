"""What decoding some batches of a file came to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from gcgpu._codes import Symptoms
from gcgpu._core.results import Stats, describe_statuses
from gcgpu._model.counts import Counts


@dataclass(frozen=True)
class Outcomes:
    counts: Counts = field(default_factory=Counts)
    compared: int = 0  # words, with the messages that were sent
    backends: frozenset[str] = frozenset()
    reversed: int | None = None  # reads, where both strands were tried
    symptoms: Symptoms = field(default_factory=Symptoms)
    seconds: float = 0.0

    def __add__(self, later: Outcomes) -> Outcomes:
        reversals = [count for count in (self.reversed, later.reversed) if count is not None]
        return Outcomes(
            Counts.total([self.counts, later.counts]),
            self.compared + later.compared,
            self.backends | later.backends,
            sum(reversals) if reversals else None,
            self.symptoms + later.symptoms,
            self.seconds + later.seconds,
        )

    @property
    def stats(self) -> Stats:
        stats = self.counts.stats(self.seconds, "+".join(sorted(self.backends)))
        return replace(stats, knows_miscorrections=self.compared == stats.words)

    def __str__(self) -> str:
        counts = self.counts
        text = f"{describe_statuses(counts.by_status.tolist())}; failures: {counts.failures:,}"
        if self.compared:
            text += f"; miscorrections: {counts.miscorrections:,}"
        if 0 < self.compared < counts.words:
            text += f" in the {self.compared:,} words whose messages are known"
        return text if self.reversed is None else f"{text}; reversed: {self.reversed:,}"
