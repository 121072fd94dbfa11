"""Telling reads that could be of some pool from those that plainly are not."""

import numpy as np

from gcgpu._core.words import Words
from gcgpu._pools.flanks import seeds_of
from gcgpu._system.arrays import Array

_WINDOW, _STEP = 36, 8  # in seeds
_MOST_EQUAL_TRIPLETS = 30  # pairs in a window; a random one has 10
_COMMON_SHARE, _LEAST_COMMON = 0.125, 6  # of the reads; no pool has so few strands
_MOST_COMMON_SEEDS = 4  # in a window


def could_be_strands(reads: Words) -> Array:
    """Strands look random. So a read of one has a stretch that is varied, and that few share."""
    seeds, is_inside, seen = seeds_of(reads)
    is_common = seen >= max(_COMMON_SHARE * len(reads), _LEAST_COMMON) + 3 * seen.mean()
    found, rows = np.zeros(len(reads), bool), np.arange(len(reads))
    for start in range(0, seeds.shape[1] - _WINDOW + 1, _STEP):
        rows = rows[~found[rows] & is_inside[rows, start + _WINDOW - 1]]
        window = seeds[rows, start : start + _WINDOW]
        triplets = window & 63
        pairs = ((triplets[:, None] == triplets[..., None]).sum(axis=(1, 2)) - _WINDOW) // 2
        is_own = is_common[window].sum(axis=1) <= _MOST_COMMON_SEEDS
        found[rows] = is_own & (pairs <= _MOST_EQUAL_TRIPLETS)
    return found
