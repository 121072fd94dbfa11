"""Launching kernels on the current device and stream, in pieces that Ctrl-C can come between."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends.cuda.device import Gpu, smaller
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.cuda.signatures import arguments_for
from gcgpu._backends.protocol import Tally
from gcgpu._base.arrays import Array

# A step is a case, or a bit read. This keeps a launch to tens of milliseconds, far below a
# display watchdog's two seconds.
LAUNCH_STEPS_PER_PROCESSOR = 2**24
BLOCKS_PER_PROCESSOR = 8
SCRATCH_BYTES = 2**27
QUEUED_LAUNCHES = 4


# The structs of kernels/cuda/arguments.h and kernels/core/types.h.


class Rows(NamedTuple):
    data: Array
    count: int  # type: ignore[assignment]
    width: int

    @classmethod
    def of(cls, data: Array) -> Rows:
        return cls(data, *data.shape)


class Decoded(NamedTuple):
    messages: Array
    lengths: Array
    status: Array

    def cut(self, rows: slice) -> Decoded:
        return Decoded(*(array[rows] for array in self))


class Stream(NamedTuple):
    seed: int
    first_word: int

    def after(self, words: int) -> Stream:
        return Stream(self.seed, self.first_word + words)


class DeviceTally:
    """For fewer than 2^31 words."""

    def __init__(self, gpu: Gpu, count: int, locate: bool) -> None:
        self._counts = gpu.cupy.zeros(2, np.int32)
        self.failures, self.miscorrections = self._counts[:1], self._counts[1:]
        self.failed, self.miscorrected = (
            gpu.cupy.empty(count, np.int32) if locate else None for _ in range(2)
        )

    def fetch(self, first_word: int) -> Tally:
        """Waits for the stream."""
        failures, miscorrections = self._counts.get().tolist()

        def listed(rows: Array, count: int) -> Array:
            found = np.zeros(0) if rows is None else np.sort(rows[:count].get())
            return first_word + found.astype(np.int64)

        lists = listed(self.failed, failures), listed(self.miscorrected, miscorrections)
        return Tally(failures, miscorrections, *lists)


class Launcher:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.full_grid = gpu.processors * BLOCKS_PER_PROCESSOR
        self.steps_per_launch = gpu.processors * LAUNCH_STEPS_PER_PROCESSOR
        self._queued: deque[Any] = deque()

    def empty(self, shape: int | tuple[int, ...], dtype: Any = np.uint8) -> Array:
        return self.gpu.cupy.empty(shape, dtype)

    def in_pieces(
        self, total: int, steps: float, work: Callable[[slice, int], None], scratch_bytes: int = 1
    ) -> None:
        """Call work(rows, count) on pieces that make short launches, given the cost per word."""
        size = min(int(self.steps_per_launch / max(steps, 64)), SCRATCH_BYTES // scratch_bytes)
        size, first = max(size, 1), 0
        while first < total:
            count = min(size, total - first)
            try:
                work(slice(first, first + count), count)
                first += count
            except (MemoryError, RuntimeError) as error:
                size = smaller(count, error)

    def launch(
        self,
        module: Module,
        kernel: str,
        blocks: int,
        threads: int | None = None,
        shared_bytes: int = 0,
        /,
        **arguments: Any,
    ) -> None:
        # A long queue would go on running after Ctrl-C.
        if len(self._queued) == QUEUED_LAUNCHES:
            self._queued.popleft().synchronize()
        self.gpu.kernel(module, kernel, shared_bytes)(
            (blocks,),
            (threads or module.threads,),
            arguments_for(module.file, kernel, arguments),
            shared_mem=shared_bytes,
        )
        done = self.gpu.cupy.cuda.Event(disable_timing=True)
        done.record()
        self._queued.append(done)
