"""Moving host rows to and from the current GPU, in chunks that overlap with each other.

The bus is seven times as fast from pinned memory. CuPy keeps whatever was once pinned, so rows are
copied through a few small blocks of it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from gcgpu._system.arrays import Array, reading
from gcgpu._system.cuda import import_cupy, smaller
from gcgpu._system.native import native, processor

LEAST_CHUNK_BYTES, MOST_CHUNK_BYTES = 2**20, 2**25  # of the widest array
# Pinning is 25 times as slow as the bus. So a chunk is this share of all that has been moved.
_PINNED_SHARE = 2**-6
_ERROR_INVALID_VALUE = 1


class Stage:
    """One chunk at a time on its way: the stream that it takes, and its pinned memory."""

    moved_bytes = 0  # by this process

    def __init__(self, stream: Any, copiers: native.Processor) -> None:
        self.stream, self.copiers = stream, copiers
        self._blocks: list[Any] = []
        self._used = 0
        self._arrivals: list[tuple[Array, Array]] = []  # pinned rows, and where they belong
        self._held: list[Array] = []  # that a copy may still touch
        self._done: Any = None

    def pinned(self, shape: tuple[int, ...], dtype: Any = np.uint8) -> Array:
        """Give memory that is good until the chunk is finished."""
        size = max(math.prod(shape) * np.dtype(dtype).itemsize, 1)
        if self._used == len(self._blocks):
            self._blocks.append(b"")
        if len(memoryview(self._blocks[self._used])) < size:
            self._blocks[self._used] = import_cupy().cuda.alloc_pinned_memory(size)
        self._used += 1
        return np.frombuffer(self._blocks[self._used - 1], dtype, math.prod(shape)).reshape(shape)

    def send(self, rows: Array, target: Array = None) -> Array:
        target = import_cupy().empty(rows.shape, rows.dtype) if target is None else target
        self._held += rows, target
        if rows.size and not _copies_directly(rows, lambda: target.set(rows)):
            self._copy(rows, staged := self.pinned(rows.shape, rows.dtype))
            target.set(staged)
        return target

    def fetch(self, source: Array, rows: Array) -> None:
        """The rows are filled by the time that the chunk is finished."""
        self._held += rows, source
        if rows.size and not _copies_directly(rows, lambda: source.get(out=rows, blocking=False)):
            source.get(out=(staged := self.pinned(rows.shape, rows.dtype)), blocking=False)
            self._arrivals.append((staged, rows))

    def start(self, work: Callable[[Stage, slice], object], rows: slice) -> None:
        self._done = self.stream  # which is what to wait for if the work fails
        with self.stream:
            try:
                work(self, rows)
            except BaseException:
                self._arrivals.clear()
                raise
            (done := import_cupy().cuda.Event(disable_timing=True)).record()
        self._done = done

    def wait(self) -> None:
        """This must come before its memory is dropped, or CuPy would hand out what is in use."""
        if done := self._done:
            self._done = None
            done.synchronize()

    def finish(self, frees_memory: bool = False) -> None:
        self.wait()
        for staged, rows in self._arrivals:
            self._copy(staged, rows)
        self._arrivals, self._held, self._used = [], [], 0
        if frees_memory:
            self._blocks = []

    def _copy(self, rows: Array, target: Array) -> None:
        """Copy on all threads, since one core copies more slowly than the bus carries."""
        if rows.ndim == 1:
            rows, target = (array[:, None].view(np.uint8) for array in (rows, target))
        if rows.ndim == 2 and rows.itemsize == 1:
            native.copy_rows(processor=self.copiers, rows=rows.view("B"), out=target.view("B"))
        else:
            target[...] = rows


def _copies_directly(rows: Array, copy: Callable[[], object]) -> bool:
    """Start the copy if the rows are pinned already, whoever allocated or registered them."""
    runtime, first = import_cupy().cuda.runtime, rows.ctypes.data
    if not rows.flags.c_contiguous or any(
        runtime.pointerGetAttributes(address).type != runtime.memoryTypeHost
        for address in (first, first + rows.nbytes - 1)
    ):
        return False
    try:
        copy()
    except runtime.CUDARuntimeError as error:
        if error.status != _ERROR_INVALID_VALUE:  # which says that they were pinned in pieces
            raise
        return False
    return True


def in_chunks(
    work: Callable[[Stage, slice], object],
    total: int,
    row_bytes: int,
    stages: Sequence[Stage],
    most_bytes: int = MOST_CHUNK_BYTES,
    unit: int = 1,
) -> None:
    """Have the stages take chunks of rows in turn, and wait for all. Chunks are whole units."""
    Stage.moved_bytes += (all_bytes := total * row_bytes)
    wanted = min(_PINNED_SHARE * Stage.moved_bytes, all_bytes / len(stages))
    # CuPy pins a power of two.
    chunk_bytes = min(
        1 << int(max(wanted, LEAST_CHUNK_BYTES) - 1).bit_length(), most_bytes, MOST_CHUNK_BYTES
    )
    size, done, queue = max(chunk_bytes // max(row_bytes * unit, 1), 1) * unit, 0, list(stages)
    with ExitStack() as stack:
        for stage in stages:
            stack.callback(stage.wait)
        while done < total:
            queue.append(stage := queue.pop(0))
            stage.finish()
            try:
                stage.start(work, rows := slice(done, min(done + size, total)))
                done = rows.stop
            except (MemoryError, RuntimeError) as error:
                size = smaller(rows.stop - done, error)
                for stage in queue:
                    stage.finish(frees_memory=True)
        for stage in queue:
            stage.finish()


def upload(array: Array, target: Array = None) -> Array:
    """Copy a host array to the current device, into `target` if that is given, and wait."""
    target = import_cupy().empty(array.shape, array.dtype) if target is None else target
    _move(array, lambda stage, rows: stage.send(array[rows], target[rows]))
    return target


def to_host(array: Array) -> Array:
    if isinstance(array, np.ndarray):
        return array
    with reading(array):
        if array.nbytes < LEAST_CHUNK_BYTES:
            return array.get()
        host, dense = np.empty(array.shape, array.dtype), import_cupy().ascontiguousarray
        _move(host, lambda stage, rows: stage.fetch(dense(array[rows]), host[rows]))
    return host


def _move(host: Array, work: Callable[[Stage, slice], object]) -> None:
    stream, copiers = import_cupy().cuda.get_current_stream(), processor()
    in_chunks(work, len(host), host[:1].nbytes, [Stage(stream, copiers), Stage(stream, copiers)])
