"""Launching kernels on the current device and stream, in pieces that Ctrl-C can come between."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends.counts import Counts
from gcgpu._backends.cuda.device import Gpu
from gcgpu._backends.cuda.modules import Module, text_of
from gcgpu._backends.cuda.signatures import converters_of
from gcgpu._core.arrays import Array
from gcgpu._core.results import Status
from gcgpu._system.background import stop_if_unwanted
from gcgpu._system.cuda import smaller
from gcgpu._system.native import native

# A step is about a cycle of one multiprocessor. This keeps a launch to tens of milliseconds, far
# below a display watchdog's two seconds.
LAUNCH_STEPS_PER_PROCESSOR = 2**24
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


class SeededWords(NamedTuple):
    seed: int
    first_word: int

    def after(self, words: int) -> SeededWords:
        return SeededWords(self.seed, self.first_word + words)


class DeviceCounts:
    """Counts on the device, of fewer than 2^31 words. Read it once its streams are done."""

    def __init__(self, gpu: Gpu, words: int, locate: bool = False) -> None:
        self._words = words
        self.counts = gpu.cupy.zeros(len(Status) + 1, np.int32)
        self.bad_words: Array = gpu.cupy.empty(words, np.uint32) if locate and words else None

    def fetch(self, first_word: int) -> Counts:
        miscorrections, *failures, listed = self.counts.get().tolist()
        marked = np.sort(self.bad_words[:listed].get()) if listed else np.zeros(0, np.uint32)
        words, has_failed = first_word + (marked // 2).astype(np.int64), marked % 2 == 1
        by_status = np.array([self._words - sum(failures), *failures])
        return Counts(by_status, miscorrections, words[has_failed], words[~has_failed])


class Kernel:
    """A function of a module, with the arguments that never change. Waits for the compiler."""

    def __init__(
        self, gpu: Gpu, module: Module, name: str, shared_bytes: int = 0, /, **fixed: Any
    ) -> None:
        self._function = gpu.loader.function(module, name, shared_bytes)
        self._name, self._shared_bytes = name, shared_bytes
        converters = converters_of(text_of(module.files), name)
        self._template = [converters[p](fixed[p]) if p in fixed else None for p in converters]
        self._open = [(at, p, c) for at, (p, c) in enumerate(converters.items()) if p not in fixed]

    def __call__(self, blocks: int, threads: int, values: dict[str, Any]) -> None:
        if len(values) != len(self._open):
            raise TypeError(f"{self._name} takes {', '.join(name for _, name, _ in self._open)}")
        arguments = self._template.copy()
        for place, name, convert in self._open:
            arguments[place] = convert(values[name])
        self._function((blocks,), (threads,), tuple(arguments), self._shared_bytes)


class Launcher:
    """The launches of one call. Leave it while its device is current, as it may hold events."""

    def __init__(self, gpu: Gpu, most_blocks: int | None = None) -> None:
        """With `most_blocks`, blocks are full however few the words are, and the grid loops."""
        self.gpu, self.most_blocks = gpu, most_blocks
        self.steps_per_launch = gpu.processors * LAUNCH_STEPS_PER_PROCESSOR
        self._queued: deque[Any] | None = None

    def __enter__(self) -> Launcher:
        return self

    def __exit__(self, *_: object) -> None:
        self._queued = None

    def empty(self, shape: int | tuple[int, ...], dtype: Any = np.uint8) -> Array:
        return self.gpu.cupy.empty(shape, dtype)

    def in_pieces(
        self,
        work: Callable[..., None],
        arrays: Sequence[Array],
        steps: float,
        scratch_bytes: int = 1,
    ) -> None:
        """Call work(first, *rows) on pieces that make short launches, given the cost per word."""
        size = min(int(self.steps_per_launch / max(steps, 8)), SCRATCH_BYTES // scratch_bytes)
        size, first, total = max(size, 1), 0, len(arrays[0])
        while first < total:
            count = min(size, total - first)
            try:
                work(first, *(arrays if count == total else [a[first:][:count] for a in arrays]))
                first += count
            except (MemoryError, RuntimeError) as error:
                size = smaller(count, error)

    def launch(self, kernel: Kernel, blocks: int, threads: int, /, **arguments: Any) -> None:
        if self._queued is None:
            self._queued = deque()
        else:  # a long queue would go on running after Ctrl-C
            self._queued.append(self.gpu.cupy.cuda.Event(disable_timing=True))
            self._queued[-1].record()
            if len(self._queued) == QUEUED_LAUNCHES:
                self._queued.popleft().synchronize()
                native.check_time_limit()
        stop_if_unwanted()
        kernel(blocks, threads, arguments)
