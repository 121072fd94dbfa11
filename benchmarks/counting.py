"""Counting the work of the CUDA kernels on the tests' stand-in. These are counts, never times."""

import sys
from pathlib import Path
from typing import NamedTuple

import gcgpu
from gcgpu._bench.workload import usual_channel

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import cuda_standin as standin

CYCLES_PER_INSTRUCTION = 0.46
FULL_BATCH_LANES = 3 * 2560  # a whole number of grids, for every kernel of one window


class Count(NamedTuple):
    """For one word."""

    instructions: float
    shared_passes: float
    global_sectors: float
    global_lines: float
    partial_sectors: float
    local_accesses: float

    def cycles(self, k: int) -> float:
        """Estimate one kernel's cycles of a multiprocessor, as fitted to h100-kernels.csv."""
        missed = min(k / 10_000, 1)  # the caches hold fewer of the rows in hand as those grow
        memory = 1.5 * self.shared_passes + 0.4 * self.global_lines + 2.2 * self.partial_sectors
        return max(
            CYCLES_PER_INSTRUCTION * self.instructions, memory + missed * self.global_sectors
        )


def start() -> None:
    """As an H100, to which the cycles are fitted."""
    standin.settings.capability = 9, 0
    standin.start()


def full_batch(job: str, code: gcgpu.Code) -> int:
    """Enough words to fill the stand-in, and not many more."""
    if code._shape.is_single_window or job in ("encode", "transmit"):
        return FULL_BATCH_LANES if code.n < 10_000 else FULL_BATCH_LANES // 6
    return min(max(2**25 // code.cases // 256, 1), 8) * 256


def count(
    job: str, code: gcgpu.Code, words: int = 0, fill: int | None = None
) -> tuple[float, Count]:
    """Give the fitted cycles and the counts. Messages are random unless each byte is `fill`."""
    words, channel = words or full_batch(job, code), usual_channel(code)
    batch = gcgpu.Words.random(words, code.k, 1)
    if fill is not None:
        batch.data.fill(fill)
    if job in ("decode", "transmit"):
        batch = code.encode(batch, backend="cpu")
    if job == "decode":
        batch = channel.transmit(batch, 1, backend="cpu")
    batch = batch.to_device()
    for own in (batch[:1], batch):  # the first call has the known-answer check
        standin.counts.clear()
        if job == "simulate":
            gcgpu.simulate(code, channel, len(own), 1, backend="cuda")
        elif job == "transmit":
            channel.transmit(own, 1)
        else:
            getattr(code, job)(own)
    kernels = [
        Count(*(own[name] / words for name in Count._fields)) for own in standin.counts.values()
    ]
    total = Count(*map(sum, zip(*kernels, strict=True)))
    if "search" in standin.counts:  # which is bound by its instructions, and was not fitted
        return CYCLES_PER_INSTRUCTION * total.instructions, total
    return sum(kernel.cycles(code.k) for kernel in kernels), total
