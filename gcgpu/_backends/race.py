"""Whether the CPU does the next piece of some work alone, or together with the GPU.

The CPU starts alone. The GPU is opened in the background once the job is long enough to repay that.
The two are then given growing pieces, for as long as they beat the CPU alone, or their losses stay
a small share of the job. They can lose, since feeding a GPU takes time from the CPU.
"""

from __future__ import annotations

import math
import warnings
from collections import defaultdict

from gcgpu._backends import opening, pacer, team
from gcgpu._backends.protocol import Work
from gcgpu._backends.shape import Shape
from gcgpu._system.cuda import (
    CudaBrokenError,
    CudaKernelError,
    CudaSetupError,
    CudaUnavailableError,
)
from gcgpu._system.native import available_cores

FIRST_TRIAL_SECONDS = 0.001  # of CPU time
TELLING_SECONDS = 0.001  # a shorter piece is mostly the cost of a call
GROWTH = 4
MOST_LOST_SHARE = 0.03  # of the job, to pieces that the CPU alone is faster at
CLEAR_GAIN = 0.1  # more than noise
RETRY_SECONDS = 60.0  # after the GPU was busy or full

_races: dict[tuple[Work, int | None], Race] = {}
_spent: dict[Shape | None, float] = defaultdict(float)  # the CPU's time for each code's work so far
_warned: set[str] = set()


class SmallCalls:
    """Calls that are too small to go through a race, which would take longer than they do.

    Their time is added up. Now and then one goes through its race after all, and claims that time.
    """

    MOST_UNCLAIMED_SECONDS = 0.01
    unclaimed_seconds = 0.0


small_calls = SmallCalls()  # an instance, since each write to a class empties Python's caches


class Race:
    def __init__(self, work: Work, steps_per_word: int) -> None:
        self.work, self._cpu = work, pacer.Pacer(team.FIRST_PIECE_STEPS / steps_per_word)
        self.helper: int | None = None  # the GPU, while it clearly gains
        self._opening: opening.Opening | None = None
        self._closed_until = -math.inf
        self._last_words = 0  # that the CPU did alone
        self._shared_runs: dict[int, tuple[int, float]] = {}  # the latest of each order of size
        self._lost = 0.0

    def cpu_piece(self, left: int, least: int) -> int:
        if self._closed_until == math.inf:
            return left
        size = max(self._cpu.words_for(team.PIECE_SECONDS), least)
        return left if left < 2 * size else size

    def shared_piece(self, left: int, later: float, most_seconds: float) -> tuple[int, int] | None:
        """The GPU's number and how many words it should share with the CPU now, if any.

        `left` words of this call remain and `later` ones follow it, but for `most_seconds` at most.
        """
        if (pace := self._cpu.seconds_per_word) is None or pacer.clock() < self._closed_until:
            return None
        if self._last_words * pace < TELLING_SECONDS and left > GROWTH * self._last_words:
            return None
        stake = _spent[self.work.shape] + min((left + later) * pace, most_seconds)
        if not (opened := self._opened(stake)):
            return None
        runs = list(self._shared_runs.values())
        first = max(int(FIRST_TRIAL_SECONDS / pace), 2)
        size = min(left, GROWTH * max(words for words, _ in runs) if runs else first)
        if own := self._shared_runs.get(size.bit_length()):
            runs = [own]
        # A fixed cost and one per word add up to no more than this.
        bounds = [seconds * max(size / words, 1) for words, seconds in runs]
        alone = size * pace
        loss = min(bounds, default=alone * opened.slowdown) - alone
        is_affordable = self._lost + loss < MOST_LOST_SHARE * stake
        return (opened.number, size) if is_affordable or (runs and loss < 0) else None

    def note_cpu(self, words: int, seconds: float) -> None:
        self._cpu.note(words, seconds)
        self._last_words = words
        self._note_spent(seconds)

    def note_shared(
        self, number: int, words: int, seconds: float, error: team.GpuError | None
    ) -> None:
        alone = words * (self._cpu.seconds_per_word or 0)
        self._note_spent(alone)
        if error:
            self._give_up(error)
            return
        self._shared_runs[words.bit_length()] = words, seconds
        self._lost += max(seconds - alone, 0)
        self.helper = number if seconds < (1 - CLEAR_GAIN) * alone else None

    def _note_spent(self, seconds: float) -> None:
        _spent[self.work.shape] += seconds + small_calls.unclaimed_seconds
        small_calls.unclaimed_seconds = 0.0

    def _give_up(self, error: team.GpuError) -> None:
        is_final = isinstance(error, CudaKernelError | CudaUnavailableError)
        self._closed_until = math.inf if is_final else pacer.clock() + RETRY_SECONDS
        self._opening, self.helper = None, None
        warn_of_fallback(error)

    def _opened(self, stake: float) -> opening.Opened | None:
        # Opening takes a core from the job meanwhile, which matters more the fewer there are.
        if self._opening is None:
            if stake < opening.LEAST_SECONDS:
                return None
            if stake < opening.expected_seconds(self.work) * max(2, 8 / available_cores()):
                return None
            self._opening = opening.Opening(self.work)
        try:
            return self._opening.current_gpu()
        except (CudaBrokenError, CudaUnavailableError) as error:
            self._give_up(error)
            return None


def race_for(work: Work, threads: int | None, steps_per_word: int) -> Race:
    key = work, threads
    return _races.get(key) or _races.setdefault(key, Race(work, steps_per_word))


def helpful_gpu() -> int | None:
    return next((race.helper for race in list(_races.values()) if race.helper is not None), None)


def warn_of_fallback(error: Exception) -> None:
    """Warn that the CPU does the work, unless the machine simply has no GPU."""
    if isinstance(error, CudaBrokenError | CudaSetupError) and str(error) not in _warned:
        _warned.add(str(error))
        warnings.warn(f"gcgpu is using the CPU: {error}", RuntimeWarning, stacklevel=2)
