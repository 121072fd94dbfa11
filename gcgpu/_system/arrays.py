"""Telling host arrays from device arrays, without importing CuPy for host data."""

import ctypes
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from gcgpu._system.cuda import import_cupy, on_gpu

Array: TypeAlias = Any  # numpy.ndarray or cupy.ndarray

_DLPACK_CUDA_DEVICES = (2, 13)  # plain and managed memory
_DLPACK_UNSIGNED, _DLPACK_BFLOAT = 1, 4
_TYPE_OFFSETS = {b"dltensor": 20, b"dltensor_versioned": 52}  # of the type's code, by capsule
_LEGACY_STREAM, _PER_THREAD_STREAM = 1, 2
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_ON_HOST = nullcontext()


def is_on_device(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    if hasattr(value, "__dlpack_device__"):
        return value.__dlpack_device__()[0] in _DLPACK_CUDA_DEVICES
    return hasattr(value, "__cuda_array_interface__")


def needs_dlpack(value: Any) -> bool:
    """Tell whether `numpy.asarray` would not take it."""
    if not hasattr(value, "__dlpack__") or isinstance(value, np.ndarray):
        return False
    return not hasattr(value, "__array__") or str(getattr(value, "dtype", "")).endswith("bfloat16")


def is_borrowed(value: Any) -> bool:
    """Tell whether the value is a device array of a library other than CuPy."""
    return is_on_device(value) and not isinstance(value, import_cupy().ndarray)


def as_array(value: Any) -> Array:
    """Give a NumPy or CuPy view of `value`, wherever it lives. Only bfloat16 is converted."""
    array, is_bfloat = as_raw_array(value)
    return widened(array) if is_bfloat else array


def widened(bfloats: Array) -> Array:
    with reading(bfloats):
        return (bfloats.astype(np.uint32) << 16).view(np.float32)


def as_raw_array(value: Any) -> tuple[Array, bool]:
    """Give a view, and whether it is one of bfloat16 as uint16, since NumPy lacks that type."""
    if type(value) is not np.ndarray:
        value = value.detach() if getattr(value, "requires_grad", False) else value
        if is_on_device(value):
            cupy = import_cupy()
            if hasattr(value, "__dlpack__") and not isinstance(value, cupy.ndarray):
                # Both protocols order the lender's stream before ours.
                with on_gpu(value.__dlpack_device__()[1]):
                    return cupy.from_dlpack(lender := _Lender(value)), lender.is_bfloat
            if not isinstance(value, cupy.ndarray):
                address = value.__cuda_array_interface__["data"][0]
                with on_gpu(
                    cupy.cuda.runtime.pointerGetAttributes(address).device if address else None
                ):
                    value = cupy.asarray(value)
        elif needs_dlpack(value):
            return np.from_dlpack(lender := _Lender(value)), lender.is_bfloat
        else:
            value = np.asarray(value)
    is_bfloat = value.dtype.kind == "V" and value.dtype.name == "bfloat16"  # of ml_dtypes
    return value.view(np.uint16) if is_bfloat else value, is_bfloat


class _Lender:
    """Another library's array, lent in a form that NumPy and CuPy take."""

    def __init__(self, array: Any) -> None:
        self._array, self.__dlpack_device__, self.is_bfloat = array, array.__dlpack_device__, False

    def __dlpack__(self, **options: Any) -> Any:
        # PyTorch refuses the per-thread default stream, which waits for the legacy one anyway.
        if options.get("stream") == _PER_THREAD_STREAM:
            options["stream"] = _LEGACY_STREAM
        capsule = self._array.__dlpack__(**options)
        name = _capsule_name(capsule)
        code = ctypes.c_uint8.from_address(_capsule_pointer(capsule, name) + _TYPE_OFFSETS[name])
        if code.value == _DLPACK_BFLOAT:
            code.value, self.is_bfloat = _DLPACK_UNSIGNED, True
        return capsule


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
            as_raw_array(lender)  # it may have queued more writes since it was first viewed
        try:
            yield
        finally:
            import_cupy().cuda.get_current_stream().synchronize()


def span_of(array: Array) -> tuple[int, int]:
    """Give the address of an array's first byte, and that after its last."""
    if isinstance(array, np.ndarray):
        return np.lib.array_utils.byte_bounds(array)
    start = array.data.ptr
    if array.flags.c_contiguous or not array.size:
        return start, start + array.nbytes
    steps = [(count - 1) * stride for count, stride in zip(array.shape, array.strides, strict=True)]
    return start + sum(min(s, 0) for s in steps), start + sum(
        max(s, 0) for s in steps
    ) + array.itemsize
