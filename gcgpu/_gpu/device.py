"""One GPU, with what is cached for it: modules, tables and streams."""

from __future__ import annotations

import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

from gcgpu._gpu.compiling import Loader
from gcgpu._system.arrays import Array
from gcgpu._system.bus import upload
from gcgpu._system.cuda import (
    INSTALL_HINT,
    CudaBrokenError,
    CudaKernelError,
    CudaSetupError,
    CudaUnavailableError,
    advice_for,
    import_cupy,
    start_driver,
)

T = TypeVar("T")

_ERROR_STUB_DRIVER, _ERROR_INSUFFICIENT_DRIVER, _ERROR_NO_DEVICE = 34, 35, 100
_CAPABILITY = 75, 76  # the attributes that hold it
_OLDEST_FOR_CUDA_13 = 75  # compute capability

_gpus: dict[int, Gpu] = {}
_unavailable: list[CudaUnavailableError] = []  # remembered, as a failing import is slow


class Gpu:
    """A GPU and its caches. Whatever uses the device must be called while that is current."""

    def __init__(self, cupy: ModuleType, number: int) -> None:
        self.cupy = cupy
        self.number, self.is_in_use = number, False
        attributes = cupy.cuda.Device(number).attributes
        self.processors: int = attributes["MultiProcessorCount"]
        self.shared_bytes_per_block: int = attributes["MaxSharedMemoryPerBlockOptin"]
        self._cache: dict[Any, Any] = {}
        self._locks: dict[Any, threading.Lock] = {}
        # CuPy's own property would make the device current, and then open the earlier one.
        major, minor = (cupy.cuda.runtime.deviceGetAttribute(a, number) for a in _CAPABILITY)
        capability = 10 * major + minor
        self.loader = Loader(number, capability)
        if capability < _OLDEST_FOR_CUDA_13 and cupy.cuda.runtime.runtimeGetVersion() >= 13000:
            raise CudaKernelError(
                f"GPU {number} is an sm_{capability}, which CUDA 13 cannot compile for; run pip "
                'uninstall cupy-cuda13x, and then in the gcgpu folder pip install ".[cuda12]"'
            )

    def once(self, key: Any, make: Callable[[], T]) -> T:
        """Cache what `make` returns, or the CudaKernelError that it raises."""
        if (found := self._cache.get(key, self)) is self:
            with self._locks.setdefault(key, threading.Lock()):
                if key not in self._cache:
                    try:
                        self._cache[key] = make()
                    except CudaKernelError as error:
                        self._cache[key] = error
            found = self._cache[key]
        if isinstance(found, CudaKernelError):
            raise found.with_traceback(None)
        return cast(T, found)

    def is_current(self) -> bool:
        cuda = self.cupy.cuda
        return bool(cuda.driver.ctxGetCurrent()) and cuda.runtime.getDevice() == self.number

    def has(self, key: Any) -> bool:
        return not isinstance(self._cache.get(key, CudaKernelError()), CudaKernelError)

    def constant(self, key: Any, make: Callable[[], Array]) -> Array:
        """Upload the host array that `make` returns, once, and keep it on the device."""
        return self.once(key, lambda: upload(make()))

    def streams(self, count: int) -> list[Any]:
        """Give the same streams each time, since CuPy's pool keeps freed blocks apart by stream."""
        return self.once(
            ("streams", count),
            lambda: [self.cupy.cuda.Stream(non_blocking=True) for _ in range(count)],
        )

    def spare_bytes(self) -> int:
        """What one call may allocate; the rest is left to the user's program."""
        free, _ = self.cupy.cuda.runtime.memGetInfo()
        return int(free + self.cupy.get_default_memory_pool().free_bytes()) // 2


def is_any_in_use() -> bool:
    return not _unavailable and any(gpu.is_in_use for gpu in list(_gpus.values()))


def device_count() -> int:
    """Count the GPUs. If there is none, raise an error that gives the cause and the fix."""
    if not _unavailable:
        try:
            return _count_devices()
        except CudaUnavailableError as error:
            _unavailable.append(type(error)(f"the cuda backend is unavailable: {error}"))
    raise _unavailable[0].with_traceback(None)


def open_gpu(number: int | None) -> Gpu:
    """The numbered GPU, or the current one."""
    if number in _gpus and not _unavailable:
        return _gpus[number]
    count = device_count()
    if number is not None and number >= count:
        raise CudaUnavailableError(f"there is no GPU {number}; use cuda:0 to cuda:{count - 1}")
    cupy = import_cupy()
    try:
        number = cupy.cuda.runtime.getDevice() if number is None else number
        return _gpus.get(number) or _gpus.setdefault(number, Gpu(cupy, number))
    except CudaKernelError:
        raise
    except RuntimeError as error:
        raise CudaBrokenError(f"the GPU cannot be opened ({error}); {advice_for(error)}") from error


def _count_devices() -> int:
    runtime = import_cupy().cuda.runtime
    start_driver()
    try:
        count: int = runtime.getDeviceCount()  # importing CuPy works without a driver
    except RuntimeError as error:
        status = getattr(error, "status", 0)
        has_none = status in (_ERROR_NO_DEVICE, _ERROR_STUB_DRIVER) or not _has_driver(runtime)
        kind = CudaUnavailableError if has_none else CudaSetupError
        if status == _ERROR_INSUFFICIENT_DRIVER:
            raise kind(
                f"there is no NVIDIA driver, or it is too old for this CuPy ({error}); "
                f"install or update the driver, then {INSTALL_HINT}"
            ) from error
        advice = advice_for(error, "check nvidia-smi and CUDA_VISIBLE_DEVICES")
        raise kind(f"no CUDA device can be used ({error}); {advice}") from error
    if count == 0:
        raise CudaUnavailableError(
            "there is no CUDA device; check nvidia-smi and CUDA_VISIBLE_DEVICES"
        )
    return count


def _has_driver(runtime: ModuleType) -> bool:
    try:
        return bool(runtime.driverGetVersion())
    except RuntimeError:
        return False
