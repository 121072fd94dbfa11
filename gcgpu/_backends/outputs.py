"""Memory for results: new, or that of an earlier result which the caller hands in as `out`."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array, is_on_device, module_of, reading
from gcgpu._base.results import DecodeResult
from gcgpu._base.words import Words, trusted

Result = TypeVar("Result", Words, DecodeResult)


def new_words(like: Words, bits: int) -> Words:
    """As many rows as `like` has, where it lives."""
    return trusted(_new_rows(like, np.uint8, ceil_div(bits, 8)), _new_rows(like, np.int32))


def new_result(like: Words, k: int) -> DecodeResult:
    """Under the CPU's name, which spares its small calls a second object."""
    return DecodeResult(new_words(like, k), _new_rows(like, np.uint8), "cpu")


def _new_rows(like: Words, dtype: type, *width: int) -> Array:
    if isinstance(data := like.data, np.ndarray):
        return np.empty((len(data), *width), dtype)
    with reading(data):
        return module_of(data).empty((len(data), *width), dtype)


def words_for(source: Words, bits: int, out: Any) -> Words:
    if out is None:
        return new_words(source, bits)
    if not isinstance(out, Words):
        raise TypeError(f"out={out!r:.40} is not Words; pass the result of an earlier call")
    if out.data.shape[1] != ceil_div(bits, 8):
        raise ValueError(
            f"out has rows of {out.data.shape[1]} bytes, but the result needs {ceil_div(bits, 8)}; "
            "pass the result of an earlier call of the same kind"
        )
    _check(source, [out.data, out.lengths])
    return out[: len(source)]


def result_for(source: Words, k: int, out: Any) -> DecodeResult:
    if out is None:
        return new_result(source, k)
    if not isinstance(out, DecodeResult) or getattr(out.status, "dtype", None) != np.uint8:
        raise TypeError(f"out={out!r:.40} is not a DecodeResult; pass that of an earlier call")
    messages = words_for(source, k, out.messages)
    if out.status.ndim != 1:
        raise ValueError(f"out.status has shape {out.status.shape}; it needs one entry per word")
    _check(source, [out.status, messages.data, messages.lengths])
    return DecodeResult(messages, out.status[: len(source)], "cpu")


def arrays_of(result: Words | DecodeResult) -> list[Array]:
    if isinstance(result, Words):
        return [result.data, result.lengths]
    return [*arrays_of(result.messages), result.status]


def copy_into(out: Result, result: Result) -> Result:
    """From the host."""
    with reading(*arrays_of(out)):
        for target, array in zip(arrays_of(out), arrays_of(result), strict=True):
            if is_on_device(target):
                target.set(array)
            else:
                target[...] = array
    if isinstance(out, Words):
        return out
    return DecodeResult(out.messages, out.status, result.backend)


def _check(source: Words, arrays: list[Array]) -> None:
    others = [source.data, source.lengths]
    for array in arrays:
        if _place(array) != _place(source.data):
            raise TypeError(
                f"out is on {_place(array)}, but the words are on {_place(source.data)}"
            )
        if len(array) < len(source):
            raise ValueError(f"out has room for {len(array)} words, but there are {len(source)}")
        if not array.flags.c_contiguous or not getattr(array.flags, "writeable", True):
            raise ValueError("out must be writable, and not a strided view")
        if any(module_of(array).may_share_memory(array, other) for other in others):
            raise ValueError("out shares memory with the input or itself; pass another batch")
        others.append(array)


def _place(array: Array) -> str:
    return f"GPU {array.device.id}" if is_on_device(array) else "the host"
