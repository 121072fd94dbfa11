"""Launching kernels on the current device and stream, in pieces that Ctrl-C can come between."""

from __future__ import annotations

import struct
import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from gcgpu._gpu.device import Gpu
from gcgpu._gpu.modules import Module, text_of
from gcgpu._gpu.signatures import parameters_of
from gcgpu._system.arrays import Array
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


class SeededWords(NamedTuple):
    seed: int
    first_word: int

    def after(self, words: int) -> SeededWords:
        return SeededWords(self.seed, self.first_word + words)


class Kernel:
    """A function of a module, with the arguments that never change. Waits for the compiler."""

    def __init__(
        self, gpu: Gpu, module: Module, name: str, shared_bytes: int = 0, /, **fixed: Any
    ) -> None:
        self._function = gpu.loader.function(module, name, shared_bytes)
        self._name, self._shared_bytes = name, shared_bytes
        self._launch, self._stream = (
            gpu.cupy.cuda.driver.launchKernel,
            gpu.cupy.cuda.get_current_stream,
        )
        parameters = parameters_of(text_of(module.files), name)
        self._open = {own: p.flatten for own, p in parameters.items() if own not in fixed}
        # The driver takes the address of each argument. Those come first here, and then the values.
        order = [*self._open, *(own for own in parameters if own in fixed)]
        formats = [f"{parameters[own].format}0Q" for own in order]
        *offsets, size = accumulate(map(struct.calcsize, formats), initial=8 * len(order))
        self._memory, self._lock = np.zeros(size // 8, np.uint64), threading.Lock()
        self._address, view = self._memory.ctypes.data, self._memory.data.cast("B")
        self._memory[: len(order)] = [
            self._address + offsets[order.index(own)] for own in parameters
        ]
        for own, format, offset in zip(order, formats, offsets, strict=True):
            if own in fixed:
                struct.pack_into(format, view, offset, *parameters[own].flatten(fixed[own]))
        self._pack = partial(
            struct.Struct("".join(formats[: len(self._open)])).pack_into, view, offsets[0]
        )

    def __call__(self, blocks: int, threads: int, values: dict[str, Any]) -> None:
        if len(values) != len(self._open):
            raise TypeError(f"{self._name} takes {', '.join(self._open)}")
        numbers = [
            number for name, flatten in self._open.items() for number in flatten(values[name])
        ]
        self.with_numbers(blocks, threads, *numbers)

    def with_numbers(self, blocks: int, threads: int, *numbers: int) -> None:
        """Launch with the numbers and addresses that make up the arguments, in order.

        CuPy's own call takes several times as long as a launch to look at its arguments.
        """
        function, stream = self._function.ptr, self._stream().ptr
        with self._lock:
            self._pack(*numbers)
            self._launch(
                function, blocks, 1, 1, threads, 1, 1, self._shared_bytes, stream, self._address, 0
            )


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

    def words_for(self, steps: float) -> int:
        """Give the most words for one launch, from the cost of each."""
        return int(self.steps_per_launch / max(steps, 8))

    def in_pieces(
        self,
        work: Callable[..., None],
        arrays: Sequence[Array],
        steps: float,
        scratch_bytes: int = 1,
    ) -> None:
        """Call work(first, *rows) on pieces that make short launches, given the cost per word."""
        size = min(self.words_for(steps), SCRATCH_BYTES // scratch_bytes)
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


class Step:
    """The kernels of one step of a job. A program may join its module with those of others."""

    def __init__(self, gpu: Gpu, module: Module, shared_bytes: int = 0) -> None:
        self.gpu, self.module, self.shared_bytes = gpu, module, shared_bytes
        self._kernels: dict[tuple[str, int], Kernel] = {}

    def _kernel(self, name: str, shared_bytes: int = 0) -> Kernel:
        key = name, shared_bytes or self.shared_bytes
        if key not in self._kernels:
            self._kernels[key] = Kernel(self.gpu, self.module, *key, **self._fixed_arguments())
        return self._kernels[key]

    def _fixed_arguments(self) -> dict[str, Any]:
        """Give the arguments that never change.

        Each kernel takes those that it has a parameter for.
        """
        return {}
