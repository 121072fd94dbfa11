"""Whether the CPU or the GPU gets the next piece of some work, by what each has shown so far.

The CPU starts. The GPU is opened in the background once the job is long enough to repay that. It is
then given growing pieces, for as long as it wins or its losses stay a small share of the job.
"""

from __future__ import annotations

import math
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future

from gcgpu._backends import opening
from gcgpu._backends.pacer import Pacer
from gcgpu._backends.protocol import Work
from gcgpu._backends.shape import Shape
from gcgpu._system.cuda import CudaBrokenError, CudaKernelError, CudaUnavailableError
from gcgpu._system.native import available_cores

clock: Callable[[], float] = time.perf_counter

FIRST_PIECE_STEPS = 2**27  # about 15 ms of one core
PIECE_SECONDS = 0.25
FIRST_TRIAL_SECONDS = 0.001  # of CPU time
GROWTH = 4
MOST_LOST_SHARE = 0.03  # of the job, to pieces that the GPU is slower at
RETRY_SECONDS = 60.0  # after the GPU was busy or full

_races: dict[tuple[Work, int | None], Race] = {}
_spent: dict[Shape | None, float] = defaultdict(
    float
)  # what the work so far on a code takes the CPU
_warned: set[str] = set()


class Race:
    def __init__(self, work: Work, steps_per_word: int) -> None:
        self.work, self._cpu = work, Pacer(FIRST_PIECE_STEPS / steps_per_word)
        self.gpu_leads = False
        self._opening: Future[opening.Opened] | None = None
        self._closed_until = -math.inf
        self._gpu_runs: dict[int, tuple[int, float]] = {}  # the latest of each order of size
        self._lost = 0.0

    def cpu_piece(self, left: int, least: int) -> int:
        if self._closed_until == math.inf:
            return left
        size = max(self._cpu.words_for(PIECE_SECONDS), least)
        return left if left < 2 * size else size

    def gpu_piece(self, left: int, later: float, most_seconds: float) -> tuple[int, int] | None:
        """The GPU's number and how many words it should take now, if any.

        `left` words of this call remain and `later` ones follow it, but for `most_seconds` at most.
        """
        if (pace := self._cpu.seconds_per_word) is None or clock() < self._closed_until:
            return None
        stake = _spent[self.work.shape] + min((left + later) * pace, most_seconds)
        if not (opened := self._opened(stake)):
            return None
        runs = list(self._gpu_runs.values())
        first = max(int(FIRST_TRIAL_SECONDS / pace), 1)
        size = min(left, GROWTH * max(words for words, _ in runs) if runs else first)
        if own := self._gpu_runs.get(size.bit_length()):
            runs = [own]
        # A fixed cost and one per word add up to no more than this.
        bounds = [seconds * max(size / words, 1) for words, seconds in runs]
        on_cpu = size * pace
        loss = min(bounds, default=on_cpu * opened.slowdown) - on_cpu
        self.gpu_leads = bool(runs) and loss < 0
        is_affordable = self._lost + loss < MOST_LOST_SHARE * stake
        return (opened.number, size) if self.gpu_leads or is_affordable else None

    def note_cpu(self, words: int, seconds: float) -> None:
        self._cpu.note(words, seconds)
        _spent[self.work.shape] += seconds

    def note_gpu(self, words: int, seconds: float) -> None:
        on_cpu = words * (self._cpu.seconds_per_word or 0)
        self._gpu_runs[words.bit_length()] = words, seconds
        self._lost += max(seconds - on_cpu, 0)
        _spent[self.work.shape] += on_cpu

    def give_up(self, error: CudaBrokenError | CudaUnavailableError) -> None:
        is_final = isinstance(error, CudaKernelError | CudaUnavailableError)
        self._closed_until = math.inf if is_final else clock() + RETRY_SECONDS
        self._opening, self.gpu_leads = None, False
        warn_of_fallback(error)

    def _opened(self, stake: float) -> opening.Opened | None:
        # Opening takes a core from the job meanwhile, which matters more the fewer there are.
        if self._opening is None:
            if stake < opening.LEAST_SECONDS:
                return None
            if stake < opening.expected_seconds(self.work) * max(2, 8 / available_cores()):
                return None
            self._opening = opening.start(self.work)
        try:
            return self._opening.result() if self._opening.done() else None
        except (CudaBrokenError, CudaUnavailableError) as error:
            self.give_up(error)
            return None


def race_for(work: Work, threads: int | None, steps_per_word: int) -> Race:
    key = work, threads
    return _races.get(key) or _races.setdefault(key, Race(work, steps_per_word))


def warn_of_fallback(error: Exception) -> None:
    """Warn that the CPU does the work, unless the machine simply has no GPU."""
    if isinstance(error, CudaBrokenError) and str(error) not in _warned:
        _warned.add(str(error))
        warnings.warn(f"gcgpu is using the CPU: {error}", RuntimeWarning, stacklevel=2)
