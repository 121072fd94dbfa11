"""Making a GPU ready for some work in the background, and what that is likely to cost."""

from __future__ import annotations

from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from gcgpu._backends.kernel_cache import was_compiled
from gcgpu._backends.protocol import Work
from gcgpu._system.background import Daemons
from gcgpu._system.cuda import is_cupy_imported

if TYPE_CHECKING:
    from gcgpu._backends.cuda.backend import CudaBackend

# Rough times on one core. They decide only when the GPU is tried, never whether it is kept.
IMPORT_SECONDS, CONTEXT_SECONDS, COMPILE_SECONDS, CHECK_SECONDS = 1.0, 0.5, 3.0, 0.4
LEAST_SECONDS = 2 * CHECK_SECONDS  # no shorter job repays a GPU

_openers = Daemons(lambda: 1)
_with_context: set[int] = set()


class Opened(NamedTuple):
    number: int
    slowdown: float  # a first guess of the GPU's time over the CPU's


def gpu_backend(number: int | None, threads: int | None) -> CudaBackend:
    from gcgpu._backends.cuda.backend import CudaBackend

    return CudaBackend(number, threads)


def expected_seconds(work: Work) -> float:
    seconds = CHECK_SECONDS + (0 if is_cupy_imported() else IMPORT_SECONDS)
    seconds += 0 if _with_context else CONTEXT_SECONDS
    return seconds + (0 if was_compiled(work.operation, work.shape) else COMPILE_SECONDS)


class Opening:
    """First CuPy is loaded, since only then can a thread ask which GPU is its current one."""

    def __init__(self, work: Work) -> None:
        self._work, self._loading = work, _openers.submit(_load)
        self._gpus: dict[int, Future[Opened]] = {}

    def current_gpu(self) -> Opened | None:
        """Give this thread's GPU if it is ready, or raise the reason why it will not be."""
        if not self._loading.done():
            return None
        self._loading.result()
        if (number := gpu_backend(None, None).open().number) not in self._gpus:
            self._gpus[number] = _openers.submit(partial(_open, number, self._work))
        return self._gpus[number].result() if self._gpus[number].done() else None


def _load() -> None:
    from gcgpu._backends.cuda.device import device_count

    device_count()


def _open(number: int, work: Work) -> Opened:
    gpu = gpu_backend(number, None)
    gpu.prepare(work)
    _with_context.add(number)
    return Opened(number, gpu.slowdown(work))
