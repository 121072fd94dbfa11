"""Guesses at the word that some reads came from: their consensus, with some of its doubts."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gcgpu._codes.groups.consensus import Consensus, Edit, edited

FEW_GUESSES, MOST_GUESSES = 32, 1024
_READS_TRIED = 3
_SCATTER = 0.05
_COST_OF_LENGTH = 0.5  # for each letter by which a guess is too long or too short


def guesses_of(consensus: Consensus, letters: int | None) -> Iterator[bytes]:
    """Yield different guesses, the likeliest first. `letters` is the word's length, if known."""
    doubts, draft, seen = consensus.doubts(), consensus.draft, set[bytes]()
    # One good read among poor ones is a better guess than any blend.
    reads = sorted(consensus.reads, key=lambda read: abs(len(read) - (letters or 0)))
    blends = (
        edited(draft, [doubts[at][1] for at in subset])
        for most in (2 * FEW_GUESSES, 2 * MOST_GUESSES)
        for subset in _cheapest_subsets(
            doubts, None if letters is None else letters - len(draft), most
        )
    )
    for guess in itertools.chain(itertools.islice(blends, 2), reads[:_READS_TRIED], blends):
        if guess not in seen:
            seen.add(guess)
            yield guess


def _cheapest_subsets(
    doubts: list[tuple[float, Edit]], growth: int | None, most: int
) -> Iterator[list[int]]:
    """Each subset is a mask. As more edits come in, only so many of the cheapest are kept."""
    masks, totals, growths = np.zeros(1, np.int64), np.zeros(1), np.zeros(1, int)
    covering: dict[int, int] = defaultdict(int)  # for each letter, the edits that change it
    for number, (cost, edit) in enumerate(doubts):
        rivals = 0
        for at in range(edit.start, edit.end):
            rivals, covering[at] = rivals | covering[at], covering[at] | 1 << number
        free = np.flatnonzero(masks & rivals == 0)
        new = masks[free] | 1 << number
        # Ties are broken in a fixed but scattered way, so that the first guesses are unlike.
        totals = np.concatenate([totals, totals[free] + cost + _SCATTER * np.sin(new % 1009)])
        masks = np.concatenate([masks, new])
        growths = np.concatenate([growths, growths[free] + edit.growth])
        if len(masks) > most:
            kept = totals.argsort(kind="stable")[:most]
            masks, totals, growths = masks[kept], totals[kept], growths[kept]
    if growth is not None:
        totals = totals + _COST_OF_LENGTH * abs(growths - growth)
    chosen = masks[totals.argsort(kind="stable")[: most // 2], None] >> np.arange(len(doubts)) & 1
    members, ends = np.nonzero(chosen)[1].tolist(), np.cumsum(chosen.sum(axis=1)).tolist()
    return (members[start:end] for start, end in itertools.pairwise([0, *ends]))
