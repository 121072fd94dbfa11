"""The backend "auto", for host batches: the CPU, joined by the current GPU where that pays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, TypeVar

from gcgpu._backends import opening, pacer, race, team
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.pieces import Call, Piece, PiecewiseBackend
from gcgpu._backends.protocol import Work
from gcgpu._backends.shape import Shape
from gcgpu._core.words import Words
from gcgpu._system.native import default_threads

T = TypeVar("T")


class AutoBackend(PiecewiseBackend):
    """What it learns is kept for the whole process."""

    name = "cpu"

    def __init__(self, threads: int | None) -> None:
        self._helper: int | None = None  # the GPU, while it shares the work
        self._later_words, self._most_seconds = 0.0, math.inf
        self._threads, self._cpu = threads, CpuBackend(threads)

    def prepare(self, work: Work) -> None:
        self._cpu.prepare(work)

    def compile_ahead(self, works: Iterable[Work]) -> list[Future[Any]]:
        """Compiling takes cores from the job, so a GPU must first have helped with other work."""
        number = race.helpful_gpu()
        return [] if number is None else opening.gpu_backend(number, None).compile_ahead(works)

    def expect(self, words: float, seconds: float = math.inf) -> None:
        self._later_words, self._most_seconds = words, seconds

    def host_memory(self) -> Callable[[int], Any] | None:
        return opening.gpu_backend(self._helper, None).host_memory() if self.gpus else None

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        """One word cannot be shared out, so there is nothing to measure by."""
        return self._cpu.candidates(shape, word, exact)

    def _share_out(self, call: Call[T]) -> list[Piece[T]]:
        own_race = race.race_for(call.work, self._threads, call.steps_per_word)
        pieces: list[Piece[T]] = []
        done, has_failed = 0, False
        self._cpu.prepare(call.work)
        while left := call.words - done:
            outlook = left, self._later_words, self._most_seconds
            shared = None if has_failed else own_race.shared_piece(*outlook)
            began = pacer.clock()
            if shared:
                number, size = shared
                cpu = team.Member.of(self._cpu, ("cpu", self._threads), call)
                gpu = team.Member.of(opening.gpu_backend(number, self._threads), number, call)
                pieces += team.share_out(call, range(done, done + size), [cpu, gpu])
                own_race.note_shared(number, size, pacer.clock() - began, gpu.error)
                has_failed = gpu.error is not None
            else:
                size = own_race.cpu_piece(left, self._threads or default_threads())
                rows = slice(done, done + size)
                pieces.append(Piece(rows, self._cpu.name, call.do(self._cpu, rows)))
                own_race.note_cpu(size, pacer.clock() - began)
            self._helper = shared[0] if shared and not has_failed else None
            done += size
        self.gpus = int(self._helper is not None)
        return pieces
