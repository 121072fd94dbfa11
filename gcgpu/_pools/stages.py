"""The work of restoring, from cheap to dear. Each stage gets the reads that are left."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing

import numpy as np

from gcgpu._backends.protocol import Backend
from gcgpu._codes.groups.choosing import spaced
from gcgpu._codes.groups.consensus import Consensus
from gcgpu._codes.groups.letters import BASE, NEAR, STRANGERS, packed
from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words, trusted
from gcgpu._pools import survey
from gcgpu._pools.flanks import Flank, between
from gcgpu._pools.forecast import Forecast
from gcgpu._pools.grouping import PASSES, Grouping, pair_distances
from gcgpu._pools.reading import read_alone, read_together
from gcgpu._pools.spool import Spool
from gcgpu._pools.strands import BASES, strand_code
from gcgpu._pools.survey import Frame
from gcgpu._pools.tube import Tube
from gcgpu._system.arrays import Array

BATCH_READS = 2**16
_CHEAP_MODELS = ((1, 1), (1, 2), (4, 2))  # w and z
_DEAR_WINDOWS, _MOST_CASES = (3, 4, 5), 10**8  # for one read
_CASES_AT_ONCE = range(2**27, 2**32)  # a dear model starts with few reads, in case it is futile
_GROUPS_AT_ONCE = range(2**6, 2**12)
_SURVEYED_GROUPS = 32
_MOST_LONELY_SHARE = 0.25  # of the reads: with more, groups are still growing
_FEW_READS = 40  # that are worth the dearest model whatever the forecast
_GROWTH = 8  # a dearer model finds at most so many times the strands of the one before


class Settled(Exception):
    """No more work is needed."""


class Stages:
    def __init__(self, tube: Tube, backend: Backend, report: Callable[[str], object]) -> None:
        self.tube, self._backend, self._report = tube, backend, report
        self.used = 0  # reads that gave a message
        self._stage = ""

    def run(self, reads: Spool, flanks: list[Flank]) -> None:
        """Raise Settled as soon as the wanted file is whole."""
        tube, threads = self.tube, self._backend.processor.threads
        frames = tube.add_frames(survey.frames_of(tube.sample.parts, survey.CHEAP_TRIALS, threads))
        batches: Iterator[Words] = (
            between(flanks, own, threads)[1] for own in reads.batches(BATCH_READS)
        )
        with ExitStack() as spools:
            for w, z in _CHEAP_MODELS if frames else _CHEAP_MODELS[:1]:
                rest = spools.enter_context(closing(Spool()))
                for batch in batches:
                    rest.add(batch[~self._read_alone(batch, frames, w, z)])
                self._check(is_last=True)
                reads.close()
                reads, batches = rest, rest.batches(BATCH_READS)
            left = _in_memory(batches, reads.count, tube.sample.parts)
        if len(left):
            grouping = Grouping(left, threads, self._show)
            del left
            self._read_in_groups(grouping)
            if not tube.is_whole():
                self._read_under_dear_models(grouping.reads)

    def _read_alone(self, reads: Words, frames: Iterable[Frame], w: int, z: int) -> Array:
        is_explained, self._stage = np.zeros(len(reads), bool), f"decoding reads alone at z={z}"
        for frame in frames:
            if (code := strand_code(frame.bases, w, z)).cases <= _MOST_CASES:
                is_explained |= read_alone(reads, code, self.tube.elections[frame], self._backend)
        self.used += int(is_explained.sum())
        self._check(is_last=False)
        return is_explained

    def _read_in_groups(self, grouping: Grouping) -> None:
        for way in PASSES:
            self._stage = f"grouping {len(grouping.reads):,} reads by {way.k} common bases"
            grouping.join(way)
            if grouping.lonely_share <= _MOST_LONELY_SHARE or way is PASSES[-1]:
                self._read_groups(grouping, is_thorough=False)
                if self.tube.add_frames(self._frames_in(grouping)):
                    self._read_groups(grouping, is_thorough=False)
        if not self.tube.is_whole():
            self._read_groups(grouping, is_thorough=True)

    def _frames_in(self, grouping: Grouping) -> list[Frame]:
        """Where no single read can be decoded, only a consensus shows how long strands are."""
        some = sorted(itertools.islice(grouping.groups(), 8 * _SURVEYED_GROUPS), key=len)
        if not (largest := [spaced(rows) for rows in some[::-2][:_SURVEYED_GROUPS]]):
            return []
        groups = list(map(Consensus, grouping.spelled(largest)))
        for group in groups:
            group.doubts()
        drafts = [group.draft for group in groups]
        return survey.frames_of(
            packed(drafts, BASE), survey.CONSENSUS_TRIALS, self._backend.processor.threads
        )

    def _read_groups(self, grouping: Grouping, is_thorough: bool) -> None:
        if not self.tube.elections:
            return
        is_used, groups = np.zeros(len(grouping.reads), bool), grouping.groups()
        grouped = round((1 - grouping.lonely_share) * len(grouping.reads))
        forecast, size = Forecast(self.tube, grouped), _GROUPS_AT_ONCE.start
        while some := list(itertools.islice(groups, size)):
            self._stage = f"decoding groups{', with more guesses' * is_thorough}"
            own = list(map(Consensus, grouping.spelled(list(map(spaced, some)))))
            is_read = np.zeros(len(own), bool)
            for frame, election in self.tube.elections.items():
                is_read |= read_together(own, frame, is_thorough, election, self._backend)
            for rows in self._near(
                grouping, [(some[at], own[at]) for at in np.flatnonzero(is_read)]
            ):
                is_used[rows], self.used = True, self.used + len(rows)
            self._check(is_last=False)
            size = min(2 * size, _GROUPS_AT_ONCE.stop)
            forecast.note(sum(map(len, some)))
            if forecast.is_futile if is_thorough else forecast.is_barren:
                break
        self._check(is_last=True)
        grouping.drop(is_used)

    def _near(self, grouping: Grouping, groups: list[tuple[Array, Consensus]]) -> Iterator[Array]:
        """Yield the rows that fit their group's consensus. The others may be of another strand."""
        pairs = ((row, consensus.draft) for rows, consensus in groups for row in rows.tolist())
        while some := list(itertools.islice(pairs, BATCH_READS // 2)):
            rows, drafts = np.array([row for row, _ in some]), [draft for _, draft in some]
            apart = pair_distances(
                drafts, grouping.spelled([rows])[0], self._backend.processor.threads
            )
            yield rows[apart <= NEAR * STRANGERS[BASE] * np.fromiter(map(len, drafts), int)]

    def _read_under_dear_models(self, reads: Words) -> None:
        tube, threads = self.tube, self._backend.processor.threads
        if not tube.ballots:
            tube.add_frames(survey.frames_of(reads, survey.DEAR_TRIALS, threads))
        for z in _DEAR_WINDOWS if tube.elections else ():
            cases = max(strand_code(frame.bases, z=z).cases for frame in tube.elections)
            forecast, is_left = Forecast(tube, len(reads)), np.ones(len(reads), bool)
            first, budget = 0, _CASES_AT_ONCE.start
            while first < len(reads) and not forecast.is_futile:
                rows = slice(first, first := first + min(ceil_div(budget, cases), BATCH_READS))
                is_read = self._read_alone(reads[rows], tube.elections, 1, z)
                is_left[rows], budget = ~is_read, min(2 * budget, _CASES_AT_ONCE.stop)
                forecast.note(len(is_read))
            self._check(is_last=True)
            reads = reads[is_left]
            are_few = tube.counts()[1] <= len(reads) <= _FEW_READS
            if z > _DEAR_WINDOWS[0] and not (are_few or forecast.could_suffice_times(_GROWTH)):
                return

    def _check(self, is_last: bool) -> None:
        if self.tube.is_settled(is_last):
            raise Settled
        self._show()

    def _show(self) -> None:
        ballot = max(self.tube.ballots, key=lambda own: own.reads, default=None)
        strands = "no header yet"
        if ballot:
            strands = f"{ballot.found():,} of {ballot.header.outer.data_strands:,} strands"
        self._report(f"{strands}; {self._stage}")


def _in_memory(batches: Iterator[Words], count: int, sample: Words) -> Words:
    """Join the reads. Those few that are far longer than most would widen every row."""
    usual = int(np.quantile(sample.lengths, 0.9)) if len(sample) else 0
    width = ceil_div(min(usual + usual // 8, 2 * (BASES[-1] + survey.MOST_EXTRA_BASES)), 8)
    data, lengths, end = np.zeros((count, width), np.uint8), np.zeros(count, np.int32), 0
    for batch in batches:
        own = batch[batch.lengths <= 8 * width]
        rows = slice(end, end := end + len(own))
        data[rows, : own.data.shape[1]], lengths[rows] = own.data[:, :width], own.lengths
    return trusted(data[:end], lengths[:end])
