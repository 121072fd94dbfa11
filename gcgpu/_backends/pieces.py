"""What a backend that has several processors does with a host batch: it cuts it into pieces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from gcgpu._backends.outputs import new_result, new_words, rows_of
from gcgpu._backends.protocol import Backend, Trial, Work
from gcgpu._backends.stored import StoredWords
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words
from gcgpu._model.cases import decoding_steps
from gcgpu._model.counts import Counting, Counts, Decoded
from gcgpu._model.damage import Damage
from gcgpu._model.shape import Shape

T = TypeVar("T")


class Call(NamedTuple, Generic[T]):
    """One call of a backend, of which any processor can do any rows."""

    work: Work
    words: int
    steps_per_word: int
    bus_bytes: int  # that a word takes to a GPU and back
    do: Callable[[Backend, slice], T]
    unit: int = 1  # pieces are best cut at multiples of this


class Piece(NamedTuple, Generic[T]):
    rows: slice
    backend: str
    answer: T


class PiecewiseBackend(Backend):
    """Serves one job, on one thread."""

    _busiest: str  # the name of the backend that did most of the last call

    def _share_out(self, call: Call[T]) -> list[Piece[T]]:
        """Have all rows done, in any order."""
        raise NotImplementedError

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        sent = new_words(messages, shape.n) if out is None else out

        def do(engine: Backend, rows: slice) -> Words:
            return engine.encode(shape, messages[rows], sent[rows])

        self._answers(
            Call(Work("encode", shape), len(messages), shape.n, _row_bytes(messages, sent), do)
        )
        return sent

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        room = damage.room_for(sent.data.shape[1])
        received = new_words(sent, room) if out is None else out

        def do(engine: Backend, rows: slice) -> Words:
            return engine.transmit(damage, sent[rows], seed, start + rows.start, received[rows])

        self._answers(
            Call(
                Work("transmit", None, damage), len(sent), room + 64, _row_bytes(sent, received), do
            )
        )
        return received

    def decode(
        self,
        shape: Shape,
        received: Words,
        exact: bool,
        out: DecodeResult | None = None,
        counting: Counting | None = None,
    ) -> Decoded:
        if out is None and (counting is None or counting.keeps_messages):
            out = new_result(received, shape.k, "")

        def do(engine: Backend, rows: slice) -> Counts:
            own = counting and counting.of_rows(rows)
            decoded = engine.decode(shape, received[rows], exact, out and rows_of(out, rows), own)
            return decoded.counts or Counts()

        work = Work("decode", shape, None, exact)
        bus_bytes = _row_bytes(received) + shape.k // 8 * (
            bool(out) + (counting is not None and counting.sent is not None)
        )
        parts = self._answers(Call(work, len(received), decoding_steps(shape), bus_bytes, do))
        result = out and DecodeResult(out.messages, out.status, self._busiest)
        return Decoded(self.name, result, counting and Counts.total(parts))

    def decode_stored(
        self, shape: Shape, words: StoredWords, exact: bool, out: DecodeResult | None
    ) -> Counts:
        def do(engine: Backend, rows: slice) -> Counts:
            return engine.decode_stored(shape, words[rows], exact, out and rows_of(out, rows))

        work, columns = Work("decode", shape, None, exact), words.columns
        bus_bytes = sum(columns.widths) + 4 + shape.k // 8 * bool(out)
        call = Call(work, len(words), decoding_steps(shape), bus_bytes, do, columns.height)
        return Counts.total(self._answers(call))

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Counts:
        def do(engine: Backend, rows: slice) -> Counts:
            return engine.simulate(trial, start + rows.start, rows.stop - rows.start, locate)

        call = Call(Work.of(trial), count, decoding_steps(trial.shape), 0, do)
        return Counts.total(self._answers(call))

    def _answers(self, call: Call[T]) -> list[T]:
        """Give the answers in the order of the words, which a stopping rule relies on."""
        pieces = sorted(self._share_out(call), key=lambda piece: piece.rows.start)
        shares: Counter[str] = Counter()
        for rows, backend, _ in pieces:
            shares[backend] += rows.stop - rows.start
        self.name = "+".join(sorted(shares)) or type(self).name
        self._busiest = max(shares, key=shares.__getitem__, default=self.name)
        return [piece.answer for piece in pieces]


def _row_bytes(*batches: Words) -> int:
    return sum(words.data.shape[1] + 4 for words in batches)
