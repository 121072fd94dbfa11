"""Whatever a user may pass for a batch of words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any, Protocol, TypeAlias

import numpy as np

from gcgpu._core.arrays import has_only_dlpack, is_on_device
from gcgpu._core.packing import checked_lengths, listed
from gcgpu._core.words import Words, trusted


class _Tensor(Protocol):
    @property
    def shape(self) -> Any: ...


WordsLike: TypeAlias = (
    Words | str | _Tensor | Iterable[Words | str | bytes | float | Iterable[float] | _Tensor]
)
"""The type of a batch in annotations: what any function that takes words will accept.

That is `Words`, a bit string, an array or tensor of 0s and 1s on the host or on a GPU, or an
iterable of any one of these. Anything but `Words` is packed first, on every call.
"""


def as_words(value: WordsLike) -> Words:
    if isinstance(value, Words):
        return _checked_again(value)
    if isinstance(value, str):
        return Words.from_strings(value)
    if isinstance(value, bytes | bytearray | memoryview):
        raise TypeError("bytes could be packed bits or text; use Words.from_bytes, or pass a str")
    if is_on_device(value) or has_only_dlpack(value) or getattr(value, "requires_grad", False):
        return Words.from_bits(value)
    if hasattr(value, "shape") or hasattr(value, "__array__"):
        array = np.asanyarray(value)
        if array.dtype.kind not in "OSUT":
            return Words.from_bits(array)
        # A table with one column of strings, as pandas reads a file of words.
        is_column = (
            array.shape[1:] == (1,) and array.size and isinstance(array.flat[0], str | bytes)
        )
        return _from_items(listed(array[:, 0] if is_column else array))
    if isinstance(value, Iterable) and not isinstance(value, Mapping | Set):
        return _from_items(listed(value))
    raise TypeError(
        f"words={value!r:.40} is not Words, bit strings such as '0110', or an array of 0s and 1s"
    )


def _checked_again(words: Words) -> Words:
    """Check a batch again, as its arrays may have changed.

    On a GPU the kernels do, with no wait.
    """
    if not isinstance(data := words.data, np.ndarray):
        return words
    lengths, most = words.lengths, 8 * data.shape[1]
    if len(lengths) == 1 and 0 <= lengths.item() <= most:
        return words
    # As unsigned numbers, negative lengths are too large as well.
    if len(lengths) and lengths.view(np.uint32).max() > most:
        checked_lengths(lengths, data, most)
    return trusted(data, np.ascontiguousarray(lengths), words._unknown)


def _from_items(items: Any) -> Words:
    if not items or isinstance(items[0], str | bytes):
        return Words.from_strings(items)
    return Words.concatenate(items) if isinstance(items[0], Words) else Words.from_bits(items)
