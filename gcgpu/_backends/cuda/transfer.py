"""Moving host batches through the GPU in chunks, with copies and kernels overlapped."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from gcgpu._backends.cuda.device import Gpu, smaller
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

STREAMS = 3
CHUNK_BYTES = 2**25
COPY_THREADS = 4
_BYTES_WORTH_A_THREAD = 2**21

# Given the number of the first row, then the inputs and the outputs, on the device.
Work = Callable[..., None]


def stream_through(gpu: Gpu, inputs: list[Array], outputs: list[Array], work: Work) -> None:
    """Fill the host `outputs`, row for row, from the host `inputs`."""
    total, done = len(outputs[0]), 0
    row_bytes = sum(array.itemsize * math.prod(array.shape[1:]) for array in inputs + outputs)
    chunk_bytes = min(CHUNK_BYTES, gpu.spare_bytes() // (2 * STREAMS))
    size = min(max(chunk_bytes // max(row_bytes, 1), 1), total)
    with ThreadPoolExecutor(COPY_THREADS) as copiers:
        while done < total:
            lanes = [
                _Lane(gpu, stream, copiers, inputs, outputs) for stream in gpu.streams(STREAMS)
            ]
            try:
                while done < total:
                    lanes.append(lanes.pop(0))
                    lanes[-1].deliver()
                    lanes[-1].start(slice(done, min(done + size, total)), size, work)
                    done += size
            except (MemoryError, RuntimeError) as error:
                size = smaller(size, error)
            finally:
                # Also on Ctrl-C: no buffer may be freed while a copy still uses it.
                for lane in lanes:
                    lane.deliver()
                    lane.release()


class _Lane:
    """A stream with pinned and device buffers for one chunk."""

    def __init__(
        self,
        gpu: Gpu,
        stream: Any,
        copiers: ThreadPoolExecutor,
        inputs: list[Array],
        outputs: list[Array],
    ) -> None:
        self._gpu, self._stream, self._copiers = gpu, stream, copiers
        self._inputs, self._outputs = inputs, outputs
        self._pinned: list[Array] = []
        self._device: list[Array] = []
        self._pending: slice | None = None

    def start(self, rows: slice, capacity: int, work: Work) -> None:
        count, split = rows.stop - rows.start, len(self._inputs)
        with self._stream:
            if not self._device:
                layouts = [
                    ((capacity, *a.shape[1:]), a.dtype) for a in self._inputs + self._outputs
                ]
                empty_pinned = importlib.import_module("cupyx").empty_pinned
                self._pinned = [empty_pinned(*layout) for layout in layouts]
                self._device = [self._gpu.cupy.empty(*layout) for layout in layouts]
            pinned = [array[:count] for array in self._pinned]
            device = [array[:count] for array in self._device]
            for host, staged, target in zip(self._inputs, pinned, device, strict=False):
                self._copy(staged, host[rows])
                target.set(staged)
            work(rows.start, *device)
            for staged, result in zip(pinned[split:], device[split:], strict=True):
                result.get(out=staged, blocking=False)
        self._pending = rows

    def deliver(self) -> None:
        self._stream.synchronize()
        if rows := self._pending:
            for host, staged in zip(self._outputs, self._pinned[len(self._inputs) :], strict=True):
                self._copy(host[rows], staged[: rows.stop - rows.start])
        self._pending = None

    def release(self) -> None:
        self._pinned, self._device = [], []

    def _copy(self, target: Array, rows: Array) -> None:
        """One core copies more slowly than the bus carries."""
        if rows.nbytes < 2 * _BYTES_WORTH_A_THREAD:
            target[...] = rows
            return
        step = ceil_div(len(rows), min(COPY_THREADS, rows.nbytes // _BYTES_WORTH_A_THREAD))
        parts = [slice(first, first + step) for first in range(0, len(rows), step)]
        list(self._copiers.map(lambda part: target.__setitem__(part, rows[part]), parts))
