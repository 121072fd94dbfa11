"""Guesses at the word that some reads came from: their consensus, with some of its doubts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcgpu._groups.consensus import Consensus, edited

MOST_GUESSES = 1024
_READS_TRIED = 3
_COST_OF_AN_EDIT = 0.05
_COST_OF_LENGTH = 0.5  # for each letter by which a guess is too long or too short


def guesses_of(consensus: Consensus, letters: int | None) -> Iterator[bytes]:
    """Yield different guesses, the likeliest first. `letters` is the word's length, if known."""
    costs, edits = [cost for cost, _ in consensus.doubts], [edit for _, edit in consensus.doubts]
    draft = consensus.draft
    # Each subset of the edits is a mask. Only the cheapest are kept as more edits come in.
    masks, totals, sizes = np.zeros(1, np.int64), np.zeros(1), np.array([len(draft)])
    for number, (cost, edit) in enumerate(zip(costs, edits, strict=True)):
        overlapping = (
            1 << at
            for at, other in enumerate(edits[:number])
            if other.start < edit.end and edit.start < other.end
        )
        free = (masks & sum(overlapping) == 0).nonzero()[0]
        masks = np.concatenate([masks, masks[free] | 1 << number])
        # Ties are broken in a fixed but scattered way, so that the first guesses are unlike.
        jitter = _COST_OF_AN_EDIT * np.sin(masks[len(totals) :] % 1009)
        totals = np.concatenate([totals, totals[free] + cost + jitter])
        sizes = np.concatenate([sizes, sizes[free] + edit.growth])
        if len(masks) > 2 * MOST_GUESSES:
            kept = totals.argpartition(2 * MOST_GUESSES)[: 2 * MOST_GUESSES]
            masks, totals, sizes = masks[kept], totals[kept], sizes[kept]
    if letters is not None:
        totals = totals + _COST_OF_LENGTH * abs(sizes - letters)
    seen: set[bytes] = set()
    for rank, mask in enumerate(masks[np.lexsort((masks, totals))].tolist()):
        guesses = [edited(draft, [edit for at, edit in enumerate(edits) if mask >> at & 1])]
        if rank == 1:  # one good read among poor ones is a better guess than any blend
            guesses += sorted(consensus.reads, key=lambda read: abs(len(read) - (letters or 0)))[
                :_READS_TRIED
            ]
        for guess in guesses:
            if guess not in seen:
                seen.add(guess)
                yield guess
