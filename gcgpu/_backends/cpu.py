"""The cpu backend: calls the compiled kernels."""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np

from gcgpu._backends.outputs import arrays_of, new_result, new_words
from gcgpu._backends.protocol import Backend, Trial, Work
from gcgpu._backends.stored import StoredWords
from gcgpu._backends.tables import tables_of
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, packed_arrays
from gcgpu._model.cases import most_cases
from gcgpu._model.counts import Counting, Counts, Decoded
from gcgpu._model.damage import Damage
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array
from gcgpu._system.native import native, processor


@lru_cache(maxsize=8)
def prepared(shape: Shape) -> native.PreparedCode:
    return native.PreparedCode(shape=shape, tables=tables_of(shape), cases=most_cases(shape))


class CpuBackend(Backend):
    name = "cpu"

    def __init__(
        self,
        threads: int | None = None,
        instruction_set: str | None = None,
        is_shared: bool = False,
    ) -> None:
        self.processor = processor(threads, instruction_set, is_shared)

    def prepare(self, work: Work) -> None:
        if work.shape:
            prepared(work.shape)

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        out = new_words(messages, shape.n) if out is None else out
        native.encode(
            processor=self.processor, code=prepared(shape), messages=messages.data, out=out.data
        )
        out.lengths.fill(shape.n)
        return out

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        out = new_words(sent, damage.room_for(sent.data.shape[1])) if out is None else out
        native.transmit(
            processor=self.processor,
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
        self,
        shape: Shape,
        received: Words,
        exact: bool,
        out: DecodeResult | None = None,
        counting: Counting | None = None,
    ) -> Decoded:
        if out is None and (counting is None or counting.keeps_messages):
            out = new_result(received, shape.k, self.name)
        elif out and out.backend != self.name:
            out = DecodeResult(out.messages, out.status, self.name)
        sent = None if counting is None else counting.sent
        sent = None if sent is None else np.ascontiguousarray(sent)
        # Spelt out, since building a list of arguments shows in a call on one word.
        data, lengths = packed_arrays(received)
        rows, row_lengths = packed_arrays(out.messages) if out else (None, None)
        status = out.status if out else None
        counts = native.decode(
            self.processor, prepared(shape), data, lengths, exact, sent, rows, row_lengths, status
        )
        return Decoded(self.name, out, counting and _counts_of(counts, 0))

    def decode_stored(
        self, shape: Shape, words: StoredWords, exact: bool, out: DecodeResult | None
    ) -> Counts:
        rows, lengths, status = arrays_of(out) if out else (None, None, None)
        call = partial(
            native.decode_columns,
            processor=self.processor,
            code=prepared(shape),
            lengths=words.lengths,
            exact=exact,
            out=rows,
            out_lengths=lengths,
            status=status,
        )
        return _counts_of(words.columns.walk(words.first, len(words), call), 0)

    def lists(self, shape: Shape, words: Words, exact: bool) -> tuple[Array, Array]:
        counts, messages = native.list_decode(
            processor=self.processor,
            code=prepared(shape),
            received=words.data,
            lengths=words.lengths,
            exact=exact,
        )
        return counts, messages.reshape(-1, ceil_div(shape.k, 8))

    def draw(
        self, trial: Trial, start: int, messages: Words, received: Words, numbers: Array = None
    ) -> None:
        """With `numbers`, it draws the words that lie so far after `start`."""
        native.draw(
            processor=self.processor,
            code=prepared(trial.shape),
            damage=trial.damage,
            seed=trial.seed,
            start=start,
            numbers=numbers,
            messages=messages.data,
            received=received.data,
            lengths=received.lengths,
        )
        messages.lengths.fill(trial.shape.k)

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Counts:
        counts = native.simulate(
            processor=self.processor,
            code=prepared(trial.shape),
            damage=trial.damage,
            received_bytes=trial.received_bytes,
            seed=trial.seed,
            start=start,
            count=count,
            exact=trial.exact,
            locate=locate,
        )
        return _counts_of(counts, start)


def _counts_of(counts: native.Counts, start: int) -> Counts:
    failed, miscorrected = (
        start + np.sort(np.frombuffer(rows, np.int64))
        for rows in (counts.failed, counts.miscorrected)
    )
    return Counts(np.array(counts.by_status), counts.miscorrections, failed, miscorrected)
