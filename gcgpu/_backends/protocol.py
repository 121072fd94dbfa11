"""What a backend does.

Arguments are valid. Results live where the input lives, and go to `out` if that is given. A
check that is not `exact` is the code's other one: the paper's, or for the edit code the nearest.
"""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Future
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from gcgpu._backends.stored import StoredWords
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, draw, trusted
from gcgpu._model.counts import Counting, Counts, Decoded
from gcgpu._model.damage import Damage
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array
from gcgpu._system.native import native


class Trial(NamedTuple):
    shape: Shape
    damage: Damage
    exact: bool
    seed: int

    @property
    def received_bytes(self) -> int:
        return ceil_div(self.damage.room_for(ceil_div(self.shape.n, 8)), 8)


class Work(NamedTuple):
    """A kind of call, as far as it decides which kernels run and how fast."""

    operation: Literal["encode", "transmit", "decode", "simulate"]
    shape: Shape | None = None
    damage: Damage | None = None
    exact: bool = True

    @classmethod
    def of(cls, trial: Trial) -> Work:
        return cls("simulate", trial.shape, trial.damage, trial.exact)


class Backend:
    name: str  # of the processors that did the last call, joined by "+"
    gpus = 0  # how many share its work
    processor: native.Processor  # for all that its job does on the host

    def prepare(self, work: Work) -> None:
        """Do now what would slow down the first such call."""

    def compile_ahead(self, works: Iterable[Work]) -> list[Future[Any]]:
        """Start compiling for later calls, if that is likely to pay."""
        return []

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        raise NotImplementedError

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        raise NotImplementedError

    def decode(
        self,
        shape: Shape,
        received: Words,
        exact: bool,
        out: DecodeResult | None = None,
        counting: Counting | None = None,
    ) -> Decoded:
        raise NotImplementedError

    def decode_stored(
        self, shape: Shape, words: StoredWords, exact: bool, out: DecodeResult | None
    ) -> Counts:
        """Read, decode and count. Without `out`, the messages are not kept."""
        data, *sent = words.read(self.processor, partial(np.empty, dtype=np.uint8))
        counting = Counting(sent[0] if sent else None, out is not None)
        counts = self.decode(shape, trusted(data, words.lengths), exact, out, counting).counts
        assert counts is not None
        return counts

    def draw(self, trial: Trial, start: int, messages: Words, received: Words) -> None:
        """Fill two host batches with what `simulate` draws, from the word of this number on."""
        sent = self.encode(
            trial.shape, draw(self.processor, trial.shape.k, trial.seed, start, messages)
        )
        self.transmit(trial.damage, sent, trial.seed, start, received)

    def lists(self, shape: Shape, words: Words, exact: bool) -> tuple[Array, Array]:
        """Give the number of each word's candidates, and all of them in order as packed rows."""
        raise NotImplementedError

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Counts:
        raise NotImplementedError
