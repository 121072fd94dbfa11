"""The message of one strand: a whitened payload, and then an address that is tied to it.

Bits are held in *rows*: arrays of 64-bit limbs, most significant bit first and zero past the end.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from gcgpu._codes import EditCode
from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array

BASES = range(60, 301)
SHORTEST_READ, LONGEST_READ = 45, 1200  # in bases
_PARITY_BLOCKS, _BLOCK_BITS = 6, 8
_LIMBS_PER_STRAND = 16  # of the whitening stream; no payload has more


def message_bits(bases: int) -> int:
    return 2 * bases - _PARITY_BLOCKS * _BLOCK_BITS


@cache
def strand_code(bases: int, w: int = 1, z: int = 1) -> EditCode:
    """Give the strands' code. Its codewords are the same for any w and z, which only read them."""
    return EditCode(message_bits(bases), w, z, _PARITY_BLOCKS, ell=_BLOCK_BITS, alphabet="dna")


def is_varied(messages: Words) -> Array:
    """Tell which messages could be strands. Junk is often a run of A, which is a codeword too."""
    return (messages.data[:, :-1] != messages.data[:, :1]).any(axis=1)


def rows_of(packed: Array, bits: int) -> Array:
    """The first bits of each row of bytes."""
    padded = np.zeros((len(packed), 8 * ceil_div(bits, 64)), np.uint8)
    padded[:, : ceil_div(bits, 8)] = packed[:, : ceil_div(bits, 8)]
    return _cut(padded.view(">u8").astype(np.uint64), bits)


def bytes_of(rows: Array, bits: int) -> Array:
    return rows.astype(">u8", order="C").view(np.uint8)[:, : ceil_div(bits, 8)]


def number_at(rows: Array, start: int, bits: int) -> Array:
    """Read up to 64 bits of each row as a number."""
    limb, offset = divmod(start, 64)
    value = rows[:, limb] << offset
    if offset + bits > 64:
        value |= rows[:, limb + 1] >> 64 - offset
    return value >> 64 - bits


def put_number(rows: Array, start: int, bits: int, numbers: Array) -> None:
    """Write a number into each row, at bits that are still zero."""
    (limb, offset), value = divmod(start, 64), numbers.astype(np.uint64) << 64 - bits
    rows[:, limb] |= value >> offset
    if offset + bits > 64:
        rows[:, limb + 1] |= value << 64 - offset


def seal(payloads: Array, indices: Array, key: int, bits: int, k: int) -> Words:
    """The messages of k bits for payloads of `bits`."""
    whitened = _whitened(payloads, indices, key, bits)
    rows = np.pad(whitened, ((0, 0), (0, ceil_div(k, 64) - whitened.shape[1])))
    put_number(rows, bits, k - bits, indices.astype(np.uint64) ^ digest(whitened, key))
    return Words(np.ascontiguousarray(bytes_of(rows, k)), k)


def indices_of(messages: Array, key: int, bits: int, k: int) -> Array:
    """Read each message's index. A wrong payload or key gives a random one, seldom in use."""
    whitened = _cut(messages[:, : ceil_div(bits, 64)].copy(), bits)
    return (number_at(messages, bits, k - bits) ^ digest(whitened, key)) & (1 << k - bits) - 1


def unseal(messages: Array, key: int, bits: int, k: int, count: int) -> tuple[Array, Array]:
    """The indices and payloads of those rows whose index is below `count`."""
    indices = indices_of(messages, key, bits, k)
    own = np.flatnonzero(indices < count)
    payloads = _whitened(messages[own, : ceil_div(bits, 64)], indices[own], key, bits)
    return indices[own].astype(np.int64), payloads


def digest(rows: Array, key: int | Array) -> Array:
    state = np.zeros(len(rows), np.uint64) | np.uint64(key)
    for limbs in rows.T:
        state = _mixed(state ^ limbs)
    return state


def _whitened(payloads: Array, indices: Array, key: int, bits: int) -> Array:
    places = _LIMBS_PER_STRAND * indices[:, None].astype(np.uint64)
    stream = _mixed(np.uint64(key) + places + np.arange(payloads.shape[1], dtype=np.uint64))
    return _cut(payloads ^ stream, bits)


def _mixed(x: Array) -> Array:
    """One step of SplitMix64 (Steele, Lea and Flood)."""
    x = x + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ x >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> 27) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> 31


def _cut(rows: Array, bits: int) -> Array:
    rows[:, -1] &= np.uint64(2**64 - (1 << -bits % 64))
    return rows
