"""The backend "auto", for host batches: the CPU, joined by the current GPU where that pays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, TypeVar

from gcgpu._backends import opening, pacer, team
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.pieces import Call, Piece, PiecewiseBackend
from gcgpu._backends.protocol import Trial, Work
from gcgpu._core.words import Words
from gcgpu._model.shape import Shape

T = TypeVar("T")

BUS_BYTES_PER_SECOND = 25e9  # of PCIe 4
LEAST_GAIN = 2  # of the bus over the CPU; feeding a GPU takes time from the CPU too
LONG_JOB_SECONDS = 1.0  # about what importing CuPy and starting a card take
_TELLING_SECONDS = 0.02  # of work, before the rest of a job is judged by it

_cpu_seconds: dict[tuple[str, Shape | None], float] = defaultdict(float)  # so far, by operation


class AutoBackend(PiecewiseBackend):
    name = "cpu"

    def __init__(self, threads: int | None, words: int = 0) -> None:
        """`words` are those of the whole job, if it is sure to have more than one call."""
        self._cpu, self._words_left = CpuBackend(threads, is_shared=True), words
        self.processor = self._cpu.processor

    def prepare(self, work: Work) -> None:
        self._cpu.prepare(work)

    def compile_ahead(self, works: Iterable[Work]) -> list[Future[Any]]:
        """Compiling takes cores from the job, so the GPU must be open already."""
        return (
            opening.gpu_backend(None, self.processor).compile_ahead(works)
            if opening.is_open()
            else []
        )

    def draw(self, trial: Trial, start: int, messages: Words, received: Words) -> None:
        """The CPU draws words about as fast as the bus could bring them."""
        self._cpu.draw(trial, start, messages, received)

    def _share_out(self, call: Call[T]) -> list[Piece[T]]:
        cpu, rows = team.Member.of(self._cpu, "cpu", call, True), range(call.words)
        self._words_left, pieces = max(self._words_left - call.words, 0), list[Piece[T]]()
        self._cpu.prepare(call.work)
        while rows and (number := self._gpu_for(call, cpu.speed, len(rows))) is None:
            size = len(rows) if opening.is_hopeless(call.work) else cpu.speed.largest_piece(call)
            size, began = size + -size % call.unit, pacer.clock()
            pieces.append(cpu.do(call, rows[:size]))
            _cpu_seconds[call.work[:2]] += pacer.clock() - began
            rows = rows[size:]
        if rows:
            gpu = team.Member.of(opening.gpu_backend(number, self.processor), number, call, True)
            pieces += team.share_out(call, rows, [cpu, gpu])
            if gpu.error:
                opening.give_up(call.work, gpu.error)
        self.gpus = int(bool(rows))
        return pieces

    def _gpu_for(self, call: Call[T], cpu: team.Speed, left: int) -> int | None:
        """Give the GPU's number if it is ready and can pay. For a long job, start to open it."""
        pace = cpu.seconds / cpu.words if cpu.is_known else 0
        if pace < LEAST_GAIN * call.bus_bytes / BUS_BYTES_PER_SECOND:
            return None
        so_far = _cpu_seconds[call.work[:2]]
        to_come = (left + self._words_left) * pace * (so_far >= _TELLING_SECONDS)
        return opening.ready_gpu(call.work, may_open=so_far + to_come > LONG_JOB_SECONDS)
