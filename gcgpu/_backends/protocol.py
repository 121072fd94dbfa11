"""What a backend does.

Arguments are valid. Results live where the input lives, and go to `out` if that is given. A
check that is not `exact` is the code's other one: the paper's, or for the edit code the nearest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gcgpu._backends.damage import Damage
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.results import DecodeResult, Status
from gcgpu._base.words import Words, differing, trusted


class Trial(NamedTuple):
    shape: Shape
    damage: Damage
    exact: bool
    seed: int

    @property
    def received_bytes(self) -> int:
        return ceil_div(self.damage.room_for(ceil_div(self.shape.n, 8)), 8)


class Tally(NamedTuple):
    """Counts of bad words. If they were to be located, it also lists their numbers in order."""

    failures: int
    miscorrections: int
    failed: NDArray[np.int64]
    miscorrected: NDArray[np.int64]

    @classmethod
    def of_words(cls, failed: NDArray[np.int64], miscorrected: NDArray[np.int64]) -> Tally:
        return cls(len(failed), len(miscorrected), failed, miscorrected)

    @classmethod
    def of_result(cls, result: DecodeResult, messages: Words, start: int) -> Tally:
        """Tally a result on the host, whose first word has the number `start`."""
        bad = np.flatnonzero(differing(result.messages, messages))
        is_ok = result.status[bad] == Status.OK
        return cls.of_words(start + bad[~is_ok], start + bad[is_ok])

    @classmethod
    def total(cls, parts: Sequence[Tally]) -> Tally:
        none = np.zeros(0, np.int64)
        return cls(
            sum(part.failures for part in parts),
            sum(part.miscorrections for part in parts),
            np.concatenate([none, *(part.failed for part in parts)]),
            np.concatenate([none, *(part.miscorrected for part in parts)]),
        )

    def before(self, stop: int) -> Tally:
        failed, miscorrected = self.failed, self.miscorrected
        return Tally.of_words(failed[failed < stop], miscorrected[miscorrected < stop])


class Counts(NamedTuple):
    """How many decoded words had each outcome."""

    by_status: NDArray[np.int64]
    miscorrections: int

    @classmethod
    def of(cls, result: DecodeResult, sent: Array, k: int) -> Counts:
        """Count on the host, and compare with the packed rows of `sent` unless that is None."""
        wrong = result.status == Status.OK
        if sent is not None:
            wrong &= differing(result.messages, trusted(sent, np.full(len(sent), k, np.int32)))
        by_status = np.bincount(result.status, minlength=len(Status))
        return cls(by_status, 0 if sent is None else int(np.count_nonzero(wrong)))

    @classmethod
    def total(cls, parts: Sequence[Counts]) -> Counts:
        by_status = sum((part.by_status for part in parts), np.zeros(len(Status), np.int64))
        return cls(by_status, sum(part.miscorrections for part in parts))


class Work(NamedTuple):
    """A kind of call, as far as it decides which kernels run and how fast."""

    operation: Literal["encode", "transmit", "decode", "simulate"]
    shape: Shape | None = None
    damage: Damage | None = None
    exact: bool = True

    @classmethod
    def of(cls, trial: Trial) -> Work:
        return cls("simulate", trial.shape, trial.damage, trial.exact)


class Backend(Protocol):
    name: str

    def prepare(self, work: Work) -> None:
        """Does now what would slow down the first such call."""

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words: ...

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words: ...

    def decode(
        self, shape: Shape, received: Words, exact: bool, out: DecodeResult | None = None
    ) -> DecodeResult: ...

    def count(
        self, shape: Shape, received: Words, exact: bool, sent: Array, out: DecodeResult | None
    ) -> Counts:
        """Decodes a host batch, and compares with the packed rows of `sent` unless that is None.

        Without `out`, the messages are not kept.
        """

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]: ...

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally: ...


def bit_strings(messages: NDArray[np.uint32], k: int) -> list[str]:
    """Spell out the distinct rows of 32-bit limbs that the search kernels found, in order."""
    return sorted(set(Words(messages.astype(">u4").view(np.uint8), k).to_strings()))
