"""Long runs of one base beside a strand: a poly-A tail, or the G of cycles without a signal."""

import numpy as np

from gcgpu._codes.groups.letters import BASE, cells_of
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array

_KEPT_BASES = 10  # of a run, since the strand may end in the same base
_LEAST_SCORE, _COST_OF_OTHER_BASE, _MOST_DROP = 16, 2, 10
_LEAST_PLAIN_BYTES = 3  # of four equal bases; a read with fewer has no run worth a look
_IS_PLAIN = np.isin(np.arange(256), (0x00, 0x55, 0xAA, 0xFF))


def runs_at_ends(reads: Words) -> tuple[Array, Array]:
    """Give the bases to cut from the start of each read, and from its end."""
    is_inside = np.arange(reads.data.shape[1]) < reads.lengths[:, None] // 8
    plain_bytes = np.count_nonzero(_IS_PLAIN[reads.data] & is_inside, axis=1)
    rows, cuts = np.flatnonzero(plain_bytes >= _LEAST_PLAIN_BYTES), np.zeros((2, len(reads)), int)
    if len(rows):
        cuts[:, rows] = _run_at_start(reads[rows]), _run_at_start(reads[rows].reverse_complement())
    return cuts[0], cuts[1]


def _run_at_start(reads: Words) -> Array:
    """A run may have errors, so take the start in which one base most outweighs the others."""
    cells, cuts = cells_of(reads, BASE), np.zeros(len(reads), int)
    is_inside = np.arange(cells.shape[1]) < reads.lengths[:, None] // BASE
    for base in range(4):
        steps = np.where((cells == base) & is_inside, np.int8(1), np.int8(-_COST_OF_OTHER_BASE))
        scores = steps.cumsum(axis=1, dtype=np.int16)
        has_ended = np.maximum.accumulate(np.maximum(scores, 0), axis=1) - scores > _MOST_DROP
        scores[np.logical_or.accumulate(has_ended, axis=1)] = 0
        is_run = scores.max(axis=1) >= _LEAST_SCORE
        cuts[is_run] = scores[is_run].argmax(axis=1) + 1 - _KEPT_BASES
    return cuts
