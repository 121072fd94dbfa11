"""The disjoint parts of a failure rate, each with the way of sampling that suits it."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from gcgpu._backends.protocol import Trial
from gcgpu._core.intervals import clopper_pearson
from gcgpu._core.words import Words
from gcgpu._estimate.ends import EndSampler, Features
from gcgpu._estimate.forcing import Forcer, Outlines
from gcgpu._estimate.scores import UNKNOWN, LogRate, Scores, log
from gcgpu._system.arrays import Array

LEAST_SAMPLES = 8192  # of each part, before its precision is believed
WORDS_PER_SAMPLE = 128  # counted words take about as long

_ROUND_SAMPLES = 4096
_ROUNDS = range(3, 25)
_GOOD_EFFECTIVE_SHARE = 0.05
_OWN_DRAWS = 2**62  # chosen samples are numbered from here, apart from the others


class Part(Protocol):
    @property
    def samples(self) -> int:
        """How many samples its rate rests on."""

    def run(self, count: int) -> None: ...

    def rate(self) -> LogRate: ...


def parts_of(trial: Trial, engine: Forcer) -> list[Part]:
    """List the parts of a trial's failure rate. There are none if no word can fail."""
    shape, damage = trial.shape, trial.damage
    if damage.high == 0:
        return []
    if not shape.is_edit:  # up to c blocks follow from their parities
        return [Forced(trial, engine, 0)] if shape.blocks > shape.c else []
    parts: list[Part] = []
    if not damage.can_insert or damage.insertion_below:
        margin = min(shape.c * shape.ell, shape.n) // shape.letter
        parts += [Forced(trial, engine, margin), Ends(trial, engine, margin)]
    # Two codewords differ in c + 1 blocks of one column, and two windows must cover that.
    windows_suffice = 2 * shape.span > shape.c and shape.w > shape.ell - shape.f + 1
    if windows_suffice and damage.can_insert and damage.deletion_below < 2**31:
        parts.append(SameLength(trial, engine))
    return parts


class Forced:
    """The failures of words that change their length, forced under the channel's own damage."""

    def __init__(self, trial: Trial, engine: Forcer, margin: int) -> None:
        self._trial, self._engine, self._margin = trial, engine, margin
        self._scores = Scores()

    @property
    def samples(self) -> int:
        return self._scores.count

    def run(self, count: int) -> None:
        log2_scores = self._engine.force(self._trial, self._margin, self.samples, count)
        self._scores.add(math.log(2) * log2_scores)

    def rate(self) -> LogRate:
        if not self._scores.positive and self.samples < LEAST_SAMPLES:
            return UNKNOWN
        shape = self._trial.shape
        free_bits = shape.w if self._trial.exact or shape.is_edit else 2 * shape.ell
        return self._scores.rate(
            shape.z * math.log(shape.n) + math.log(2) * (shape.z * free_bits - shape.c * shape.ell)
        )


class Ends(Forced):
    """The edit code's failures across both ends, which `Forced` leaves out.

    Samples that tune the sampler are not scored.
    """

    def __init__(self, trial: Trial, engine: Forcer, margin: int) -> None:
        super().__init__(trial, engine, margin)
        self._sampler = EndSampler(trial, margin)
        self._drawn = self._rounds = 0
        self._round: list[tuple[Features, Array]] | None = []

    def rate(self) -> LogRate:
        """Give the rate. Its largest scores are rare, so a few samples nearly always fall short."""
        return UNKNOWN if self.samples < LEAST_SAMPLES else super().rate()

    def run(self, count: int) -> None:
        picks, outlines, logs = self._sampler.draw(count)
        possible = logs > -math.inf
        chosen = Outlines(*(column[possible] for column in outlines))
        log2_scores = self._engine.force_outlines(self._trial, chosen, _OWN_DRAWS + self._drawn)
        logs[possible] += math.log(2) * log2_scores
        self._drawn += count
        if self._round is None:
            self._scores.add(logs)
            return
        self._round.append((picks, logs))
        if self._drawn >= (self._rounds + 1) * _ROUND_SAMPLES:
            joined = {name: np.concatenate([own[name] for own, _ in self._round]) for name in picks}
            share = self._sampler.adapt(joined, np.concatenate([own for _, own in self._round]))
            self._rounds += 1
            is_tuned = self._rounds >= _ROUNDS[0 if share >= _GOOD_EFFECTIVE_SHARE else -1]
            self._round = None if is_tuned else []


class SameLength:
    """Words that keep their length. Their failures follow from the damage alone, whatever the
    message, so there is nothing to force: they are counted."""

    def __init__(self, trial: Trial, engine: Forcer) -> None:
        self._trial, self._engine = trial, engine
        self._blank = Words.random(1, trial.shape.n, 0)
        self.samples = self._failures = 0

    def run(self, count: int) -> None:
        trial, first = self._trial, _OWN_DRAWS + WORDS_PER_SAMPLE * self.samples
        for word in self._engine.simulate(
            trial, first, WORDS_PER_SAMPLE * count, True
        ).failed.tolist():
            received = self._engine.transmit(trial.damage, self._blank, trial.seed, word)
            self._failures += int(received.lengths[0] == trial.shape.n)
        self.samples += count

    def rate(self) -> LogRate:
        if not (words := WORDS_PER_SAMPLE * self.samples):
            return UNKNOWN
        return LogRate(*map(log, (self._failures / words, *clopper_pearson(self._failures, words))))
