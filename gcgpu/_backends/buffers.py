"""Host memory that is used again once nothing refers to it. Fresh pages cost more than a copy."""

import math
import mmap
import weakref
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words, trusted
from gcgpu._system.arrays import Array

_LEAST_BYTES = 2**17  # smaller arrays are left to malloc
_MOST_IDLE = 12


def plain_pages(size: int) -> mmap.mmap:
    try:
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"there is no memory for a batch of {size:,} bytes") from error
    with suppress(AttributeError, OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    return pages


class Buffers:
    """Hands out arrays that start on a page. Any thread may ask, and keep them for any time."""

    def __init__(self) -> None:
        self._idle: dict[int, deque[Any]] = {}

    def empty(self, shape: tuple[int, ...], dtype: Any = np.uint8) -> Array:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size < _LEAST_BYTES:
            return np.empty(shape, dtype)
        capacity = 1 << (size - 1).bit_length()
        idle = self._idle.setdefault(capacity, deque(maxlen=_MOST_IDLE))
        try:
            memory = idle.pop()
        except IndexError:
            memory = plain_pages(capacity)
        whole = np.frombuffer(memory, np.uint8, size)  # the base of all views
        weakref.finalize(whole, idle.append, memory)
        return whole.view(dtype).reshape(shape)

    def words(self, count: int, bits: int) -> Words:
        return trusted(self.empty((count, ceil_div(bits, 8))), self.empty((count,), np.int32))
