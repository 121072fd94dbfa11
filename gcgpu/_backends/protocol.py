"""What a backend does.

Arguments are valid. Results live where the input lives, and go to `out` if that is given. A
check that is not `exact` is the code's other one: the paper's, or for the edit code the nearest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gcgpu._backends.damage import Damage
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.results import DecodeResult
from gcgpu._base.words import Words


class Trial(NamedTuple):
    shape: Shape
    damage: Damage
    exact: bool
    seed: int

    @property
    def received_bytes(self) -> int:
        return ceil_div(self.damage.room_for(ceil_div(self.shape.n, 8)), 8)


class Tally(NamedTuple):
    """If asked to locate, it lists the numbers of the words that it counts, in order."""

    failures: int
    miscorrections: int
    failed: NDArray[np.int64]
    miscorrected: NDArray[np.int64]

    @classmethod
    def of_words(cls, failed: NDArray[np.int64], miscorrected: NDArray[np.int64]) -> Tally:
        return cls(len(failed), len(miscorrected), failed, miscorrected)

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


class Backend(Protocol):
    name: str

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words: ...

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words: ...

    def decode(
        self, shape: Shape, received: Words, exact: bool, out: DecodeResult | None = None
    ) -> DecodeResult: ...

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]: ...

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally: ...


def bit_strings(messages: NDArray[np.uint32], k: int) -> list[str]:
    """The distinct rows of 32-bit words that the search kernels found, sorted."""
    return sorted(set(Words(messages.astype(">u4").view(np.uint8), k).to_strings()))
