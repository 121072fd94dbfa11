"""When a simulation has seen enough bad words."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gcgpu._core import arguments
from gcgpu._core.results import Stats
from gcgpu._model.counts import Counts


class StoppingRule(NamedTuple):
    """A run ends at the word that uses up either allowance. Errors include miscorrections."""

    failures: float = math.inf
    errors: float = math.inf

    @classmethod
    def of(cls, max_failures: Any, max_errors: Any) -> StoppingRule:
        return cls(_limit("max_failures", max_failures), _limit("max_errors", max_errors))

    @property
    def is_set(self) -> bool:
        return min(self) < math.inf

    @property
    def is_met(self) -> bool:
        return min(self) <= 0

    def after(self, stats: Stats) -> StoppingRule:
        """Give what is left of the allowances."""
        errors = stats.failures + stats.miscorrections
        return StoppingRule(self.failures - stats.failures, self.errors - errors)

    def words_to_go(self, seen: Stats) -> float:
        """Guess how many more words it takes, at the rates that were seen."""
        counts = seen.failures, seen.failures + seen.miscorrections
        return min(
            left * max(seen.words, 1) / (count + 1)
            for left, count in zip(self, counts, strict=True)
        )

    def last_word(self, located: Counts) -> int | None:
        """Give the number of the word that meets the rule, if it is among these."""
        lists = located.failed, np.sort(np.concatenate([located.failed, located.miscorrected]))
        ends = (own[int(n) - 1] for n, own in zip(self, lists, strict=True) if n <= len(own))
        return min(map(int, ends), default=None)


def _limit(name: str, value: Any) -> float:
    return math.inf if value is None else arguments.integer(name, value, 1)
