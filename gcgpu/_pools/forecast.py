"""Giving up a stage of restoring that cannot succeed."""

from __future__ import annotations

import math

from gcgpu._pools.tube import Tube

_TELLING_READS = 2**12
_LEAST_USEFUL_SHARE = 0.05  # of the reads, that a stage must decode while there is no header


class Forecast:
    """Whether a stage can still find what is missing, going by what it has found so far."""

    def __init__(self, tube: Tube, reads: int) -> None:
        self._tube, self._reads, self._found_before = tube, reads, tube.counts()[0]
        self._tried, self._messages_before = 0, tube.messages

    def note(self, reads: int) -> None:
        self._tried += reads

    @property
    def _decoded(self) -> int:
        return self._tube.messages - self._messages_before

    @property
    def is_barren(self) -> bool:
        return not self._decoded and self._tried >= _TELLING_READS

    @property
    def is_futile(self) -> bool:
        # New strands only get rarer, so twice the yield so far is generous.
        gained, missing = self._progress()
        return 2 * (gained + 2) * (self._reads - self._tried) < missing * self._tried

    def could_suffice_times(self, factor: int) -> bool:
        gained, missing = self._progress()
        return factor * gained * self._reads >= missing * self._tried

    def _progress(self) -> tuple[int, float]:
        found, missing = self._tube.counts()
        if missing == math.inf:  # no header says how many it takes
            return self._decoded, _LEAST_USEFUL_SHARE * self._reads
        return found - self._found_before, missing
