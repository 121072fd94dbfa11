"""Making a GPU ready for some work in the background, and what that is likely to cost."""

from __future__ import annotations

from concurrent.futures import Future
from typing import NamedTuple

from gcgpu._backends.cache_marks import was_compiled
from gcgpu._backends.protocol import Work
from gcgpu._system.background import Daemons
from gcgpu._system.cuda import current_gpu, is_cupy_imported

# Rough times on one core. They decide only when the GPU is tried, never whether it is kept.
IMPORT_SECONDS, COMPILE_SECONDS, CHECK_SECONDS = 1.0, 3.0, 0.4
LEAST_SECONDS = 2 * CHECK_SECONDS  # no shorter job repays a GPU

_openers = Daemons(lambda: 1)


class Opened(NamedTuple):
    number: int
    slowdown: float  # a first guess of the GPU's time over the CPU's


def expected_seconds(work: Work) -> float:
    seconds = CHECK_SECONDS + (0 if is_cupy_imported() else IMPORT_SECONDS)
    return seconds + (0 if was_compiled(work.operation, work.shape) else COMPILE_SECONDS)


def start(work: Work) -> Future[Opened]:
    number = current_gpu()  # asked here, as each thread has its own

    def open_gpu() -> Opened:
        from gcgpu._backends.cuda.backend import CudaBackend

        gpu = CudaBackend(number)
        gpu.prepare(work)
        return Opened(number, gpu.slowdown(work))

    return _openers.submit(open_gpu)
