"""Memory for results: new, or that of an earlier result which the caller hands in as `out`."""

from __future__ import annotations

from functools import partial
from typing import Any, TypeVar

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, note_bounds, packed_arrays, trusted
from gcgpu._model.counts import Decoded
from gcgpu._system.arrays import Array, module_of, reading, span_of
from gcgpu._system.bus import upload

Result = TypeVar("Result", Words, DecodeResult)


def new_words(like: Words, bits: int) -> Words:
    """Allocate as many rows as `like` has, on its device, which must be current."""
    empty, count = module_of(like.data).empty, len(like.data)
    return trusted(empty((count, ceil_div(bits, 8)), np.uint8), empty(count, np.int32))


def new_result(like: Words, k: int, backend: str) -> DecodeResult:
    empty, count = module_of(data := like.data).empty, len(data)
    messages = trusted(empty((count, ceil_div(k, 8)), np.uint8), empty(count, np.int32))
    return DecodeResult(messages, empty(count, np.uint8), backend)


def words_for(source: Words, bits: int, out: Any) -> Words | None:
    return None if out is None else _words_for(source, bits, out, [])


def words_like(source: Words, out: Any) -> Words | None:
    """Check `out` for a result whose width is not known beforehand."""
    return words_for(source, 8 * out.data.shape[1] if isinstance(out, Words) else 0, out)


def _words_for(source: Words, bits: int, out: Any, beside: list[Array]) -> Words:
    if not isinstance(out, Words):
        raise TypeError(f"out={out!r:.40} is not Words; pass the result of an earlier call")
    if out.data.shape[1] != ceil_div(bits, 8):
        raise ValueError(
            f"out has rows of {out.data.shape[1]} bytes, but the result needs {ceil_div(bits, 8)}; "
            "pass the result of an earlier call of the same kind"
        )
    _check(source, packed_arrays(out) + beside)
    return out if len(out) == len(source) else out[: len(source)]


def result_for(source: Words, k: int, out: Any) -> DecodeResult:
    if not isinstance(out, DecodeResult) or getattr(out.status, "dtype", None) != np.uint8:
        raise TypeError(f"out={out!r:.40} is not a DecodeResult; pass that of an earlier call")
    if out.status.ndim != 1:
        raise ValueError(f"out.status has shape {out.status.shape}; it needs one entry per word")
    messages = _words_for(source, k, out.messages, [out.status])
    if messages is out.messages and len(out.status) == len(source) and out.reversed is None:
        return out
    return DecodeResult(messages, out.status[: len(source)], out.backend)


def arrays_of(result: Words | DecodeResult) -> list[Array]:
    if isinstance(result, Words):
        return packed_arrays(result)
    return [*packed_arrays(result.messages), result.status]


def rows_of(result: DecodeResult, rows: slice) -> DecodeResult:
    return DecodeResult(result.messages[rows], result.status[rows], result.backend)


def onto_device_of(source: Words, result: Any, out: Any) -> Any:
    """Bring words, or what was decoded, from the host to the GPU that holds `source`."""
    if isinstance(result, Decoded):
        return Decoded(result.backend, onto_device_of(source, result.kept, out))
    if isinstance(result, DecodeResult):
        messages = onto_device_of(source, result.messages, out.messages if out else None)
        status = _uploaded(source, result.status, out.status if out else None)
        return DecodeResult(messages, status, result.backend)
    targets = (None, None) if out is None else arrays_of(out)
    words = trusted(*map(partial(_uploaded, source), arrays_of(result), targets))
    note_bounds(words if out is None else out)
    return words if out is None else out


def _uploaded(source: Words, array: Array, target: Array) -> Array:
    with reading(source.data if target is None else target):
        return upload(array, target)


def _check(source: Words, arrays: list[Array]) -> None:
    """Addresses are compared, since CuPy cannot tell that two views of another library overlap."""
    place, count = _place(source.data), len(source)
    taken = list(map(span_of, packed_arrays(source)))
    for array in arrays:
        if _place(array) != place:
            names = ["the host" if own is None else f"GPU {own}" for own in (_place(array), place)]
            raise TypeError(f"out is on {names[0]}, but the words are on {names[1]}")
        if len(array) < count:
            raise ValueError(f"out has room for {len(array)} words, but there are {count}")
        if not (flags := array.flags).c_contiguous or (place is None and not flags.writeable):
            raise ValueError("out must be writable, and not a strided view")
        start, stop = span_of(array)
        for other_start, other_stop in taken:
            if max(start, other_start) < min(stop, other_stop):
                raise ValueError("out shares memory with the input or itself; pass another batch")
        taken.append((start, stop))


def _place(array: Array) -> int | None:
    return None if isinstance(array, np.ndarray) else array.data.device_id
