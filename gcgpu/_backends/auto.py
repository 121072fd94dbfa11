"""The backend "auto", for host batches: each piece goes to whichever processor its race picks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from gcgpu._backends import race
from gcgpu._backends.cases import decoding_steps
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.damage import Damage
from gcgpu._backends.outputs import new_result, new_words, rows_of
from gcgpu._backends.protocol import Backend, Counts, Tally, Trial, Work
from gcgpu._backends.shape import Shape
from gcgpu._base.arrays import Array
from gcgpu._base.cuda import CudaBrokenError, CudaUnavailableError
from gcgpu._base.native import default_threads
from gcgpu._base.results import DecodeResult
from gcgpu._base.words import Words

T = TypeVar("T")


def gpu_backend(number: int | None, threads: int | None) -> Backend:
    from gcgpu._backends.cuda.backend import CudaBackend

    return CudaBackend(number, threads)


class AutoBackend:
    """Serves one job, on one thread. What it learns is kept for the whole process."""

    def __init__(self, threads: int | None) -> None:
        self.name = "cpu"  # the backend that did most of the last call
        self.leading_gpu: int | None = None  # the GPU's number, while it is the faster
        # The job tells here how much work will follow the call at hand.
        self.later_words, self.most_seconds = 0.0, math.inf
        self._threads, self._cpu = threads, CpuBackend(threads)

    def prepare(self, work: Work) -> None:
        self._cpu.prepare(work)

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        sent = new_words(messages, shape.n) if out is None else out
        self._share_out(
            Work("encode", shape),
            len(messages),
            shape.n,
            lambda engine, rows: engine.encode(shape, messages[rows], sent[rows]),
        )
        return sent

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        room = damage.room_for(sent.data.shape[1])
        received = new_words(sent, room) if out is None else out
        self._share_out(
            Work("transmit", None, damage),
            len(sent),
            room + 64,
            lambda engine, rows: engine.transmit(
                damage, sent[rows], seed, start + rows.start, received[rows]
            ),
        )
        return received

    def decode(
        self, shape: Shape, received: Words, exact: bool, out: DecodeResult | None = None
    ) -> DecodeResult:
        result = out or new_result(received, shape.k, "")
        self._share_out(
            Work("decode", shape, None, exact),
            len(received),
            decoding_steps(shape),
            lambda engine, rows: engine.decode(shape, received[rows], exact, rows_of(result, rows)),
        )
        return DecodeResult(result.messages, result.status, self.name)

    def count(
        self, shape: Shape, received: Words, exact: bool, sent: Array, out: DecodeResult | None
    ) -> Counts:
        def piece(engine: Backend, rows: slice) -> Counts:
            own_sent = None if sent is None else sent[rows]
            return engine.count(shape, received[rows], exact, own_sent, out and rows_of(out, rows))

        work = Work("decode", shape, None, exact)
        return Counts.total(self._share_out(work, len(received), decoding_steps(shape), piece))

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        """One word cannot be shared out, so there is nothing to measure by."""
        return self._cpu.candidates(shape, word, exact)

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally:
        def piece(engine: Backend, rows: slice) -> Tally:
            return engine.simulate(trial, start + rows.start, rows.stop - rows.start, locate)

        steps = decoding_steps(trial.shape)
        return Tally.total(self._share_out(Work.of(trial), count, steps, piece))

    def _share_out(
        self, work: Work, total: int, steps_per_word: int, piece: Callable[[Backend, slice], T]
    ) -> list[T]:
        own_race, least = race.race_for(work, self._threads), self._threads or default_threads()
        parts: list[T] = []
        shares: Counter[str] = Counter()
        has_failed = False
        self._cpu.prepare(work)
        while (done := shares.total()) < total:
            outlook = total - done, self.later_words, self.most_seconds
            trial = None if has_failed else own_race.gpu_piece(*outlook)
            engine = gpu_backend(trial[0], self._threads) if trial else self._cpu
            size = trial[1] if trial else own_race.cpu_piece(total - done, steps_per_word, least)
            began = race.clock()
            try:
                parts.append(piece(engine, slice(done, done + size)))
            except (CudaBrokenError, CudaUnavailableError) as error:
                own_race.give_up(error)
                has_failed = True
                continue
            (own_race.note_gpu if trial else own_race.note_cpu)(size, race.clock() - began)
            shares[engine.name] += size
            self.leading_gpu = trial[0] if trial and own_race.gpu_leads else None
        self.name = max(shares, key=shares.__getitem__, default="cpu")
        return parts
