"""A codeword is its message and a trailer. This parts the parities from it, and puts them back."""

from __future__ import annotations

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import (
    Words,
    are_together,
    is_dna,
    note_bounds,
    packed_arrays,
    trusted,
    unknown_bases,
    using,
)
from gcgpu._gpu import RowFault, TrailerForm, kernels_for
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array, is_on_device, module_of

_BITS_AT_ONCE = 2**22  # bounds the temporaries


def parities_in(shape: Shape, codewords: Words) -> Words:
    """Take the parities out of codewords, where those live."""
    size = shape.c * shape.ell
    if is_on_device(data := codewords.data):
        with using(codewords):
            taken = kernels_for(data).parities_in(
                packed_arrays(codewords), shape.k, _form_of(shape)
            )
            parities = trusted(taken, module_of(data).full(len(data), size, np.int32))
        note_bounds(parities, size, size)
        return parities
    byte, bit = divmod(shape.n - size * shape.repeats, 8)
    data = np.empty((len(codewords), ceil_div(size, 8)), np.uint8)
    for rows in _parts(shape, len(codewords)):
        bits = np.unpackbits(codewords.data[rows, byte:], axis=1)
        data[rows] = np.packbits(bits[:, bit :: shape.repeats][:, :size], axis=1)
    return trusted(data, np.full(len(data), size, np.int32))


def with_trailers(shape: Shape, copies: Words, parities: Words) -> Words:
    """Follow each copy by the trailer of its parities, where the copies live.

    Parities of the wrong length raise a RowFault.
    """
    unknown = unknown_bases(copies) if is_dna(copies) else None
    if is_on_device(copies.data):
        with using(copies):
            parities = parities if are_together(copies, parities) else parities.to_device()
        with using(copies, parities):
            pairs = packed_arrays(copies), packed_arrays(parities)
            data, lengths = kernels_for(copies.data).with_trailers(*pairs, _form_of(shape))
        return trusted(data, lengths, unknown)
    parities = parities.to_host()
    for row in np.flatnonzero(parities.lengths != shape.c * shape.ell)[:1]:
        raise RowFault(int(row))
    size, width = shape.n - shape.k, copies.data.shape[1]
    data = np.zeros((len(copies), width + ceil_div(size, 8) + 1), np.uint8)
    data[:, :width] = copies.data
    for rows in _parts(shape, len(copies)):
        _append(data[rows], copies.lengths[rows], _trailers(shape, parities[rows]))
    return trusted(data, copies.lengths + np.int32(size), unknown)


def _form_of(shape: Shape) -> TrailerForm:
    return TrailerForm((shape.w + 1) * shape.has_buffer, shape.c * shape.ell, shape.repeats)


def _parts(shape: Shape, count: int) -> list[slice]:
    step = max(_BITS_AT_ONCE // (shape.n - shape.k), 1)
    return [slice(first, first + step) for first in range(0, count, step)]


def _trailers(shape: Shape, parities: Words) -> Array:
    bits = parities.to_bits().repeat(shape.repeats, axis=1)
    if shape.has_buffer:  # w zeros and a one
        bits = np.pad(bits, ((0, 0), (shape.w + 1, 0)))
        bits[:, shape.w] = 1
    return np.packbits(bits, axis=1)


def _append(data: Array, lengths: Array, tails: Array) -> None:
    """Write packed tails after the first `lengths` bits of each row."""
    rows, (byte, bit) = np.arange(len(data))[:, None], np.divmod(lengths[:, None], 8)
    padded = np.pad(tails, ((0, 0), (1, 1))).astype(np.uint16)
    padded[:, :1] = data[rows, byte] >> 8 - bit
    moved = (padded[:, :-1] << 8 | padded[:, 1:]) >> bit.astype(np.uint16)
    data[rows, byte + np.arange(moved.shape[1])] = moved
