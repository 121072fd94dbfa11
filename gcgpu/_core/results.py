"""What decoding and simulation return."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from gcgpu._core.intervals import clopper_pearson
from gcgpu._core.public import public
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array
from gcgpu._system.bus import to_host
from gcgpu._system.cuda import import_cupy


@public
class Status(IntEnum):
    """The outcome of decoding one word. It compares with NumPy and CuPy arrays alike.

    Attributes:
        OK: One candidate.
        AMBIGUOUS: Several candidates: the paper's decoding failure.
        NO_MATCH: No candidate: the damage is outside the code's model.
        BAD_LENGTH: More bits lost or gained than the code allows.

    Example:
        >>> result = gcgpu.LocalizedCode(k=128).decode("0110")
        >>> (result.status == gcgpu.Status.BAD_LENGTH).tolist()
        [True]
    """

    OK = 0
    AMBIGUOUS = 1
    NO_MATCH = 2
    BAD_LENGTH = 3

    def __cupy_get_ndarray__(self) -> Array:
        """CuPy's operators take no subclass of int, but they do take this."""
        return import_cupy().asarray(np.uint8(self))


STATUS_LABELS = tuple(status.name.lower().replace("_", "-") for status in Status)


@public
@dataclass(frozen=True, eq=False, repr=False)
class DecodeResult:
    """Decoded words, where the input lived.

    Attributes:
        messages: One for each word; of length 0 if the word is not OK.
        status: An array of uint8 `Status` values.
        backend: The backend that ran: "cpu", "cuda" or "reference".
        reversed: With `both_strands`, an array of booleans: whether each word was decoded as its
            reverse complement. Otherwise None.

    Example:
        >>> code = gcgpu.LocalizedCode(k=16)
        >>> result = code.decode(code.encode("1100101001111000"), backend="cpu")
        >>> result.messages.to_strings(), result.status.tolist(), result.backend
        (['1100101001111000'], [0], 'cpu')
    """

    messages: Words
    status: Array
    backend: str
    reversed: Array = None

    def __repr__(self) -> str:
        counts = np.bincount(to_host(self.status), minlength=len(Status)).tolist()
        return f"<DecodeResult: {describe_statuses(counts)}, on {self.backend}>"


@public
@dataclass(frozen=True, eq=False)
class Corrections:
    """Where each received word differs from the codeword that it was decoded to.

    Each attribute is a NumPy array of int32, which is -1 where a word is not OK. Positions are
    bits of the codeword, and cover whole letters. An undamaged word has `start` = `stop` = n.

    Attributes:
        start: The length of the prefix that the two have in common.
        stop: n, less the suffix that they have in common after that prefix.
        edits: Their edit distance, in letters.

    Example:
        >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
        >>> received = "110010011100000001100110000001"
        >>> fixed = code.corrections(received, code.decode(received))
        >>> fixed.start.tolist(), fixed.stop.tolist(), fixed.edits.tolist()
        ([6], [10], [3])
    """

    start: Array
    stop: Array
    edits: Array


def describe_statuses(counts: Sequence[int]) -> str:
    listed = zip(counts, STATUS_LABELS, strict=False)
    return ", ".join(f"{count:,} {label}" for count, label in listed if count or label == "ok")


DETAILS = (
    *("ambiguous", "no_match", "bad_length", "candidates"),
    *("bits", "wrong_bits", "unknown_bits"),
)


