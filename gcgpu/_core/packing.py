"""Packing bit strings, arrays of bits and bytes into rows, and checking lengths."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gcgpu._core.arguments import ceil_div, integer
from gcgpu._gpu import RowFault, kernels_for
from gcgpu._system.arrays import (
    Array,
    as_array,
    as_raw_array,
    is_on_device,
    module_of,
    reading,
    widened,
)
from gcgpu._system.bus import to_host
from gcgpu._system.native import native

MAX_WORD_BITS = 2**30
_CELLS_AT_ONCE = 2**22  # bounds the temporaries
_USUAL_PADDING = 32  # cells, which are looked at first
_HOST_CELLS_AT_ONCE = 2**17  # and these stay in cache


class Packed(NamedTuple):
    data: Array
    lengths: Array  # int32


def pack_strings(texts: Sequence[Any]) -> Packed:
    try:
        # Each character that is not ASCII becomes one "?", so positions stay true.
        cells = "".join(texts).encode("ascii", "replace")
    except TypeError:
        return pack_strings([_as_text(index, text) for index, text in enumerate(texts)])
    packed, stray = pack_cells(cells, list(map(len, texts)), zero=ord("0"))
    if stray:
        word, position = stray
        hint = "" if texts[word].upper().strip("ACGTN") else "; for bases use Words.from_dna"
        raise ValueError(
            f"word {word} has {texts[word][position]!r} at position {position}; "
            f"only 0 and 1 are allowed{hint}"
        )
    return packed


def _as_text(index: int, text: Any) -> str:
    if isinstance(text, bytes):  # as h5py and NumPy hand strings over
        if text.strip(b"01"):
            raise ValueError(
                f"word {index} is {text!r:.40}, not a string of 0s and 1s; "
                "for packed bytes use Words.from_bytes"
            )
        return text.decode()
    if not isinstance(text, str):
        hint = "; if pandas read it, pass dtype=str" if isinstance(text, int | float) else ""
        raise TypeError(f"word {index} is {text!r:.40}, not a string such as '0110'{hint}")
    return text


def pack_cells(cells: Any, sizes: Any, zero: int) -> tuple[Packed, tuple[int, int] | None]:
    """Pack words that lie end to end, a byte for each bit.

    Also locate the first cell that is no bit.
    """
    lengths = np.array(sizes, np.int64)
    longest = int(lengths.max(initial=0))
    if longest > MAX_WORD_BITS:
        raise ValueError(f"a word has {longest} bits; a row holds at most 2^30 bits")
    packed = Packed(np.empty((len(lengths), ceil_div(longest, 8)), np.uint8), lengths.astype("i"))
    flat = np.frombuffer(cells, np.uint8)
    word = native.pack_cells(cells=flat, lengths=packed.lengths, zero=zero, out=packed.data)
    if word < 0:
        return packed, None
    own = flat[int(lengths[:word].sum()) :][: lengths[word]]
    return packed, (word, int(((own ^ zero) > 1).argmax()))


def pack_bytes(rows: Sequence[Any], length: int | None) -> Packed:
    for index, row in enumerate(rows):
        if not isinstance(row, bytes | bytearray | memoryview):
            raise TypeError(f"word {index} is {row!r:.40}, not bytes")
    rows = list(map(bytes, rows))
    width = max(map(len, rows), default=0)
    padded = bytearray().join(row.ljust(width, b"\0") for row in rows)
    data = np.frombuffer(padded, np.uint8).reshape(len(rows), width)
    sizes = np.array([len(row) for row in rows], np.int64)
    if length is None:
        return Packed(data, checked_lengths(8 * sizes, data, MAX_WORD_BITS))
    if len(wrong := np.flatnonzero(sizes != ceil_div(length, 8))):
        raise ValueError(
            f"word {wrong[0]} has {sizes[wrong[0]]} bytes, but length={length} needs "
            f"{ceil_div(length, 8)}; pad it, or leave length out"
        )
    if length % 8 and rows and len(wrong := np.flatnonzero(data[:, -1] & 0xFF >> length % 8)):
        raise ValueError(f"word {wrong[0]} has a 1 past length={length}, which would be lost")
    return Packed(data, np.full(len(rows), length, np.int32))


def split_bytes(data: Any, length: int | None) -> list[bytes]:
    """Take the bytes as one word, or as all the words of `length` bits that they hold."""
    whole = bytes(data)
    if length is None:
        return [whole]
    step = ceil_div(integer("length", length, 1, MAX_WORD_BITS), 8)
    return [whole[first : first + step] for first in range(0, len(whole), step)]


def pack_bits(bits: Any, lengths: Any) -> Packed:
    if isinstance(bits, np.ma.MaskedArray):
        return _pack_masked(bits, lengths)
    if not isinstance(bits, list | tuple):
        raw, is_bfloat = as_raw_array(bits)
        if is_bfloat and is_on_device(raw):
            return _pack_array(raw, lengths, is_bfloat)
        bits = as_array(bits) if is_bfloat else raw
        if bits.dtype != object:
            return _pack_array(bits, lengths)
        bits = bits.tolist()
    if not bits or not any(map(_is_row, (bits[0], bits[-1]))):
        return _pack_array(np.asarray(bits), lengths)
    if lengths is None and (quick := _pack_plain_rows(bits)):
        return quick
    return _pack_rows(bits, lengths)


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple) or bool(
        getattr(value, "shape", hasattr(value, "__dlpack__") or is_on_device(value))
    )


def _pack_plain_rows(rows: Sequence[Any]) -> Packed | None:
    """Pack lists of small integers, or host rows of one type, quickly.

    Give None for anything else.
    """
    kinds = set(map(type, rows))
    with suppress(TypeError, ValueError):
        if kinds <= {list, tuple}:
            cells: Any = b"".join(map(bytes, rows))
        elif kinds == {np.ndarray}:
            cells = np.concatenate(rows)
            if cells.ndim != 1 or cells.dtype.kind not in "biuf":
                return None
            cells = _as_cells(cells)
        else:
            return None
        packed, stray = pack_cells(cells, list(map(len, rows)), zero=0)
        return None if stray else packed
    return None


def _as_cells(bits: Array) -> Array:
    """One contiguous byte per cell, which is above 1 wherever `bits` is neither 0 nor 1."""
    if bits.dtype.itemsize == 1 and bits.dtype != bool:
        return np.ascontiguousarray(bits).view(np.uint8)
    if bits.dtype.kind in "iu" and bits.size and 0 <= np.bitwise_or.reduce(bits, None) <= 1:
        return bits.astype(np.uint8, "C")
    ones = np.ascontiguousarray(bits == 1).view(np.uint8)
    return ones + 2 * ((bits != 0).view(np.uint8) - ones)


def _pack_rows(rows: Sequence[Any], lengths: Any) -> Packed:
    arrays = [_row_of(index, row) for index, row in enumerate(rows)]
    places = {array.device.id if is_on_device(array) else None for array in arrays}
    if len(places) > 1:
        raise TypeError("the rows must all be on the host, or all on the same GPU")
    xp, sizes = module_of(arrays[0]), np.array([len(array) for array in arrays])
    with reading(*arrays):
        dtype = np.result_type(*{array.dtype for array in arrays})
        table = xp.full((len(arrays), int(sizes.max())), np.nan if dtype.kind == "f" else 0, dtype)
        for own, array in zip(table, arrays, strict=True):
            own[: len(array)] = array
        if lengths is None:
            return _pack_array(table, None if dtype.kind == "f" else xp.asarray(sizes))
        packed = _pack_array(table, lengths)
    _refuse_longer(packed.lengths, sizes)
    return packed


def _row_of(index: int, row: Any) -> Array:
    if isinstance(row, np.ma.MaskedArray) and row.ndim == 1:
        return row.data[: _unmasked_lengths(row[None], index)[0]]
    array = as_array(row)
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        raise TypeError(f"word {index} is {row!r:.40}, not a row of the numbers 0 and 1")
    return array


def _pack_masked(bits: np.ma.MaskedArray[Any, Any], lengths: Any) -> Packed:
    """Pack a masked array. A masked cell is no bit, but at the end of a row it is padding."""
    if bits.ndim not in (1, 2):
        return _pack_array(bits.data, lengths)
    sizes = _unmasked_lengths(np.ma.atleast_2d(bits), 0, lengths is None)
    packed = _pack_array(bits.data, sizes if lengths is None else lengths)
    _refuse_longer(packed.lengths, sizes)
    return packed


def _unmasked_lengths(rows: Array, first_word: int, strict: bool = True) -> Array:
    present = ~np.ma.getmaskarray(rows)
    sizes = np.logical_and.accumulate(present, axis=1).sum(axis=1)
    if strict and len(holed := np.flatnonzero(sizes != present.sum(axis=1))):
        raise ValueError(
            f"word {first_word + holed[0]} has a masked cell at position {sizes[holed[0]]}, before "
            "its end; mask only the padding"
        )
    return sizes


def _refuse_longer(lengths: Array, sizes: Array) -> None:
    lengths = to_host(lengths)
    if len(over := np.flatnonzero(lengths > sizes)):
        raise ValueError(
            f"lengths[{over[0]}]={lengths[over[0]]}, but that word has only {sizes[over[0]]} bits"
        )


def _pack_array(array: Array, lengths: Any, is_bfloat: bool = False) -> Packed:
    if array.dtype.kind not in "biuf":
        hint = "; for bit strings use Words.from_strings" if array.dtype.kind in "SUT" else ""
        raise TypeError(f"bits has dtype {array.dtype}; it must hold the numbers 0 and 1{hint}")
    if array.ndim not in (1, 2):
        raise ValueError(f"bits has shape {array.shape}; it must be [bits] or [count, bits]")
    if array.ndim == 1:
        array = array[None, :]
    count, width = array.shape
    if width > MAX_WORD_BITS:
        raise ValueError(f"bits has shape {array.shape}; a row holds at most 2^30 bits")
    if is_on_device(array):
        return _pack_on_device(array, lengths, is_bfloat)
    kept = checked_lengths(_unpadded(array) if lengths is None else lengths, array, width)
    data = np.empty((count, ceil_div(width, 8)), np.uint8)
    step = ceil_div(_HOST_CELLS_AT_ONCE if array.itemsize > 1 else _CELLS_AT_ONCE, max(width, 1))
    for first in range(0, count if width else 0, step):
        rows = slice(first, first + step)
        if not _pack_on_host(array[rows], kept[rows], data[rows]):
            data[rows] = _pack_slowly(array[rows], kept[rows], first)
    return Packed(data, kept)


def _pack_on_device(array: Array, lengths: Any, is_bfloat: bool) -> Packed:
    with reading(array):
        kernels, width = kernels_for(array), array.shape[1]
        if lengths is None and width and (is_bfloat or array.dtype.kind in "if"):
            kept = kernels.measure(array, is_bfloat)
        else:
            kept = checked_lengths(width if lengths is None else lengths, array, width)
        try:
            return Packed(kernels.pack(array, kept, is_bfloat), kept)
        except RowFault as fault:
            row, length = (to_host(own[fault.row : fault.row + 1]) for own in (array, kept))
            _pack_slowly(widened(row) if is_bfloat else row, length, fault.row)  # names the cell
            raise


def _unpadded(rows: Array) -> Array | int:
    """Measure rows as our .npy files hold them: padded with -1 or NaN, or all minus a status."""
    width = rows.shape[1]
    if rows.dtype.kind not in "if" or not rows.size or (rows[:, -1] >= 0).all():
        return width
    step = ceil_div(_CELLS_AT_ONCE, width)
    lengths, left, tail = np.zeros(len(rows), np.int32), [], min(_USUAL_PADDING, width)
    for first in range(0, len(rows), ceil_div(_CELLS_AT_ONCE, tail)):
        own = slice(first, first + ceil_div(_CELLS_AT_ONCE, tail))
        padding = _trailing_padding(rows[own, -tail:])
        lengths[own] = width - padding
        left.append(first + np.flatnonzero((padding == tail) | (rows[own, -1] < -1)))
    doubtful = np.concatenate(left)
    for some in (doubtful[first : first + step] for first in range(0, len(doubtful), step)):
        part = rows[some]
        has_failed = (part == -2).all(axis=1) | (part == -3).all(axis=1)
        lengths[some] = np.where(has_failed, 0, width - _trailing_padding(part))
    return lengths


def _trailing_padding(rows: Array) -> Array:
    is_kept = ((rows != -1) & (rows == rows))[:, ::-1]
    places = is_kept.argmax(axis=1)
    return np.where((places == 0) & ~is_kept[:, 0], rows.shape[1], places)


def unpack(data: Array, lengths: Array, padding: Array, out: Array) -> Array:
    """Fill host rows of one-byte cells with the words, and each one's rest with its padding."""
    words, lengths = np.ascontiguousarray(data), np.ascontiguousarray(lengths)
    native.unpack_cells(words=words, lengths=lengths, padding=padding.view("B"), out=out.view("B"))
    return out


