"""Importing CuPy, choosing its device, and turning its errors into ones that name the cause."""

import ctypes
import importlib
import os
import threading
from contextlib import suppress
from types import ModuleType, TracebackType

from gcgpu._system.background import is_in_background

INSTALL_HINT = (
    'in the gcgpu folder, run pip install ".[cuda13]", or ".[cuda12]" if nvidia-smi shows CUDA 12 '
    "or the card is older than Turing, as a V100 or a P100 is"
)
CACHE_HINT = "set CUPY_CACHE_DIR to a folder that can be written"

# The runtime and the driver number these alike.
_ERROR_OUT_OF_MEMORY, _ERROR_NOT_INITIALIZED = 2, 3


class CudaUnavailableError(RuntimeError):
    """There is no CuPy, driver or device. The message gives the cause and the fix."""


class CudaSetupError(CudaUnavailableError):
    """There may well be a GPU, but something about the installation keeps it from use."""


class CudaBrokenError(RuntimeError):
    """There is a device, but it cannot be used, for now or at all."""


class CudaKernelError(CudaBrokenError):
    """A kernel cannot be used, and trying again would not help."""


class CudaMismatchError(CudaKernelError):
    """A kernel gave a wrong answer."""


class CudaMemoryError(CudaBrokenError, MemoryError):
    """The device is too full."""


class _Process:
    cupy: ModuleType | None = None
    importing = threading.Lock()
    is_forked = False

    @classmethod
    def note_fork(cls) -> None:
        cls.importing, cls.is_forked = threading.Lock(), True


os.register_at_fork(after_in_child=_Process.note_fork)


def import_cupy() -> ModuleType:
    if _Process.cupy is None:
        with _Process.importing:
            _Process.cupy = _import_whole_cupy()
    return _Process.cupy


def start_driver(number: int | None = None) -> None:
    """Start the driver, and create the context of the numbered GPU.

    Each takes up to a second, for which CuPy would hold Python's lock and stall all other threads.
    If either fails, CuPy tries again, and says why.
    """
    with suppress(OSError, AttributeError):
        driver, device = ctypes.CDLL("libcuda.so.1"), ctypes.c_int()
        if driver.cuInit(0) or number is None or driver.cuDeviceGet(ctypes.byref(device), number):
            return
        driver.cuDevicePrimaryCtxRetain(ctypes.byref(ctypes.c_void_p()), device)


def _import_whole_cupy() -> ModuleType:
    try:
        cupy = importlib.import_module("cupy")
        # The folder that an uninstalled CuPy leaves behind imports too, as an empty package.
        _ = cupy.cuda.runtime.getDeviceCount, cupy.RawModule, cupy.ndarray
        # CuPy would load this on first use, which crashes if two threads get there together.
        _ = importlib.import_module("cupyx").empty_pinned
    except Exception as error:  # it loads libraries, reads settings and creates folders
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise CudaUnavailableError(f"CuPy is not installed; {INSTALL_HINT}") from error
        hint = CACHE_HINT if isinstance(error, OSError) and error.filename else INSTALL_HINT
        cause = f"{type(error).__name__}: {str(error).strip()}"
        kind = CudaUnavailableError if isinstance(error, AttributeError) else CudaSetupError
        raise kind(f"CuPy cannot be imported ({cause}); {hint}") from error
    return cupy


def advice_for(error: BaseException, otherwise: str = "see nvidia-smi") -> str:
    if _Process.is_forked and getattr(error, "status", 0) == _ERROR_NOT_INITIALIZED:
        return (
            "CUDA does not survive a fork, so start this process with "
            'multiprocessing.get_context("spawn")'
        )
    return otherwise


def is_cuda_error(error: BaseException) -> bool:
    cuda = import_cupy().cuda
    kinds = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.memory.OutOfMemoryError
    return isinstance(error, kinds)


def is_out_of_memory(error: BaseException) -> bool:
    """Tell whether an error is a lack of device memory, or of page-locked memory."""
    if isinstance(error, CudaMemoryError):
        return True
    is_full = isinstance(error, MemoryError) or getattr(error, "status", 0) == _ERROR_OUT_OF_MEMORY
    return is_full and is_cuda_error(error)


def smaller(size: int, error: Exception) -> int:
    """Halve a chunk size that ran out of memory. Any other error is raised again."""
    if size <= 1 or not is_out_of_memory(error):
        raise error
    return size // 2


class on_gpu:  # named as the function that it stands in for; a generator would slow each call
    """Makes a GPU current, by default the one that already is, and explains CUDA's errors.

    CuPy's `with Device(...)` leaves by cudaSetDevice, which opens a context on the earlier device
    and fails if that one is taken. Restoring the thread's context opens nothing. But a thread that
    had none can only go back by cudaSetDevice, so host batches for a named GPU run in the
    background, whose threads need not go back at all.
    """

    __slots__ = ("_earlier", "_number")

    def __init__(self, number: int | None = None) -> None:
        self._number = number
        self._earlier: tuple[int, int] | None = None  # the device and the context to go back to

    def __enter__(self) -> None:
        cuda = import_cupy().cuda
        try:
            earlier, context = cuda.runtime.getDevice(), cuda.driver.ctxGetCurrent()
            self._number = earlier if self._number is None else self._number
            if earlier != self._number or not context:
                cuda.runtime.setDevice(self._number)
            if earlier != self._number and (context or not is_in_background()):
                self._earlier = earlier, context
        except (MemoryError, RuntimeError) as error:
            self._explain(error)
            raise

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if self._earlier:
            self._go_back(*self._earlier)
        if error is not None:
            self._explain(error)

    @staticmethod
    def _go_back(number: int, context: int) -> None:
        cuda = import_cupy().cuda
        if context:
            cuda.driver.ctxSetCurrent(context)
            return
        with suppress(cuda.runtime.CUDARuntimeError):  # a device that is taken is of no use anyway
            cuda.runtime.setDevice(number)

    def _explain(self, error: BaseException) -> None:
        if not is_cuda_error(error):
            return
        name = "the GPU" if self._number is None else f"GPU {self._number}"
        if is_out_of_memory(error):
            raise CudaMemoryError(
                f"{name} has too little free memory ({error}); free some, pass fewer words at a "
                'time, or keep them on the host with backend="cpu"'
            ) from error
        raise CudaBrokenError(f"{name} cannot be used ({error}); {advice_for(error)}") from error
