"""Moving host batches through the GPU in chunks, with copies and kernels overlapped."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from gcgpu._backends.cuda.device import Gpu, open_gpu, smaller
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.buffers import Buffers, plain_pages
from gcgpu._base.cuda import CudaBrokenError, on_gpu

STREAMS = 3
CHUNK_BYTES = 2**25
LEAST_CHUNK_BYTES = 2**22
COPY_THREADS = 4
_BYTES_WORTH_A_THREAD = 2**21

# Given the number of the first row, then the inputs and the outputs, on the device.
Work = Callable[..., None]


def pinned_buffers(number: int | None) -> Buffers:
    """The GPU reads and writes these directly."""
    gpu = open_gpu(number)

    def allocate(size: int) -> Any:
        try:
            with on_gpu(gpu.number):
                return gpu.cupy.cuda.alloc_pinned_memory(size)
        except CudaBrokenError:
            return plain_pages(size)

    return Buffers(allocate)


def _is_pinned(gpu: Gpu, array: Array) -> bool:
    runtime = gpu.cupy.cuda.runtime
    ends = array.ctypes.data, array.ctypes.data + array.nbytes - 1
    return array.flags.c_contiguous and all(
        runtime.pointerGetAttributes(end).type == runtime.memoryTypeHost for end in ends
    )


def stream_through(gpu: Gpu, inputs: list[Array], outputs: list[Array], work: Work) -> None:
    """Fill the host `outputs`, row for row, from the host `inputs`."""
    total, done = len(outputs[0]), 0
    row_bytes = sum(array.itemsize * math.prod(array.shape[1:]) for array in inputs + outputs)
    # Even a batch that would fit in one chunk gains from using all streams.
    chunk_bytes = min(CHUNK_BYTES, max(total * row_bytes // STREAMS + row_bytes, LEAST_CHUNK_BYTES))
    chunk_bytes = min(chunk_bytes, gpu.spare_bytes() // (2 * STREAMS))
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
    """A stream with device buffers for one chunk, and pinned ones for arrays that need them."""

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
        arrays = self._inputs + self._outputs
        with self._stream:
            if not self._device:
                layouts = [((capacity, *a.shape[1:]), a.dtype) for a in arrays]
                empty_pinned = importlib.import_module("cupyx").empty_pinned
                self._pinned = [
                    None if _is_pinned(self._gpu, array) else empty_pinned(*layout)
                    for array, layout in zip(arrays, layouts, strict=True)
                ]
                self._device = [self._gpu.cupy.empty(*layout) for layout in layouts]
            pinned = [
                array[rows] if staged is None else staged[:count]
                for array, staged in zip(arrays, self._pinned, strict=True)
            ]
            device = [array[:count] for array in self._device]
            for host, staged, target in zip(self._inputs, pinned, device, strict=False):
                if not np.may_share_memory(staged, host):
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
                if staged is not None:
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
