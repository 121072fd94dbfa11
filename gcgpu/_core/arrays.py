"""Telling host arrays from device arrays, without importing CuPy for host data."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from gcgpu._system.cuda import import_cupy, on_gpu

Array: TypeAlias = Any  # numpy.ndarray or cupy.ndarray

_DLPACK_CUDA_DEVICES = (2, 13)  # plain and managed memory
_ON_HOST = nullcontext()


def is_on_device(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    if hasattr(value, "__dlpack_device__"):
        return value.__dlpack_device__()[0] in _DLPACK_CUDA_DEVICES
    return hasattr(value, "__cuda_array_interface__")


def has_only_dlpack(value: Any) -> bool:
    return hasattr(value, "__dlpack__") and not hasattr(value, "__array__")


def is_borrowed(value: Any) -> bool:
    """Tell whether the value is a device array of a library other than CuPy."""
    return is_on_device(value) and not isinstance(value, import_cupy().ndarray)


def as_array(value: Any) -> Array:
    """A NumPy or CuPy view of `value`, wherever it lives."""
    if type(value) is np.ndarray:
        return value
    if getattr(value, "requires_grad", False):
        value = value.detach()
    if not is_on_device(value):
        return np.from_dlpack(value) if has_only_dlpack(value) else np.asarray(value)
    cupy = import_cupy()
    if isinstance(value, cupy.ndarray):
        return value
    # Both protocols order the lender's stream before ours.
    if hasattr(value, "__dlpack__"):
        with on_gpu(value.__dlpack_device__()[1]):
            return cupy.from_dlpack(value)
    address = value.__cuda_array_interface__["data"][0]
    with on_gpu(cupy.cuda.runtime.pointerGetAttributes(address).device if address else None):
        return cupy.asarray(value)


def module_of(array: Array) -> ModuleType:
    return np if isinstance(array, np.ndarray) else sys.modules["cupy"]


def reading(*arrays: Array, lenders: Sequence[Any] = ()) -> AbstractContextManager[Any]:
    """A context for work that reads the arrays, which are views of `lenders` if any are given.

    Their device is current. Another library knows nothing of our stream, and may free or overwrite
    its memory as soon as we return. So work on such memory is over when the context ends.
    """
    if isinstance(arrays[0], np.ndarray):
        return _ON_HOST
    memory = import_cupy().cuda.memory
    ordered_by_cupy = memory.PooledMemory, memory.Memory, memory.MemoryAsync
    for array in arrays:
        if lenders or not (
            isinstance(array, np.ndarray) or type(array.data.mem) in ordered_by_cupy
        ):
            return _reading_lent_memory(arrays[0].device.id, lenders)
    return on_gpu(arrays[0].data.device_id)


@contextmanager
def _reading_lent_memory(device: int, lenders: Sequence[Any]) -> Iterator[None]:
    with on_gpu(device):
        for lender in lenders:
            as_array(lender)  # it may have queued more writes since it was first viewed
        try:
            yield
        finally:
            import_cupy().cuda.get_current_stream().synchronize()
