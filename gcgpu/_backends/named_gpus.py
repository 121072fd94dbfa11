"""The backends "cuda:all" and "cuda:N", for host batches. Each GPU works on a thread of its own."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from gcgpu._backends import opening, pacer, team
from gcgpu._backends.pieces import Call, Piece, PiecewiseBackend
from gcgpu._backends.protocol import Work
from gcgpu._system import background
from gcgpu._system.cuda import CudaBrokenError, CudaMemoryError
from gcgpu._system.native import processor

T = TypeVar("T")

MOST_REST_SECONDS = 60.0

_ready: set[tuple[int, Work]] = set()
# The last failure to prepare, and until when it stands. So a loop of calls does not pay for each.
_resting: dict[tuple[int, Work], tuple[CudaBrokenError, float]] = {}


class NamedGpus(PiecewiseBackend):
    """A GPU that fails is left out for the rest of the job. With none left, the job fails."""

    name = "cuda"

    def __init__(self, numbers: Sequence[int], threads: int | None) -> None:
        self.processor = processor(threads, is_shared=True)
        self._gpus = {n: opening.gpu_backend(n, self.processor, len(numbers)) for n in numbers}
        self._errors: dict[int, team.GpuError] = {}

    @property
    def gpus(self) -> int:  # type: ignore[override]
        return len(self._gpus)

    def prepare(self, work: Work) -> None:
        resting = {n: error for n in self._gpus if (error := _recent_failure(n, work))}
        if len(resting) < len(self._gpus):
            self._leave_out(resting)
        unready = [number for number in self._gpus if (number, work) not in _ready]
        errors = background.side_by_side([partial(self._prepare_one, n, work) for n in unready])
        self._leave_out({n: error for n, error in zip(unready, errors, strict=True) if error})

    def compile_ahead(self, works: Iterable[Work]) -> list[Future[Any]]:
        listed, compiling = list(works), []
        for number, gpu in list(self._gpus.items()):
            try:
                compiling += gpu.compile_ahead(listed)
            except CudaBrokenError as error:
                self._leave_out({number: error})
        return compiling

    def _share_out(self, call: Call[T]) -> list[Piece[T]]:
        self.prepare(call.work)
        members = {n: team.Member.of(gpu, n, call, False) for n, gpu in self._gpus.items()}
        pieces = team.share_out(call, range(call.words), list(members.values()))
        errors = {number: member.error for number, member in members.items() if member.error}
        _ready.difference_update((number, call.work) for number in errors)
        self._leave_out(errors)
        return pieces

    def _prepare_one(self, number: int, work: Work) -> CudaBrokenError | None:
        began = pacer.clock()
        try:
            self._gpus[number].prepare(work)
        except CudaBrokenError as error:
            rest = min(team.REST_FACTOR * (pacer.clock() - began), MOST_REST_SECONDS)
            _resting[number, work] = error, pacer.clock() + rest
            return error
        _ready.add((number, work))
        _resting.pop((number, work), None)
        return None

    def _leave_out(self, errors: dict[int, Any]) -> None:
        self._errors |= errors
        if not self._gpus.keys() - errors.keys():
            first, *others = all_errors = list(self._errors.values())
            if not others:
                raise first
            are_full = all(isinstance(error, MemoryError) for error in all_errors)
            raise (CudaMemoryError if are_full else CudaBrokenError)(
                "no GPU can be used:\n" + "\n".join(dict.fromkeys(map(str, all_errors)))
            ) from first
        for number, error in errors.items():
            del self._gpus[number]
            warnings.warn(f"gcgpu leaves out GPU {number}: {error}", RuntimeWarning, stacklevel=2)


def _recent_failure(number: int, work: Work) -> CudaBrokenError | None:
    error, until = _resting.get((number, work), (None, 0.0))
    return error if pacer.clock() < until else None
