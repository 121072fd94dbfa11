"""Importing CuPy, choosing its device, and turning its errors into ones that name the cause."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

INSTALL_HINT = (
    'in the gcgpu folder, run pip install ".[cuda13]", or ".[cuda12]" if nvidia-smi shows CUDA 12'
)
CACHE_HINT = "set CUPY_CACHE_DIR to a folder that can be written"

_ERROR_OUT_OF_MEMORY = 2  # of both the runtime and the driver


class CudaUnavailableError(RuntimeError):
    """There is no CuPy, driver or device. The message gives the cause and the fix."""


class CudaBrokenError(RuntimeError):
    """There is a device, but it cannot be used, for now or at all."""


class CudaKernelError(CudaBrokenError):
    """A kernel cannot be used, and trying again would not help."""


class CudaMismatchError(CudaKernelError):
    """A kernel gave a wrong answer."""


class CudaMemoryError(CudaBrokenError, MemoryError):
    """The device is too full."""


def import_cupy() -> ModuleType:
    try:
        return importlib.import_module("cupy")
    except Exception as error:  # it loads libraries, reads settings and creates folders
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise CudaUnavailableError(f"CuPy is not installed; {INSTALL_HINT}") from error
        hint = CACHE_HINT if isinstance(error, OSError) and error.filename else INSTALL_HINT
        cause = f"{type(error).__name__}: {str(error).strip()}"
        raise CudaUnavailableError(f"CuPy cannot be imported ({cause}); {hint}") from error


def is_cuda_error(error: BaseException) -> bool:
    cuda = import_cupy().cuda
    kinds = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.memory.OutOfMemoryError
    return isinstance(error, kinds)


def is_out_of_memory(error: BaseException) -> bool:
    """On the device, or of page-locked memory."""
    if isinstance(error, CudaMemoryError):
        return True
    is_full = isinstance(error, MemoryError) or getattr(error, "status", 0) == _ERROR_OUT_OF_MEMORY
    return is_full and is_cuda_error(error)


@contextmanager
def on_gpu(number: int | None = None) -> Iterator[None]:
    """Makes a GPU current, by default the one that already is, and explains CUDA's errors.

    CuPy's `with Device(...)` leaves by cudaSetDevice, which opens a context on the earlier device
    and fails if that one is taken. Restoring the thread's context opens nothing.
    """
    cuda = import_cupy().cuda
    try:
        earlier, context = cuda.runtime.getDevice(), cuda.driver.ctxGetCurrent()
        number = earlier if number is None else number
        cuda.runtime.setDevice(number)
        try:
            yield
        finally:
            if context or earlier != number:
                cuda.driver.ctxSetCurrent(context)
    except (MemoryError, RuntimeError) as error:
        if not is_cuda_error(error):
            raise
        name = "the GPU" if number is None else f"GPU {number}"
        if is_out_of_memory(error):
            raise CudaMemoryError(
                f"{name} has too little free memory ({error}); free some, pass fewer words at a "
                'time, or keep them on the host with backend="cpu"'
            ) from error
        raise CudaBrokenError(f"{name} cannot be used ({error}); see nvidia-smi") from error
