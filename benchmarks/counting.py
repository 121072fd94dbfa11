"""Counting the work of the CUDA kernels on the tests' stand-in. These are counts, never times."""

import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ratios import usual_channel

import gcgpu

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import cuda_standin as standin

FULL_BATCH_LANES = 3 * 2560  # a whole number of grids, for every kernel of one window


class Count(NamedTuple):
    """For one word, over all the kernels of a call."""

    instructions: float
    shared_passes: float
    global_sectors: float
    local_accesses: float

    @property
    def cycles(self) -> float:
        """About the least that one multiprocessor needs."""
        return max(self.instructions / 2, self.shared_passes + self.global_sectors / 4)


def full_batch(code: gcgpu.Code) -> int:
    """Enough words to fill the stand-in, and not many more."""
    if code._shape.is_single_window:
        return FULL_BATCH_LANES if code.n < 10_000 else FULL_BATCH_LANES // 6
    return min(max(2**25 // code.cases // 256, 1), 8) * 256


def count(job: str, code: gcgpu.Code, words: int = 0, fill: int | None = None) -> Count:
    """With damage in every window, and random messages unless each byte is `fill`."""
    words, channel = words or full_batch(code), usual_channel(code)
    batch = gcgpu.Words.random(words, code.k, 1)
    if fill is not None:
        batch.data.fill(fill)
    if job == "decode":
        batch = channel.transmit(code.encode(batch, backend="cpu"), 1, backend="cpu")
    batch = batch.to_device()
    for own in (batch[:1], batch):  # the first call has the known-answer check
        standin.counts.clear()
        if job == "simulate":
            gcgpu.simulate(code, channel, len(own), 1, backend="cuda")
        else:
            getattr(code, job)(own)
    total = sum(standin.counts.values(), Counter())
    return Count(*(total[name] / words for name in Count._fields))
