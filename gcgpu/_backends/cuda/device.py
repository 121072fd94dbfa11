"""One GPU, with what is cached for it: modules, tables and streams."""

from __future__ import annotations

import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

from gcgpu._arrays import INSTALL_HINT, Array, import_cupy
from gcgpu._backends.cuda.source import OPTIONS, Module
from gcgpu._backends.protocol import CudaBrokenError, CudaUnavailableError
from gcgpu._shape import Shape
from gcgpu._tables import tables_of

T = TypeVar("T")

_ERROR_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation
_ERROR_INSUFFICIENT_DRIVER = 35

_lock = threading.RLock()
_gpus: dict[int, Gpu] = {}
_unavailable: list[str] = []  # remembered, as a failing import is slow


class CudaMemoryError(CudaBrokenError, MemoryError):
    """Not even one word fits."""


class Gpu:
    """Its methods must be called with the device current."""

    def __init__(self, cupy: ModuleType, number: int) -> None:
        self.cupy = cupy
        self.number = number
        self.processors: int = cupy.cuda.Device(number).attributes["MultiProcessorCount"]
        self._cache: dict[Any, Any] = {}

    def current(self) -> Any:
        """A context in which this device is current."""
        return self.cupy.cuda.Device(self.number)

    def once(self, key: Any, make: Callable[[], T]) -> T:
        """Cache what `make` returns, or the CudaBrokenError that it raises."""
        with _lock:
            if key not in self._cache:
                try:
                    self._cache[key] = make()
                except CudaMemoryError:
                    raise  # memory may come free
                except CudaBrokenError as error:
                    self._cache[key] = error
            if isinstance(self._cache[key], CudaBrokenError):
                raise self._cache[key].with_traceback(None)
            return cast(T, self._cache[key])

    def kernel(self, module: Module, name: str) -> Any:
        def load() -> Any:
            try:
                raw = self.once(
                    module, lambda: self.cupy.RawModule(code=module.source(), options=OPTIONS)
                )
                return raw.get_function(name)
            except Exception as error:  # NVRTC, the driver and the library loader all differ
                raise CudaBrokenError(
                    f"{module.file}.cu did not compile on GPU {self.number}: {str(error).strip()}\n"
                    f"If NVRTC or a CUDA header is missing, {INSTALL_HINT}; "
                    "otherwise please report the output of `gcgpu doctor`."
                ) from error

        return self.once((module, name), load)

    def tables(self, shape: Shape) -> Array:
        def upload() -> Array:
            tables = self.cupy.asarray(tables_of(shape).data)
            self.cupy.cuda.get_current_stream().synchronize()  # other streams will read them
            return tables

        return self.once(shape, upload)

    def streams(self, count: int) -> list[Any]:
        """Reused, since CuPy's memory pool keeps freed blocks apart by stream."""
        return self.once(
            ("streams", count),
            lambda: [self.cupy.cuda.Stream(non_blocking=True) for _ in range(count)],
        )

    def spare_bytes(self) -> int:
        """What one call may allocate; the rest is left to the user's program."""
        free, _ = self.cupy.cuda.runtime.memGetInfo()
        return int(free + self.cupy.get_default_memory_pool().free_bytes()) // 2

    def smaller(self, size: int, error: Exception) -> int:
        """Half of a chunk size that ran out of memory. Any other error is raised again."""
        if not is_out_of_memory(error):
            raise error
        if size <= 1:
            raise self.out_of_memory() from error
        return size // 2

    def out_of_memory(self) -> CudaMemoryError:
        return CudaMemoryError(
            f'GPU {self.number} has too little free memory; free some, or use backend="cpu"'
        )


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "status", 0) == _ERROR_OUT_OF_MEMORY


def device_count() -> int:
    """One or more; otherwise raises with the cause and the fix."""
    if not _unavailable:
        try:
            return _count_devices()
        except RuntimeError as error:
            _unavailable.append(f"the cuda backend is unavailable: {error}")
    raise CudaUnavailableError(_unavailable[0])


def open_gpu(number: int | None) -> Gpu:
    """The numbered GPU, or the current one."""
    count = device_count()
    if number is not None and number >= count:
        raise CudaUnavailableError(f"there is no GPU {number}; use cuda:0 to cuda:{count - 1}")
    cupy = import_cupy()
    try:
        with _lock:
            number = cupy.cuda.runtime.getDevice() if number is None else number
            if number not in _gpus:
                _gpus[number] = Gpu(cupy, number)
            return _gpus[number]
    except RuntimeError as error:
        raise CudaBrokenError(f"the GPU cannot be opened ({error}); see nvidia-smi") from error


def _count_devices() -> int:
    cupy = import_cupy()
    try:
        count: int = cupy.cuda.runtime.getDeviceCount()  # importing CuPy works without a driver
    except RuntimeError as error:
        if getattr(error, "status", 0) == _ERROR_INSUFFICIENT_DRIVER:
            raise RuntimeError(
                f"there is no NVIDIA driver, or it is too old for this CuPy ({error}); "
                f"install or update the driver, then {INSTALL_HINT}"
            ) from error
        raise RuntimeError(
            f"no CUDA device can be used ({error}); check nvidia-smi and CUDA_VISIBLE_DEVICES"
        ) from error
    if count == 0:
        raise RuntimeError("there is no CUDA device; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    return count
