"""Cutting parts out of reads."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words, trusted
from gcgpu._system.arrays import Array


def cut(reads: Words, starts: Array, bases: Array) -> Words:
    """Take so many bases of each read, from its own start on."""
    width = ceil_div(int(bases.max(initial=1)), 4)
    padded = np.pad(reads.data, ((0, 0), (0, width + 1)))
    data = np.empty((len(reads), width), np.uint8)
    for start in np.unique(starts).tolist():
        rows, (byte, shift) = np.flatnonzero(starts == start), divmod(2 * start, 8)
        own = padded[rows, byte : byte + width + 1]
        data[rows] = own[:, :-1] << shift | own[:, 1:] >> 1 >> 7 - shift
    return trusted(data, (2 * bases).astype(np.int32))


def windows(reads: Words, bases: int, at_once: int = 2**17) -> Iterator[tuple[Array, Words]]:
    """Yield every run of so many bases in the reads, in batches, each run with its read's row."""
    counts = np.maximum(reads.lengths // 2 - bases + 1, 0)
    numbers = np.cumsum(counts) // at_once
    for own in np.split(np.arange(len(reads)), np.flatnonzero(np.diff(numbers)) + 1):
        if len(rows := np.repeat(own, counts[own])):
            starts = np.arange(len(rows)) - np.repeat(
                np.cumsum(counts[own]) - counts[own], counts[own]
            )
            yield rows, cut(reads[rows], starts, np.full(len(rows), bases))
