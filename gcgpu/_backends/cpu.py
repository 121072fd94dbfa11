"""The cpu backend: calls the compiled kernels."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gcgpu._backends.cases import most_cases
from gcgpu._backends.damage import Damage
from gcgpu._backends.outputs import new_result, new_words
from gcgpu._backends.protocol import Counts, Tally, Trial, Work, bit_strings
from gcgpu._backends.shape import Shape
from gcgpu._backends.tables import tables_of
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.native import native, processor
from gcgpu._base.results import DecodeResult
from gcgpu._base.words import Words


@lru_cache(maxsize=8)
def _prepared(shape: Shape) -> native.PreparedCode:
    return native.PreparedCode(shape=shape, tables=tables_of(shape), cases=most_cases(shape))


class Outlines(NamedTuple):
    first: Array
    last: Array
    deletions: Array
    insertions: Array
    flips: Array
    window: Array


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None = None, instruction_set: str | None = None) -> None:
        self._processor = processor(threads, instruction_set)

    def prepare(self, work: Work) -> None:
        if work.shape:
            _prepared(work.shape)

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        out = new_words(messages, shape.n) if out is None else out
        native.encode(
            processor=self._processor, code=_prepared(shape), messages=messages.data, out=out.data
        )
        out.lengths.fill(shape.n)
        return out

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        out = new_words(sent, damage.room_for(sent.data.shape[1])) if out is None else out
        native.transmit(
            processor=self._processor,
            damage=damage,
            seed=seed,
            start=start,
            sent=sent.data,
            lengths=sent.lengths,
            out=out.data,
            out_lengths=out.lengths,
        )
        return out

    def decode(
        self, shape: Shape, received: Words, exact: bool, out: DecodeResult | None = None
    ) -> DecodeResult:
        out = new_result(received, shape.k, self.name) if out is None else out
        native.decode(
            processor=self._processor,
            code=_prepared(shape),
            received=received.data,
            lengths=received.lengths,
            exact=exact,
            out=out.messages.data,
            out_lengths=out.messages.lengths,
            status=out.status,
        )
        return (
            out if out.backend == self.name else DecodeResult(out.messages, out.status, self.name)
        )

    def count(
        self, shape: Shape, received: Words, exact: bool, sent: Array, out: DecodeResult | None
    ) -> Counts:
        *by_status, miscorrections = native.count(
            processor=self._processor,
            code=_prepared(shape),
            received=received.data,
            lengths=received.lengths,
            exact=exact,
            sent=sent,
            out=out.messages.data if out else None,
            out_lengths=out.messages.lengths if out else None,
            status=out.status if out else None,
        )
        return Counts(np.array(by_status), miscorrections)

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        found = native.candidates(
            processor=self._processor,
            code=_prepared(shape),
            word=word.data,
            length=int(word.lengths[0]),
            exact=exact,
        )
        rows = np.frombuffer(found, np.uint32).reshape(-1, ceil_div(shape.k, 32))
        return bit_strings(rows, shape.k)

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally:
        tally = native.simulate(
            processor=self._processor,
            code=_prepared(trial.shape),
            damage=trial.damage,
            received_bytes=trial.received_bytes,
            seed=trial.seed,
            start=start,
            count=count,
            exact=trial.exact,
            locate=locate,
        )
        failed, miscorrected = (
            start + np.sort(np.frombuffer(rows, np.int64))
            for rows in (tally.failed, tally.miscorrected)
        )
        return Tally(tally.failures, tally.miscorrections, failed, miscorrected)

    # Only this backend forces failures. kernels/cpu/forcing/forcing.h describes both methods.

    def force_outlines(self, trial: Trial, outlines: Outlines, start: int) -> Array:
        out = np.empty(len(outlines.first))
        native.force_outlines(
            processor=self._processor,
            code=_prepared(trial.shape),
            outlines=Outlines(*(column.astype(np.int32) for column in outlines)),
            seed=trial.seed,
            start=start,
            out=out,
        )
        return out

    def force(self, trial: Trial, margin: int, start: int, count: int) -> Array:
        out = np.empty(count)
        native.force(
            processor=self._processor,
            code=_prepared(trial.shape),
            damage=trial.damage,
            margin=margin,
            seed=trial.seed,
            start=start,
            exact=trial.exact,
            out=out,
        )
        return out