@public
@dataclass(frozen=True, repr=False)
class Stats:
    """The counts of a simulation. Results for different words add with `+`.

    Attributes:
        words: Words decoded.
        failures: Words whose status is not OK.
        miscorrections: OK words with the wrong message.
        seconds: The time taken. `==` ignores it.
        backend: The backends that ran, joined by "+". `==` ignores it.
        details: Empty, unless all the words were run with `details=True`. Then it counts the words
            that were `ambiguous`, `no_match` and `bad_length`, the `candidates` of the ambiguous
            ones, and the `bits` of the messages with their `wrong_bits` and `unknown_bits`. The
            known bits of a word that failed are those of `Candidates.agreed`. `==` ignores it.
        knows_miscorrections: False if the sent messages were not there to compare with. Then
            `miscorrections` and the error rate are only the least that they can be.
        parts: Empty, unless `decode_file` read inputs of different codes or channels. Then it has
            the `Stats` of each kind, and the rates of the whole are NaN. `==` ignores it.

    Example:
        >>> total = gcgpu.Stats(words=600, failures=2) + gcgpu.Stats(words=400, failures=1)
        >>> total.failure_rate, [round(end, 4) for end in total.interval]
        (0.003, [0.0006, 0.0087])
    """

    words: int = 0
    failures: int = 0
    miscorrections: int = 0
    seconds: float = field(default=0.0, compare=False)
    backend: str = field(default="", compare=False)
    details: Mapping[str, int] = field(default_factory=dict, compare=False)
    knows_miscorrections: bool = field(default=True, compare=False)
    parts: Mapping[str, Stats] = field(default_factory=dict, compare=False)

    def _rate_of(self, count: int) -> float:
        return count / self.words if self.words and not self.parts else math.nan

    def _interval_of(self, count: int) -> tuple[float, float]:
        return (math.nan, math.nan) if self.parts else clopper_pearson(count, self.words)

    @property
    def failure_rate(self) -> float:
        """Failures per word, or NaN without words."""
        return self._rate_of(self.failures)

    @property
    def interval(self) -> tuple[float, float]:
        """The two-sided 95% Clopper-Pearson interval of the failure rate."""
        return self._interval_of(self.failures)

    @property
    def error_rate(self) -> float:
        """Failures and miscorrections per word: the frame error rate; NaN without words."""
        return self._rate_of(self.failures + self.miscorrections)

    @property
    def error_interval(self) -> tuple[float, float]:
        """The two-sided 95% Clopper-Pearson interval of the error rate."""
        return self._interval_of(self.failures + self.miscorrections)

    @property
    def bit_error_rate(self) -> float:
        """Wrong bits, and half of the unknown ones, per message bit; NaN without details."""
        if not (own := self.details) or not own["bits"]:
            return float("nan")
        return (own["wrong_bits"] + own["unknown_bits"] / 2) / own["bits"]

    def __repr__(self) -> str:
        if self.parts:
            return "\n".join(f"{kind}: {own!r}" for kind, own in self.parts.items())
        counts = f"{self.failures:,} failures and {self.miscorrections:,} miscorrections"
        name, rate, (low, high) = "error", self.error_rate, self.error_interval
        if not self.knows_miscorrections:
            counts = f"{self.failures:,} failures and unknown miscorrections"
            name, rate, (low, high) = "failure", self.failure_rate, self.interval
        rates = f", {name} rate {rate:.3g} [{low:.3g}, {high:.3g}]" if self.words else ""
        rates += f", bit error rate {self.bit_error_rate:.3g}" if self.details else ""
        return f"<Stats: {counts} in {self.words:,} words{rates}>"

    def to_dict(self) -> dict[str, Any]:
        """Flatten the counts, as a row of a table.

        Returns:
            The first five attributes, `failure_rate`, `interval_low` and `interval_high`, and the
            same three for errors: `error_rate`, `error_interval_low` and `error_interval_high`.
            Where miscorrections are unknown, they and those three are None. Any details follow,
            with `bit_error_rate`.

        Example:
            >>> gcgpu.Stats(words=1000, failures=3).to_dict()["failure_rate"]
            0.003
        """
        low, high = self.interval
        rates = {"failure_rate": self.failure_rate, "interval_low": low, "interval_high": high}
        low, high = self.error_interval
        errors = {"error_rate": self.error_rate}
        errors |= {"error_interval_low": low, "error_interval_high": high}
        names = "words", "failures", "miscorrections", "seconds", "backend"
        row = {name: getattr(self, name) for name in names} | rates | errors
        if not self.knows_miscorrections:
            row |= dict.fromkeys(["miscorrections", *errors])
        return row | (
            {**self.details, "bit_error_rate": self.bit_error_rate} if self.details else {}
        )

    def __add__(self, other: Stats) -> Stats:
        if not isinstance(other, Stats):
            return NotImplemented
        backends = {*self.backend.split("+"), *other.backend.split("+")} - {""}
        # Details of only some of the words would pass for those of all.
        details = [own.details for own in (self, other) if own.words or own.details]
        parts: dict[str, Stats] = {}
        for own in (self, other) if self.parts or other.parts else ():
            for kind, part in (own.parts or ({"other words": own} if own.words else {})).items():
                parts[kind] = parts.get(kind, Stats()) + part
        return Stats(
            self.words + other.words,
            self.failures + other.failures,
            self.miscorrections + other.miscorrections,
            self.seconds + other.seconds,
            "+".join(sorted(backends)),
            {name: sum(own[name] for own in details) for name in DETAILS}
            if details and all(details)
            else {},
            self.knows_miscorrections and other.knows_miscorrections,
            parts,
        )
