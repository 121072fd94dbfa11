"""Device arrays: poisoned when fresh, unreadable from the host, and changed only by a stream."""

import math
import operator
import weakref

import numpy as np

from harness.machine import (
    Allocation,
    CUDARuntimeError,
    Device,
    HarnessError,
    get_current_stream,
    machine,
    poisoned_bytes,
)

_pinned = weakref.WeakValueDictionary()


class ndarray:
    __array_ufunc__ = None

    def __init__(self, values, allocation):
        self._values, self._allocation = values, allocation

    shape = property(lambda self: self._values.shape)
    dtype = property(lambda self: self._values.dtype)
    ndim = property(lambda self: self._values.ndim)
    size = property(lambda self: self._values.size)
    nbytes = property(lambda self: self._values.nbytes)
    device = property(lambda self: Device(self._allocation.device))

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __dlpack_device__(self):
        return 2, self._allocation.device

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        basic = (*index, ...) if isinstance(index, tuple) else (index, ...)
        view = self._values[basic]
        if view.size and not np.shares_memory(view, self._values):
            raise HarnessError("the harness has only basic indexing")
        return ndarray(view, self._allocation)

    def __setitem__(self, index, value):
        target, source = _operand(self[index]), _operand(value)
        get_current_stream()._enqueue("compute", lambda: np.copyto(target, source, "unsafe"))

    def __int__(self):
        return int(self.get())

    def __bool__(self):
        return bool(self.get())

    def __format__(self, spec):
        return format(self.get(), spec)

    def reshape(self, *shape):
        dense = ascontiguousarray(self)
        return ndarray(dense._values.reshape(*shape), dense._allocation)

    def ravel(self):
        return self.reshape(self.size)

    def copy(self):
        return _compute(np.copy, self)

    def min(self):
        return _compute(np.min, self)

    def max(self):
        return _compute(np.max, self)

    def any(self):
        return _compute(np.any, self)

    def argmax(self):
        return _compute(np.argmax, self)

    def set(self, arr):
        if (arr.shape, arr.dtype) != (
            self.shape,
            self.dtype,
        ) or not self._values.flags.c_contiguous:
            raise HarnessError("set needs a dense array of the same shape and dtype")
        # CUDA stages pageable memory before the call returns; pinned memory is read later.
        target, source = self._values, arr if _is_pinned(arr) else arr.copy()
        get_current_stream()._enqueue("upload", lambda: np.copyto(target, source), _is_pinned(arr))

    def get(self, out=None, blocking=True):
        source = _operand(self)
        out = np.empty(self.shape, self.dtype) if out is None else out
        if (out.shape, out.dtype) != (self.shape, self.dtype) or not out.flags.c_contiguous:
            raise HarnessError("get needs a dense array of the same shape and dtype")
        get_current_stream()._enqueue("download", lambda: np.copyto(out, source), out.nbytes)
        if blocking:
            get_current_stream().synchronize()
        return out


for _name in ("eq", "ne", "lt", "and", "invert"):
    _operation = getattr(operator, f"__{_name}__")
    setattr(ndarray, f"__{_name}__", lambda *args, _do=_operation: _compute(_do, *args))


def _operand(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if not isinstance(value, ndarray):
        return value
    if value._allocation.device != machine.current:
        raise HarnessError("the array is on another device")
    return value._values


def _compute(function, *arguments):
    operands = [_operand(argument) for argument in arguments]
    like = np.asarray(function(*operands))  # only its shape and dtype are kept
    result = empty(like.shape, like.dtype)
    target = result._values
    get_current_stream()._enqueue("compute", lambda: np.copyto(target, function(*operands)))
    return result


def _size(shape, dtype):
    return math.prod(np.atleast_1d(shape).tolist()) * np.dtype(dtype).itemsize


def _is_pinned(array):
    return any(np.may_share_memory(array, block) for block in list(_pinned.values()))


def empty(shape, dtype):
    allocation = Allocation(_size(shape, dtype))
    return ndarray(poisoned_bytes(_size(shape, dtype)).view(dtype).reshape(shape), allocation)


def empty_pinned(shape, dtype):
    if _size(shape, dtype) > machine.pinned_limit:
        raise CUDARuntimeError(2)
    block = poisoned_bytes(_size(shape, dtype))
    _pinned[id(block)] = block
    return block.view(dtype).reshape(shape)


def full(shape, fill_value, dtype):
    array = empty(shape, dtype)
    array[()] = fill_value
    return array


def zeros(shape, dtype):
    return full(shape, 0, dtype)


def arange(start):
    return _compute(np.arange, start)


def packbits(a):
    return _compute(np.packbits, a)


def unpackbits(a):
    return _compute(np.unpackbits, a)


def ascontiguousarray(a, dtype=None):
    if a._values.flags.c_contiguous and dtype in (None, a.dtype):
        return a
    return _compute(lambda values: np.array(values, dtype, order="C"), a)


def asarray(a):
    if isinstance(a, ndarray):
        return a
    if hasattr(a, "__cuda_array_interface__"):
        return a.__cuda_array_interface__["harness array"]
    host = np.asarray(a)
    array = empty(host.shape, host.dtype)
    array.set(host)
    return array


def from_dlpack(array):
    return array.__dlpack__(stream=get_current_stream())
