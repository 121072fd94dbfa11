"""What the reads of one word agree on, and where they leave doubt."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from gcgpu._codes.groups.letters import turned
from gcgpu._system.arrays import Array

MOST_READS = 48  # more would hardly improve a consensus
MOST_DOUBTS = 48
_FIRST_DRAFTS, _FIRST_VOTERS = 4, 11
_MOST_ROUNDS = 10
_SITE_GAP = 2  # letters: two reads that agree on fewer between differences do so by chance
_EDIT_GAP = 3  # letters: edits that are nearer may mend the same thing
_PULL = 1.0  # how much of the reads' drift in length is put down to the channel


class Edit(NamedTuple):
    """`draft[start:end]` becomes the text."""

    start: int
    end: int
    text: bytes

    @property
    def growth(self) -> int:
        return len(self.text) - (self.end - self.start)


class Consensus:
    """A draft of the word that some reads came from. It starts as the most central of them."""

    def __init__(self, reads: Sequence[bytes], either_strand: bool = False) -> None:
        self.reads, drafts = list(reads), reads[:_FIRST_DRAFTS]
        apart = distances(drafts, reads)
        others = [turned(read) for read in reads] if either_strand else []
        nearer = np.minimum(apart, distances(drafts, others)) if others else apart
        self.draft = drafts[best := int(nearer.sum(axis=1).argmin())]
        for at in np.flatnonzero(nearer[best] < apart[best]):
            self.reads[at] = others[at]
        self.gap = int(np.sort(nearer[best])[1])  # from that read to the nearest other one
        self._earlier: list[bytes] = []  # drafts
        self._doubts: list[tuple[float, Edit]] | None = None  # once the draft is final

    def improve(self) -> bool:
        """Make a round of edits that bring the draft nearer to the reads. Tell if it is new."""
        if self._doubts is not None:
            return False
        self._earlier.append(self.draft)
        if len(self.reads) == 2:
            self._doubts = [(0.0, site) for read in self.reads for site in self._sites(read)]
        elif len(self._earlier) == 1:  # a plain vote is quick, and enough for good reads
            voters = self.reads[:_FIRST_VOTERS]
            self.draft = edited(self.draft, _apart(self._voted(voters, len(voters) // 2 + 1)))
        else:
            edits = self._voted(self.reads, max(len(self.reads) // 8, 1))[:MOST_DOUBTS]
            ranked = sorted(zip(self._costs(edits), edits, strict=True))
            better = edited(self.draft, _apart(edit for cost, edit in ranked if cost < 0))
            if better in self._earlier or len(self._earlier) == _MOST_ROUNDS:
                self._doubts = ranked
                return False
            self.draft = better
        return True

    def doubts(self) -> list[tuple[float, Edit]]:
        """Finish the draft. List the edits that may yet be right, with their cost in distance."""
        while self._doubts is None:
            self.improve()
        return self._doubts[:MOST_DOUBTS]

    def _voted(self, reads: list[bytes], least: int) -> list[Edit]:
        """List the edits that so many of the reads ask for, with the most votes first."""
        draft, counted = self.draft, Counter[tuple[str, int, int]]()
        for read in reads:
            steps: Any = Levenshtein.editops(draft, read).as_list()
            counted.update([(s, i, draft[i] if s == "delete" else read[j]) for s, i, j in steps])
        votes: dict[tuple[str, int, int], int] = {}
        for (step, at, letter), count in counted.items():
            # Within a run, reads must agree on where a letter came or went.
            while at and draft[at - 1] == letter and step != "replace":
                at -= 1
            votes[step, at, letter] = votes.get((step, at, letter), 0) + count
        return [
            Edit(at, at + (step != "insert"), bytes([letter] * (step != "delete")))
            for _, (step, at, letter) in sorted((-n, key) for key, n in votes.items() if n >= least)
        ]

    def _costs(self, edits: list[Edit]) -> list[float]:
        trials = [self.draft, *(edited(self.draft, [edit]) for edit in edits)]
        totals = distances(trials, self.reads).sum(axis=1)
        # If the reads are shorter than the draft, deletions are the likelier edits, and so cheaper.
        drift = sum(len(self.draft) - len(read) for read in self.reads) / max(totals[0], 1)
        growths = np.array([edit.growth for edit in edits])
        return list(totals[1:] - totals[0] - _PULL * drift * (len(self.reads) - 2) * growths)

    def _sites(self, other: bytes) -> list[Edit]:
        """List the places where a read differs. Two reads cannot outvote each other there."""
        sites: list[Edit] = []
        for step, start, end, first, last in Levenshtein.opcodes(self.draft, other).as_list():
            if step == "equal":
                continue
            text = other[first:last]
            if sites and start - sites[-1].end < _SITE_GAP:
                before = sites.pop()
                start, text = before.start, before.text + self.draft[before.end : start] + text
            sites.append(Edit(start, end, text))
        return sites


def distances(words: Sequence[bytes], reads: Sequence[bytes]) -> Array:
    return cdist(words, reads, scorer=Levenshtein.distance, dtype=np.int32)


def edited(draft: bytes, edits: Iterable[Edit]) -> bytes:
    for start, end, text in sorted(edits, reverse=True):
        draft = draft[:start] + text + draft[end:]
    return draft


def _apart(edits: Iterable[Edit]) -> list[Edit]:
    """Keep each edit that is not next to an earlier one."""
    kept: list[Edit] = []
    taken: set[int] = set()
    for edit in edits:
        if edit.start not in taken:
            kept.append(edit)
            taken.update(range(edit.start - _EDIT_GAP + 1, edit.start + _EDIT_GAP))
    return kept
