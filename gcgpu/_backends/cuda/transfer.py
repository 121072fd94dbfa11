"""Moving host batches through the GPU in chunks, with copies and kernels overlapped."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gcgpu._backends.buffers import plain_pages
from gcgpu._backends.cuda.device import Gpu, smaller
from gcgpu._core.arrays import Array
from gcgpu._system.cuda import CudaBrokenError, on_gpu
from gcgpu._system.native import native, processor

STREAMS = 3
CHUNK_BYTES = 2**25
LEAST_CHUNK_BYTES = 2**23

# This is called with the number of the first row, and then the inputs and outputs on the device.
ChunkWork = Callable[..., None]


def pinned_memory(gpu: Gpu, size: int) -> Any:
    """Allocate memory that the GPU reads and writes directly, or plain memory if that fails."""
    try:
        with on_gpu(gpu.number):
            return gpu.cupy.cuda.alloc_pinned_memory(size)
    except CudaBrokenError:
        return plain_pages(size)


def _is_pinned(gpu: Gpu, array: Array) -> bool:
    """Tell whether the array's memory came from `pinned_memory`, or from CuPy's own helpers."""
    owner = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return array.flags.c_contiguous and isinstance(owner, gpu.cupy.cuda.PinnedMemoryPointer)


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
        copiers: native.Processor,
        inputs: list[Array],
        outputs: list[Array],
    ) -> None:
        self._gpu, self._stream, self._copiers = gpu, stream, copiers
        self._inputs, self._outputs = inputs, outputs
        self._pinned: list[Array] = []
        self._device: list[Array] = []
        self._pending: slice | None = None

    def start(self, rows: slice, capacity: int, work: ChunkWork) -> None:
        count, split = rows.stop - rows.start, len(self._inputs)
        arrays = self._inputs + self._outputs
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
        if self._device:
            self._stream.synchronize()
        if rows := self._pending:
            for host, staged in zip(self._outputs, self._pinned[len(self._inputs) :], strict=True):
                if staged is not None:
                    self._copy(host[rows], staged[: rows.stop - rows.start])
        self._pending = None

    def release(self) -> None:
        self._pinned, self._device = [], []

    def _empty_pinned(self, shape: tuple[int, ...], dtype: Any) -> Array:
        memory = self._gpu.cupy.cuda.alloc_pinned_memory(max(math.prod(shape) * dtype.itemsize, 1))
        return np.frombuffer(memory, dtype, math.prod(shape)).reshape(shape)

    def _copy(self, target: Array, rows: Array) -> None:
        """Copy on all threads, since one core copies more slowly than the bus carries."""
        if rows.ndim == 1:
            target, rows = (array[:, None].view(np.uint8) for array in (target, rows))
        native.copy_rows(processor=self._copiers, rows=rows, out=target)
