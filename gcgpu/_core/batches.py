"""Packing whatever a user may pass for a batch of words, other than `Words` themselves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, Protocol

import numpy as np

from gcgpu._core.packing import Packed, listed, pack_bits, pack_strings
from gcgpu._system.arrays import is_on_device, needs_dlpack


class Tensor(Protocol):
    @property
    def shape(self) -> Any: ...


def is_tensor(value: Any) -> bool:
    protocols = "shape", "__array__", "__dlpack__", "__cuda_array_interface__"
    return any(hasattr(value, name) for name in protocols)


def packed_or_listed(value: Any, batch_type: type) -> Packed | Sequence[Any]:
    """Pack a batch. A list or an iterator of several batches is only listed."""
    if isinstance(value, str):
        return pack_strings([value])
    if isinstance(value, bytes | bytearray | memoryview):
        raise TypeError("bytes could be packed bits or text; use Words.from_bytes, or pass a str")
    if is_on_device(value) or needs_dlpack(value) or getattr(value, "requires_grad", False):
        return pack_bits(value, None)
    if is_tensor(value):
        array = np.asanyarray(value)
        if array.dtype.kind not in "OSUT":
            return pack_bits(array, None)
        # A table with one column of strings, as pandas reads a file of words.
        is_column = array.shape[1:] == (1,) and array.size and _is_text(array.flat[0])
        value = array[:, 0] if is_column else array
    elif not isinstance(value, Iterable) or isinstance(value, Mapping | Set):
        raise TypeError(
            f"words={value!r:.40} is not Words, bit strings such as '0110', or an array of bits"
        )
    if not (items := listed(value)):
        return pack_strings([])
    if any(isinstance(item, batch_type) or _holds_words(item) for item in (items[0], items[-1])):
        return items
    return pack_strings(items) if _is_text(items[0]) else pack_bits(items, None)


def _is_text(value: Any) -> bool:
    return isinstance(value, str | bytes)


def _holds_words(item: Any) -> bool:
    """Tell a batch from a word: its items are rows or strings, and not bits."""
    if len(getattr(item, "shape", ())) == 2:
        return True
    if (
        not isinstance(item, list | tuple | np.ndarray)
        or not getattr(item, "ndim", 1)
        or not len(item)
    ):
        return False
    first = item[0]
    is_row = isinstance(first, list | tuple) or bool(getattr(first, "shape", ()))
    return is_row or (_is_text(first) and len(first) > 1)
