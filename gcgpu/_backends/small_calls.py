"""Decoding a device batch in one launch, by the shortest way.

The general way passes through a dozen layers, which take longer than a kernel does for 100,000
words. This one serves only the plain case, once that way has loaded and checked the kernel. It
leaves all else to that way, also every error.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, note_bounds, plain_arrays, trusted
from gcgpu._model.shape import Shape

if TYPE_CHECKING:
    from gcgpu._backends.cuda.kernels.lanes import LaneDecoder

_BYTE, _LENGTH = np.dtype(np.uint8), np.dtype(np.int32)

ready: dict[tuple[Shape | None, int], LaneDecoder] = {}  # by code and GPU


def decode(shape: Any, words: Words, exact: bool, out: Any) -> DecodeResult | None:
    if not (given := plain_arrays(words)):
        return None
    data, lengths = given
    pointer, (count, width) = data.data, data.shape
    decoder = ready.get((shape, number := pointer.device_id))
    if not decoder or not 0 < count <= decoder.words_per_launch or not decoder.gpu.is_current():
        return None
    message_bytes, cupy = (shape.k + 7) // 8, decoder.gpu.cupy
    try:
        if out is None:
            messages = trusted(
                cupy.ndarray((count, message_bytes), _BYTE), cupy.ndarray((count,), _LENGTH)
            )
            out = DecodeResult(messages, cupy.ndarray((count,), _BYTE), "cuda")
            pointers = (
                pointer,
                lengths.data,
                messages.data.data,
                messages.lengths.data,
                out.status.data,
            )
        elif made := _arrays_of(out, count, message_bytes):
            pointers = pointer, lengths.data, made[0].data, made[1].data, out.status.data
            end = 0
            starts = [own.ptr for own in pointers]
            for start, size in sorted(zip(starts, (width, 4, message_bytes, 4, 1), strict=True)):
                if start < end:
                    return None
                end = start + size * count
            note_bounds(out.messages)
        else:
            return None
        kind = cupy.cuda.memory.PooledMemory  # which is freed in the order of the stream
        for own in pointers:
            if type(own.mem) is not kind or own.device_id != number:
                return None
        decoder.launch_at_once(count, width, exact, *[own.ptr for own in pointers])
    except (MemoryError, RuntimeError):
        return None
    return out  # type: ignore[no-any-return]


def _arrays_of(out: Any, count: int, message_bytes: int) -> tuple[Any, Any] | None:
    """Give the messages' arrays, if `out` is just what such a call returns."""
    if type(out) is not DecodeResult or out.backend != "cuda" or out.reversed is not None:
        return None
    if type(out.messages) is not Words or not (made := plain_arrays(out.messages)):
        return None
    status = out.status
    is_alike = type(status) is type(made[0]) and made[0].shape == (count, message_bytes)
    fits = is_alike and (status.shape, status.strides, status.dtype) == ((count,), (1,), _BYTE)
    return made if fits else None
