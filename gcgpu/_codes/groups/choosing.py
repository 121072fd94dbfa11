"""Choosing the reads that stand for each group, in a way that their order does not affect."""

from __future__ import annotations

import itertools

import numpy as np

from gcgpu._codes.groups.consensus import MOST_READS
from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array

_BYTES_AT_ONCE = 2**22
_ODD = np.uint64(0x9E3779B97F4A7C15)


def chosen_rows(reads: Words, groups: Array, count: int) -> list[Array]:
    """List the rows of each of `count` groups, which are numbered from 0.

    The reads are put in an order that follows from their content. A large group keeps evenly spaced
    ones, so that equal reads keep their share.
    """
    step, keys = ceil_div(_BYTES_AT_ONCE, reads.data.shape[1] + 8), groups.astype(np.uint64)
    hash_bits = 63 - count.bit_length()
    for first in range(0, len(reads), step):
        own = keys[first : first + step]
        own[:] = own << hash_bits | _hashes(reads[first : first + step]) >> 64 - hash_bits
    order, ends = keys.argsort(), np.cumsum(np.bincount(groups, minlength=count)).tolist()
    return [spaced(order[start:end]) for start, end in itertools.pairwise([0, *ends])]


def spaced(rows: Array) -> Array:
    if len(rows) <= MOST_READS:
        return rows
    return rows[np.arange(MOST_READS) * len(rows) // MOST_READS]


def _hashes(reads: Words) -> Array:
    """Neither the width of the rows nor what lies past a word's end changes these."""
    limbs = np.pad(reads.data, ((0, 0), (0, -reads.data.shape[1] % 8))).view(">u8")
    starts = 64 * np.arange(limbs.shape[1])
    spare = np.clip(starts + 64 - reads.lengths[:, None], 0, 64).astype(np.uint64)
    mixed = (limbs >> spare) * (2 * starts.astype(np.uint64) + 1) * _ODD
    return ((mixed ^ mixed >> 32).sum(axis=1) + reads.lengths.astype(np.uint64)) * _ODD
