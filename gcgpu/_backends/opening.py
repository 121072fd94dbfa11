"""Making the current GPU ready for some work in the background, while the CPU goes on."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING

from gcgpu._backends import pacer
from gcgpu._backends.protocol import Work
from gcgpu._system.background import Daemons
from gcgpu._system.cuda import (
    CudaBrokenError,
    CudaKernelError,
    CudaSetupError,
    CudaUnavailableError,
)
from gcgpu._system.native import native

if TYPE_CHECKING:
    from gcgpu._backends.cuda.backend import CudaBackend

RETRY_SECONDS = 60.0  # after the GPU was busy or full

_openers = Daemons(lambda: 1)
_under_way: dict[Hashable, Future[object]] = {}
_closed_until: dict[Work, float] = {}
_warned: set[str] = set()


def gpu_backend(
    number: int | None, processor: native.Processor | None = None, gpus: int = 1
) -> CudaBackend:
    from gcgpu._backends.cuda.backend import CudaBackend

    return CudaBackend(number, processor, gpus)


def is_open() -> bool:
    """Tell, without importing CuPy, whether this process has run a kernel of ours."""
    device = sys.modules.get("gcgpu._gpu.device")
    return hasattr(device, "is_any_in_use") and device.is_any_in_use()  # type: ignore[union-attr]


def is_hopeless(work: Work) -> bool:
    return _closed_until.get(work) == math.inf


def ready_gpu(work: Work, may_open: bool) -> int | None:
    """Give the number of this thread's GPU, if that can do the work at once."""
    if pacer.clock() < _closed_until.get(work, -math.inf):
        return None
    try:
        # Only once CuPy is loaded can a thread ask which GPU is its current one.
        if not (is_open() or (may_open and _is_done("CuPy", _load_cupy))):
            return None
        gpu = gpu_backend(number := gpu_backend(None).open().number)
        is_ready = gpu.is_ready(work) or (
            may_open and _is_done((number, work), partial(gpu.prepare, work))
        )
    except (CudaBrokenError, CudaUnavailableError) as error:
        give_up(work, error)
        return None
    return number if is_ready else None


def give_up(work: Work, error: Exception) -> None:
    is_final = isinstance(error, CudaKernelError | CudaUnavailableError)
    _closed_until[work] = math.inf if is_final else pacer.clock() + RETRY_SECONDS
    warn_of_fallback(error)


def warn_of_fallback(error: Exception) -> None:
    """Warn that the CPU does the work, unless the machine simply has no GPU."""
    if isinstance(error, CudaBrokenError | CudaSetupError) and str(error) not in _warned:
        _warned.add(str(error))
        warnings.warn(f"gcgpu is using the CPU: {error}", RuntimeWarning, stacklevel=2)


def _is_done(key: Hashable, job: Callable[[], object]) -> bool:
    """Start the job unless it has been. If it failed, raise its error, and forget it."""
    future = _under_way.get(key) or _under_way.setdefault(key, _openers.submit(job))
    if future.done() and (error := future.exception()):
        _under_way.pop(key, None)
        raise error
    return future.done() and not future.exception()


def _load_cupy() -> None:
    from gcgpu._gpu.device import device_count

    device_count()
