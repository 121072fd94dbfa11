"""Moving host batches through the GPU in chunks, with copies and kernels overlapped."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from gcgpu._backends.buffers import plain_pages
from gcgpu._backends.cuda.device import Gpu, smaller
from gcgpu._core.arrays import Array
from gcgpu._system.background import side_by_side
from gcgpu._system.cuda import CudaBrokenError, on_gpu
from gcgpu._system.native import native, processor

STREAMS = 3
CHUNK_BYTES = 2**25
LEAST_CHUNK_BYTES = 2**23

# This is called with the number of the first row, and then the inputs and outputs on the device.
ChunkWork = Callable[..., None]


def pinned_memory(gpu: Gpu, size: int) -> Any:
    """Allocate memory that the GPU reads and writes directly, or plain memory if that fails."""

    def allocate() -> Any:
        with on_gpu(gpu.number):
            return gpu.cupy.cuda.alloc_pinned_memory(size)

    try:
        return side_by_side([allocate])[0]  # so that this thread's device stays as it is
    except CudaBrokenError:
        return plain_pages(size)


def _is_pinned(gpu: Gpu, array: Array) -> bool:
    """Tell whether the array lies in page-locked memory, whoever allocated or registered it."""
    runtime, first = gpu.cupy.cuda.runtime, array.ctypes.data
    return bool(array.flags.c_contiguous) and all(
        runtime.pointerGetAttributes(address).type == runtime.memoryTypeHost
        for address in (first, first + max(array.nbytes - 1, 0))
    )


def stream_through(
    gpu: Gpu, inputs: list[Array], outputs: list[Array], work: ChunkWork, threads: int | None
) -> None:
    """Fill the host `outputs`, row for row, from the host `inputs`."""
    total, done = len(inputs[0]), 0
    row_bytes = sum(array.itemsize * math.prod(array.shape[1:]) for array in inputs + outputs)
    # If results come back, even a batch that would fit in one chunk gains from using all streams.
    share = max(total * row_bytes // STREAMS + row_bytes, LEAST_CHUNK_BYTES)
    chunk_bytes = min(CHUNK_BYTES, share) if outputs else STREAMS * CHUNK_BYTES
    chunk_bytes = min(chunk_bytes, gpu.spare_bytes() // (2 * STREAMS))
    size = min(max(chunk_bytes // max(row_bytes, 1), 1), total)
    copiers = processor(threads)
    while done < total:
        streams = gpu.streams(STREAMS)[: -((done - total) // size)]
        lanes = [_Lane(gpu, stream, copiers, inputs, outputs) for stream in streams]
        with ExitStack() as stack:
            for lane in lanes:
                stack.callback(lane.release)
            try:
                while done < total:
                    lanes.append(lanes.pop(0))
                    lanes[-1].deliver()
                    lanes[-1].start(slice(done, min(done + size, total)), size, work)
                    done += size
            except (MemoryError, RuntimeError) as error:
                size = smaller(size, error)
            for lane in lanes:
                lane.deliver()


class _Lane:
    """A stream with device buffers for one chunk, and pinned ones for arrays that need them."""

    def __init__(
        self,
        gpu: Gpu,
        stream: Any,
        copiers: native.Processor,
        inputs: list[Array],
        outputs: list[Array],
    ) -> None:
        self._gpu, self._stream, self._copiers = gpu, stream, copiers
        self._inputs, self._outputs = inputs, outputs
        self._pinned: list[Array] = []
        self._device: list[Array] = []
        self._pending: slice | None = None
        self._is_busy = False

    def start(self, rows: slice, capacity: int, work: ChunkWork) -> None:
        count, split = rows.stop - rows.start, len(self._inputs)
        arrays, self._is_busy = self._inputs + self._outputs, True
        with self._stream:
            if not self._device:
                layouts = [((capacity, *a.shape[1:]), a.dtype) for a in arrays]
                self._pinned = [
                    None if _is_pinned(self._gpu, array) else self._empty_pinned(*layout)
                    for array, layout in zip(arrays, layouts, strict=True)
                ]
                self._device = [self._gpu.cupy.empty(*layout) for layout in layouts]
            pinned = [
                array[rows] if staged is None else staged[:count]
                for array, staged in zip(arrays, self._pinned, strict=True)
            ]
            device = [array[:count] for array in self._device]
            for host, own, staged, target in zip(
                self._inputs, self._pinned, pinned, device, strict=False
            ):
                if own is not None:
                    self._copy(staged, host[rows])
                target.set(staged)
            work(rows.start, *device)
            for staged, result in zip(pinned[split:], device[split:], strict=True):
                result.get(out=staged, blocking=False)
        self._pending = rows

    def deliver(self) -> None:
        self._wait()
        if rows := self._pending:
            for host, staged in zip(self._outputs, self._pinned[len(self._inputs) :], strict=True):
                if staged is not None:
                    self._copy(host[rows], staged[: rows.stop - rows.start])
        self._pending = None

    def release(self) -> None:
        """Free the buffers. CuPy's pool would hand out pinned ones that a copy still uses."""
        try:
            self._wait()
        finally:
            self._pinned, self._device = [], []

    def _wait(self) -> None:
        if self._is_busy:
            self._stream.synchronize()
            self._is_busy = False

    def _empty_pinned(self, shape: tuple[int, ...], dtype: Any) -> Array:
        memory = self._gpu.cupy.cuda.alloc_pinned_memory(max(math.prod(shape) * dtype.itemsize, 1))
        return np.frombuffer(memory, dtype, math.prod(shape)).reshape(shape)

    def _copy(self, target: Array, rows: Array) -> None:
        """Copy on all threads, since one core copies more slowly than the bus carries."""
        if rows.ndim == 1:
            target, rows = (array[:, None].view(np.uint8) for array in (target, rows))
        native.copy_rows(processor=self._copiers, rows=rows, out=target)
