"""What decoding and simulation return."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from gcgpu._arrays import Array
from gcgpu._words import Words


class Status(IntEnum):
    """The outcome of decoding one word."""

    OK = 0
    """One candidate."""
    AMBIGUOUS = 1
    """Several candidates: the paper's decoding failure."""
    NO_MATCH = 2
    """No candidate: the damage is outside the code's model."""
    BAD_LENGTH = 3
    """Longer than a codeword, or more bits lost than the code allows."""


STATUS_LABELS = tuple(status.name.lower().replace("_", "-") for status in Status)


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """Decoded words, where the input lived. A word that is not OK has a message of length 0."""

    messages: Words
    status: Array
    """uint8 `Status` values."""
    backend: str
    """The backend that ran: "cpu", "cuda" or "reference"."""


@dataclass(frozen=True)
class Stats:
    """The counts of a simulation. Results for different words add with `+`."""

    words: int = 0
    failures: int = 0
    """Words whose status is not OK."""
    miscorrections: int = 0
    """OK words with the wrong message."""
    seconds: float = field(default=0.0, compare=False)
    backend: str = field(default="", compare=False)

    @property
    def failure_rate(self) -> float:
        return self.failures / self.words if self.words else float("nan")

    @property
    def interval(self) -> tuple[float, float]:
        """The two-sided 95% Clopper-Pearson interval of the failure rate."""
        from scipy.special import betaincinv

        successes = self.words - self.failures
        low = betaincinv(self.failures, successes + 1, 0.025) if self.failures else 0.0
        high = betaincinv(self.failures + 1, successes, 0.975) if successes else 1.0
        return float(low), float(high)

    def __add__(self, other: Stats) -> Stats:
        if not isinstance(other, Stats):
            return NotImplemented
        backends = {*self.backend.split("+"), *other.backend.split("+")} - {""}
        return Stats(
            self.words + other.words,
            self.failures + other.failures,
            self.miscorrections + other.miscorrections,
            self.seconds + other.seconds,
            "+".join(sorted(backends)),
        )