def _pack_on_host(bits: Array, lengths: Array, out: Array) -> bool:
    """Pack into `out`, and return whether every cell was a bit."""
    # NumPy lets any byte but 0 stand for True, so a stray here may still pass the slower test.
    cells = _as_cells(bits.view(np.uint8) if bits.dtype == bool else bits).reshape(-1)
    return (
        native.pack_cells(cells=cells, lengths=lengths, zero=0, out=out, stride=bits.shape[1]) < 0
    )


def _pack_slowly(bits: Array, lengths: Array, first_word: int) -> Array:
    inside = np.arange(bits.shape[1]) < lengths[:, None]
    ones = (bits == 1) & inside
    for row, column in np.argwhere((bits != 0) & ~ones & inside)[:1]:
        raise ValueError(
            f"word {first_word + row} has {bits[row, column]} at position {column}; only 0 and 1 "
            "are allowed (for packed bytes use Words(data, lengths))"
        )
    return np.packbits(ones, axis=1)


def checked_lengths(lengths: Any, data: Array, most: int) -> Array:
    """One int32 length per row of `data`, in the same place; a single number serves all rows."""
    return measured_lengths(lengths, data, most)[0]


def measured_lengths(lengths: Any, data: Array, most: int) -> tuple[Array, tuple[int, int]]:
    """Check lengths as `checked_lengths` does, and also give the shortest and the longest."""
    xp, count = module_of(data), len(data)
    refuse_masked("lengths", lengths)
    lengths = as_array(lengths)
    if lengths.dtype.kind not in "iu" and lengths.size:
        raise TypeError(f"lengths has dtype {lengths.dtype}; it must hold integers, such as int32")
    if lengths.shape not in ((), (count,)):
        raise ValueError(f"lengths has shape {lengths.shape}; {count} words need ({count},)")
    if (lengths.ndim or is_on_device(lengths)) and (
        module_of(lengths) is not xp or (xp is not np and lengths.device.id != data.device.id)
    ):
        raise TypeError("data and lengths must both be on the host, or both on the same GPU")
    with reading(data, lengths):
        ends = (int(lengths.min()), int(lengths.max())) if lengths.size else (0, 0)
        if ends[0] < 0 or ends[1] > most:
            flat = to_host(lengths).ravel()
            index = np.flatnonzero((flat < 0) | (flat > most))[0]
            raise ValueError(
                f"lengths[{index}]={flat[index]} does not fit the data, whose rows hold "
                f"0 to {most} bits"
            )
        if lengths.ndim == 0:
            return xp.full(count, ends[0], np.int32), ends
        return xp.ascontiguousarray(lengths, np.int32), ends


def refuse_masked(name: str, value: Any) -> None:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked cells, which hold no value; fill or remove them")


def listed(values: Iterable[Any]) -> Sequence[Any]:
    if isinstance(values, np.ndarray):
        refuse_masked("the array", values)
        return values.reshape(-1).tolist() if values.ndim < 2 else values.tolist()
    return values if isinstance(values, list | tuple) else list(values)
