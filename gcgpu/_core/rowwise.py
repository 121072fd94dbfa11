"""What is done row by row with packed words, on the host or on the GPU that holds them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcgpu._core import arguments, bases, packing
from gcgpu._core.arguments import ceil_div
from gcgpu._gpu import RowFault, kernels_for
from gcgpu._system.arrays import Array, as_array, is_on_device, module_of, reading
from gcgpu._system.bus import to_host, upload
from gcgpu._system.cuda import on_gpu
from gcgpu._system.native import native

Pair = Sequence[Array]  # packed rows and their lengths; a GPU that holds them must be current


def draw_on(device: Any, count: int, bits: int, seed: int, start: int) -> Pair:
    from gcgpu._gpu.device import open_gpu
    from gcgpu._gpu.launch import Launcher, SeededWords

    if not (named := isinstance(device, str) and re.fullmatch(r"cuda(?::(\d{1,4}))?", device)):
        arguments.choice("device", device, ("cuda", "cuda:0"))
    gpu = open_gpu(int(named[1]) if named and named[1] else None)
    with on_gpu(gpu.number), Launcher(gpu) as launcher:
        data = launcher.empty((count, ceil_div(bits, 8)))
        if not bits:
            return data, gpu.cupy.zeros(count, np.int32)
        lengths = launcher.empty(count, np.int32)
        kernels_for(data).draw(launcher, bits, SeededWords(seed, start), data, lengths)
    return data, lengths


def unpacked(words: Pair, width: int) -> Array:
    if is_on_device(data := words[0]):
        return kernels_for(data).unpack(words, width)
    out = np.empty((len(data), width), np.uint8)
    return packing.unpack(data, words[1], np.zeros(len(data), np.uint8), out)


def are_equal(one: Pair, other: Pair) -> Array:
    """The answer is on the host."""
    if is_on_device(one[0]):
        return to_host(kernels_for(one[0]).are_equal(one, other))
    native.compare(
        one=one[0],
        one_lengths=np.ascontiguousarray(one[1]),
        other=other[0],
        other_lengths=np.ascontiguousarray(other[1]),
        differing=(differing := np.empty(len(one[0]), bool)),
    )
    return ~differing


def xor(one: Pair, other: Pair) -> Pair:
    try:
        if is_on_device(one[0]):
            return kernels_for(one[0]).xor(one, other)
        for row in np.flatnonzero(one[1] != other[1])[:1]:
            raise RowFault(int(row))
    except RowFault as fault:
        sizes = " and ".join(str(int(own[1][fault.row])) for own in (one, other))
        raise ValueError(
            f"word {fault.row} has {sizes} bits, but XOR needs equal lengths"
        ) from None
    width, lengths = min(one[0].shape[1], other[0].shape[1]), one[1].copy()
    data = one[0][:, :width] ^ other[0][:, :width]
    for byte in range(int(lengths.min(initial=8 * width)) // 8, width):
        data[:, byte] &= (0xFF00 >> np.clip(lengths - 8 * byte, 0, 8)).astype(np.uint8)
    return data, lengths


def turned(words: Pair) -> Pair:
    """Give the opposite strands."""
    if not is_on_device(words[0]):
        return bases.reverse_complement(*words), words[1].copy()
    try:
        return kernels_for(words[0]).turned(words)
    except RowFault:
        bases.refuse_odd_lengths(to_host(words[1]))
        raise


def rows_at(index: Any, data: Array) -> slice | Array:
    """Give the numbers of the rows that an index selects. They stay on the GPU of `data`."""
    if index is Ellipsis:
        return slice(None)
    packing.refuse_masked("the index", index)
    rows, count = as_array(None if isinstance(index, tuple) else index), len(data)
    if rows.ndim == 2 and rows.shape[1] == 1 and rows.dtype.kind in "iu":  # from argwhere
        rows = rows[:, 0]
    if rows.ndim > 1 or (rows.size and rows.dtype.kind not in "biu"):
        raise TypeError(f"index={index!r:.60} must select whole words, as in words[10:20]")
    is_beside = is_on_device(rows) and is_on_device(data) and rows.device.id == data.device.id
    # Unsigned numbers could pass for negative ones there.
    rows = rows if is_beside and rows.ndim and rows.dtype != np.uint64 else to_host(rows)
    if rows.ndim == 0:
        first = range(count)[int(rows)]
        return slice(first, first + 1)
    if rows.dtype == bool and len(rows) != count:
        raise IndexError(f"the mask has {len(rows)} entries for {count} words")
    xp = module_of(rows)
    if (
        xp is np
        and rows.dtype != bool
        and rows.size
        and not -count <= rows.min() <= rows.max() < count
    ):
        raise _outside(count)
    with reading(rows):
        return xp.flatnonzero(rows) if rows.dtype == bool else xp.ascontiguousarray(rows, np.int64)


def gathered(words: Pair, rows: Array) -> Pair:
    data, lengths = words
    if not is_on_device(data):
        return data[rows], lengths[rows]
    try:
        are_checked = not is_on_device(rows)
        return kernels_for(data).gather(words, upload(rows) if are_checked else rows, are_checked)
    except RowFault:
        raise _outside(len(data)) from None


def _outside(count: int) -> IndexError:
    return IndexError(f"the index reaches outside the batch's {count} words")
