"""The backend "auto", for host batches: each piece goes to whichever processor its race picks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from gcgpu._backends import race
from gcgpu._backends.cases import decoding_steps
from gcgpu._backends.counts import Counting, Counts, Decoded
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.damage import Damage
from gcgpu._backends.outputs import new_result, new_words, rows_of
from gcgpu._backends.protocol import Backend, Trial, Work
from gcgpu._backends.shape import Shape
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words
from gcgpu._system.cuda import CudaBrokenError, CudaUnavailableError
from gcgpu._system.native import default_threads

T = TypeVar("T")


def gpu_backend(number: int | None, threads: int | None) -> Backend:
    from gcgpu._backends.cuda.backend import CudaBackend

    return CudaBackend(number, threads)


class AutoBackend(Backend):
    """Serves one job, on one thread. What it learns is kept for the whole process."""

    def __init__(self, threads: int | None) -> None:
        self.name = "cpu"  # the backend that did most of the last call
        self._leader: Backend | None = None  # the GPU, while it is the faster
        self._later_words, self._most_seconds = 0.0, math.inf
        self._threads, self._cpu = threads, CpuBackend(threads)

    def prepare(self, work: Work) -> None:
        self._cpu.prepare(work)

    def expect(self, words: float, seconds: float = math.inf) -> None:
        self._later_words, self._most_seconds = words, seconds

    def host_memory(self) -> Callable[[int], Any] | None:
        return self._leader.host_memory() if self._leader else None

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
        self,
        shape: Shape,
        received: Words,
        exact: bool,
        out: DecodeResult | None = None,
        counting: Counting | None = None,
    ) -> Decoded:
        if out is None and (counting is None or counting.keeps_messages):
            out = new_result(received, shape.k, "")

        def piece(engine: Backend, rows: slice) -> Counts:
            own = counting and counting.of_rows(rows)
            decoded = engine.decode(shape, received[rows], exact, out and rows_of(out, rows), own)
            return decoded.counts or Counts()

        work = Work("decode", shape, None, exact)
        parts = self._share_out(work, len(received), decoding_steps(shape), piece)
        result = out and DecodeResult(out.messages, out.status, self.name)
        return Decoded(self.name, result, counting and Counts.total(parts))

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        """One word cannot be shared out, so there is nothing to measure by."""
        return self._cpu.candidates(shape, word, exact)

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Counts:
        def piece(engine: Backend, rows: slice) -> Counts:
            return engine.simulate(trial, start + rows.start, rows.stop - rows.start, locate)

        steps = decoding_steps(trial.shape)
        return Counts.total(self._share_out(Work.of(trial), count, steps, piece))

    def _share_out(
        self, work: Work, total: int, steps_per_word: int, piece: Callable[[Backend, slice], T]
    ) -> list[T]:
        own_race, least = (
            race.race_for(work, self._threads, steps_per_word),
            self._threads or default_threads(),
        )
        parts: list[T] = []
        shares: Counter[str] = Counter()
        has_failed = False
        self._cpu.prepare(work)
        while (done := shares.total()) < total:
            outlook = total - done, self._later_words, self._most_seconds
            trial = None if has_failed else own_race.gpu_piece(*outlook)
            engine = gpu_backend(trial[0], self._threads) if trial else self._cpu
            size = trial[1] if trial else own_race.cpu_piece(total - done, least)
            began = race.clock()
            try:
                parts.append(piece(engine, slice(done, done + size)))
            except (CudaBrokenError, CudaUnavailableError) as error:
                own_race.give_up(error)
                has_failed = True
                continue
            (own_race.note_gpu if trial else own_race.note_cpu)(size, race.clock() - began)
            shares[engine.name] += size
            self._leader = engine if trial and own_race.gpu_leads else None
        self.name = max(shares, key=shares.__getitem__, default="cpu")
        return parts
