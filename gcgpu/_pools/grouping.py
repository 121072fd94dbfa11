"""Sorting reads into groups, each of one strand."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist

from gcgpu._codes.groups.letters import BASE, STRANGERS, spelled
from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array
from gcgpu._system.native import default_threads, native, processor

_LEAST_KMERS, _KMERS_PER_READ = 2**23, 3  # that an index may hold; each takes about 10 bytes
_PAIRS_AT_ONCE = 2**15
_LEAST_GAIN = 0.1  # the share of the groups that a slice must join, for another to be tried
_SURE = 1.65  # times the root of the length: strangers are hardly ever so much nearer than usual


class Pass(NamedTuple):
    """How hard to look for reads of one strand."""

    k: int  # bases that they must have in common
    siblings: int  # that are compared with each read
    drift: int  # in bases: how far apart those may lie
    slices: int = 1  # at least; the k-mers of one slice are used at a time


PASSES = (Pass(16, 2, 500, slices=8), Pass(12, 4, 60), Pass(10, 12, 20), Pass(8, 32, 8))


def siblings_among(
    known: Words,
    asking: Words,
    groups: tuple[Array, Array],
    way: Pass,
    part: int,
    threads: int | None,
) -> Array:
    """Call the kernel that kernels/cpu/pool/siblings.h describes."""
    out = np.empty((len(asking), way.siblings), np.int32)
    native.find_siblings(
        processor=processor(threads),
        k=way.k,
        slices=way.slices,
        slice=part,
        drift=way.drift,
        known=known.data,
        known_lengths=known.lengths,
        known_groups=groups[0],
        asking=asking.data,
        asking_lengths=asking.lengths,
        asking_groups=groups[1],
        out=out,
    )
    return out


def oriented(reads: Words, rows: Array, is_turned: Array) -> list[bytes]:
    chosen, turn = reads[rows], np.flatnonzero(is_turned)
    chosen.data[turn] = chosen[turn].reverse_complement().data
    return spelled(chosen, BASE)


def pair_distances(one: list[bytes], other: list[bytes], threads: int | None) -> Array:
    workers = 1 if len(one) < _PAIRS_AT_ONCE // 8 else threads or default_threads()
    return cpdist(one, other, scorer=Levenshtein.distance, dtype=np.int32, workers=workers)


class Grouping:
    """Reads that are joined as they are found to be nearer than strangers would be."""

    def __init__(self, reads: Words, threads: int | None, report: Callable[[], object]) -> None:
        self.reads, self._threads, self._report = reads, threads, report
        # Twice the first read of its group, plus one if it is of the other strand than that.
        self._leaders = 2 * np.arange(len(reads), dtype=np.int32)
        # What is left of a primer brings strangers nearer, so measure them.
        some = np.linspace(0, len(reads) - 1, 256).astype(int)
        apart, sizes = self._compared(some, 2 * np.roll(some, 101))
        self._strangers = np.clip(
            np.median(apart / sizes), 0.8 * STRANGERS[BASE], 1.05 * STRANGERS[BASE]
        )

    @property
    def lonely_share(self) -> float:
        return np.count_nonzero(np.bincount(self._leaders >> 1) == 1) / max(len(self.reads), 1)

    def join(self, way: Pass) -> None:
        count, bases = len(self.reads), int(self.reads.lengths.sum()) // 2
        # With shorter k-mers than this, every read would meet a large share of the others.
        k = max(way.k, math.ceil(math.log(count / 2 + 1, 4)))
        slices = max(way.slices, ceil_div(bases, max(_LEAST_KMERS, _KMERS_PER_READ * count)))
        most = min(way.siblings, max(_LEAST_KMERS // (count + 1), 2))
        way = way._replace(k=k, slices=slices, siblings=most)
        for part in range(slices):
            before, groups = self._count_groups(), self._leaders >> 1
            found = siblings_among(
                self.reads, self.reads, (groups, groups), way, part, self._threads
            )
            for column in found.T:
                self._join_near(column)
            if before - self._count_groups() <= _LEAST_GAIN * before:
                return

    def groups(self) -> Iterator[Array]:
        """Yield the rows of each group of several reads, in a random order of the groups."""
        order = np.argsort(self._leaders >> 1, kind="stable").astype(np.int32)
        ends = np.cumsum(np.bincount(self._leaders >> 1))
        several = np.flatnonzero(np.diff(ends, prepend=0) > 1)
        for leader in np.random.Generator(np.random.Philox(0)).permutation(several):
            yield order[ends[leader - 1] if leader else 0 : ends[leader]]

    def spelled(self, groups: list[Array]) -> list[list[bytes]]:
        """Give the reads of each group, all of one strand."""
        rows = np.concatenate(groups)
        texts = iter(oriented(self.reads, rows, self._leaders[rows] & 1))
        return [list(itertools.islice(texts, len(own))) for own in groups]

    def drop(self, is_dropped: Array) -> None:
        """Forget some reads. Those that were in a group with them are alone again."""
        is_broken = np.zeros(len(self.reads), bool)
        is_broken[self._leaders[is_dropped] >> 1] = True
        kept, numbers = self._leaders[~is_dropped], 2 * np.cumsum(~is_dropped, dtype=np.int32) - 2
        self._leaders = np.where(
            is_broken[kept >> 1], numbers[~is_dropped], numbers[kept >> 1] | kept & 1
        )
        self.reads = self.reads[~is_dropped]

    def _count_groups(self) -> int:
        return int(
            np.count_nonzero(self._leaders >> 1 == np.arange(len(self.reads), dtype=np.int32))
        )

    def _join_near(self, siblings: Array) -> None:
        leaders = self._leaders
        is_near = (siblings >= 0) & (leaders >> 1 != leaders[siblings >> 1] >> 1)
        for first in range(0, len(siblings), _PAIRS_AT_ONCE):
            if len(rows := first + np.flatnonzero(is_near[first : first + _PAIRS_AT_ONCE])):
                apart, sizes = self._compared(rows, siblings[rows])
                is_near[rows] = apart <= self._strangers * sizes - _SURE * np.sqrt(sizes)
                self._report()
        rows = np.flatnonzero(is_near).astype(np.int32)
        while len(rows):
            one, other = leaders[rows], leaders[siblings[rows] >> 1] ^ siblings[rows] & 1
            is_open = one >> 1 != other >> 1
            rows, one, other = rows[is_open], one[is_open], other[is_open]
            later = np.maximum(one, other)
            leaders[later >> 1] = np.minimum(one, other) ^ later & 1
            while ((further := leaders[leaders >> 1] ^ leaders & 1) != leaders).any():
                leaders[:] = further

    def _compared(self, rows: Array, siblings: Array) -> tuple[Array, Array]:
        """Give the distance of each pair, and the mean of its lengths."""
        one, other = (
            spelled(self.reads[rows], BASE),
            oriented(self.reads, siblings >> 1, siblings & 1),
        )
        sizes = (self.reads.lengths[rows] + self.reads.lengths[siblings >> 1]) / 4
        return pair_distances(one, other, self._threads), sizes
