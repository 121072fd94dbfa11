"""Which pool most reads are of. Going by those that decode would favour one read well."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

from gcgpu._codes.groups.letters import BASE, NEAR, STRANGERS, spelled
from gcgpu._core.words import Words
from gcgpu._pools.grouping import Pass, oriented, pair_distances, siblings_among
from gcgpu._pools.junk import could_be_strands
from gcgpu._pools.voting import Ballot
from gcgpu._system.arrays import Array

_SEARCHES = (Pass(14, 1, 1000, slices=8), Pass(10, 1, 1000))  # the second is for damaged reads
_FEW_UNKNOWN = 0.03
_LOOSE_BASES = 4  # a read that is so much longer than its strand has more than insertions


class Sample(NamedTuple):
    """What lies between the flanks of some reads."""

    reads: int
    rows: Array  # the read of each part
    parts: Words

    def every(self, step: int) -> Sample:
        is_kept = self.rows % step == 0
        return Sample(-(-self.reads // step), self.rows[is_kept] // step, self.parts[is_kept])


class Share(NamedTuple):
    ballot: Ballot
    share: float  # of the reads
    edit_rate: float  # per base, in those

    @property
    def name(self) -> str:
        return self.ballot.header.sha256.hex()[:8]


class Census(NamedTuple):
    shares: list[Share]  # the largest first
    unclaimed: float  # the share of the reads that are of no known strand, but could be of a pool


def census_of(ballots: Sequence[Ballot], sample: Sample, threads: int | None) -> Census:
    """Give each read of the sample to the pool with the nearest strand."""
    rates = np.ones((len(ballots) + 1, sample.reads))
    rates[-1] = NEAR * STRANGERS[BASE]
    for search in _SEARCHES:
        if (is_unknown := rates.argmin(axis=0) == len(ballots)).mean() > _FEW_UNKNOWN:
            left = np.flatnonzero(is_unknown[sample.rows])
            for ballot, own in zip(ballots, rates, strict=False):
                for strands in ballot.known_strands():
                    rows, edits = _matched(strands, sample.parts[left], search, threads)
                    np.minimum.at(own, sample.rows[left[rows]], edits / ballot.bases)
    owners = rates.argmin(axis=0)
    shares = [
        Share(ballot, len(own) / sample.reads, float(own.mean()) if len(own) else 0.0)
        for number, ballot in enumerate(ballots)
        for own in [rates[number, owners == number]]
    ]
    left = np.flatnonzero(owners[sample.rows] == len(ballots))
    unclaimed = np.unique(sample.rows[left[could_be_strands(sample.parts[left])]])
    shares.sort(key=lambda own: (-own.share, own.name))
    return Census(shares, len(unclaimed) / sample.reads)


def _matched(
    strands: Words, reads: Words, search: Pass, threads: int | None
) -> tuple[Array, Array]:
    """Give the rows of the reads that resemble a strand, and their edits from it."""
    groups = np.zeros(len(strands), np.int32), np.ones(len(reads), np.int32)
    found = siblings_among(strands, reads, groups, search, 0, threads)[:, 0]
    rows = np.flatnonzero(found >= 0)
    nearest = oriented(strands, found[rows] >> 1, found[rows] & 1)
    return rows, _edits(nearest, spelled(reads[rows], BASE), threads)


def _edits(strands: list[bytes], reads: list[bytes], threads: int | None) -> Array:
    edits = pair_distances(strands, reads, threads)
    for at, (strand, read) in enumerate(zip(strands, reads, strict=True)):
        if len(read) >= len(strand) + _LOOSE_BASES and (
            place := fuzz.partial_ratio_alignment(strand, read)
        ):
            edits[at] = min(
                edits[at], Levenshtein.distance(strand, read[place.dest_start : place.dest_end])
            )
    return edits
