"""Kernel launches on dense device arrays, on the current device and stream.

CuPy passes arguments unchecked and ignores strides, so every scalar is given its C type here and
every array is a range of whole rows.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from math import comb
from typing import Any

import numpy as np
from numpy import int32, int64, uint64

from gcgpu._arrays import Array
from gcgpu._backends.cuda import source
from gcgpu._backends.cuda.device import Gpu
from gcgpu._backends.cuda.source import Module
from gcgpu._backends.protocol import Tally
from gcgpu._shape import Damage, Kind, Shape, ceil_div

# A step is a case, or a bit read. These keep a launch to tens of milliseconds, far below a
# display watchdog's two seconds.
LAUNCH_STEPS_PER_PROCESSOR = 2**24
SLICE_STEPS = 2**22
LEAST_SLICE_CASES = 2**13
BLOCKS_PER_PROCESSOR = 8
SCRATCH_BYTES = 2**27
QUEUED_LAUNCHES = 4


class Launcher:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self._queued: deque[Any] = deque()

    def empty(self, shape: int | tuple[int, ...], dtype: Any = np.uint8) -> Array:
        return self.gpu.cupy.empty(shape, dtype)

    def random(self, bits: int, seed: int, start: int, out: Array) -> None:
        module = source.source_module()

        def draw(rows: slice, count: int) -> None:
            blocks = ceil_div(count * ceil_div(bits, 128), module.threads)
            words = (uint64(seed), uint64(start + rows.start), int64(count))
            self._launch(module, "draw_messages", blocks, *words, int32(bits), out[rows])

        self._in_pieces(len(out), bits, 0, draw)

    def encode(self, shape: Shape, messages: Array, out: Array) -> None:
        module, tables = source.encode_module(shape), self.gpu.tables(shape)

        def encode(rows: slice, count: int) -> None:
            arguments = (tables, messages[rows], int64(count), int32(messages.shape[1]), out[rows])
            if module.run:
                self._launch(module, "encode", self._grid_of_groups(module, count), *arguments)
            else:
                blocks = min(count, self._full_grid)
                scratch = self.empty(blocks * (2 * shape.symbols * shape.c + 1), np.uint32)
                self._launch(module, "encode_wide", blocks, *arguments, scratch)

        self._in_pieces(len(out), shape.n * ceil_div(shape.c, 4), 0, encode)

    def transmit(
        self, damage: Damage, seed: int, start: int, sent: list[Array], out: list[Array]
    ) -> None:
        """`sent` and `out` are (data, lengths), with rows of equal width."""
        module, width = source.source_module(), sent[0].shape[1]
        cuts_per_window = ceil_div(damage.w, 32) if damage.kind == Kind.LOCALIZED else 1
        room = max(damage.most_windows * cuts_per_window, 1)

        def transmit(rows: slice, count: int) -> None:
            places = self.empty(2 * count * room, int32)
            cuts, cut_counts = self.empty(4 * count * room, int32), self.empty(count, int32)
            data, sizes = sent[0][rows], (int64(count), int32(width), int32(room))
            self._launch(
                module,
                "draw_damage",
                ceil_div(count, module.threads),
                *map(int32, damage),
                *(uint64(seed), uint64(start + rows.start), data, sent[1][rows], *sizes),
                *(places, cuts, cut_counts, out[1][rows]),
            )
            blocks = ceil_div(count * module.lanes, module.threads)
            outputs = (out[1][rows], out[0][rows])
            self._launch(module, "apply_damage", blocks, data, *sizes, cuts, cut_counts, *outputs)

        steps = 8 * width + damage.most_windows * (damage.most_windows + 8 * damage.w)
        self._in_pieces(len(out[0]), steps, 24 * room + 4, transmit)

    def decode(
        self, module: Module, shape: Shape, exact: bool, received: list[Array], out: list[Array]
    ) -> None:
        """`received` is (data, lengths) and `out` is (data, lengths, status)."""

        def by_groups(rows: slice, count: int) -> None:
            word_arguments = self._word_arguments(shape, exact, received, rows)
            blocks = self._grid_of_groups(module, count)
            self._launch(module, "decode_window", blocks, *word_arguments, *_cut(out, rows))

        def by_blocks(rows: slice, count: int) -> None:
            searches = self._search(shape, exact, _cut(received, rows), capacity=2)
            for number, (found, totals) in enumerate(searches):
                sizes = (int64(count), int32(len(totals) // count), int32(number == 0))
                blocks = ceil_div(32 * count, module.threads)
                self._launch(
                    module, "merge_slices", blocks, found, totals, *sizes, *_cut(out, rows)
                )

        if module.run:
            self._in_pieces(len(out[0]), shape.n * ceil_div(shape.c, 4), 0, by_groups)
        else:
            self._in_pieces(len(out[0]), _search_steps(shape), shape.k // 4 + 12, by_blocks)

    def candidates(self, shape: Shape, exact: bool, word: list[Array]) -> Array:
        """A host array of the messages that each slice found; they may repeat."""
        capacity, width = 4, ceil_div(shape.k, 32)
        while True:
            messages = []
            for found, totals in self._search(shape, exact, word, capacity):
                counts = totals.get()
                if counts.max() == capacity:
                    break
                slots = found.get()[:-1].reshape(len(counts), capacity, width)
                messages.append(slots[np.arange(capacity) < counts[:, None]])
            else:
                return np.concatenate(messages)
            capacity *= 8

    def count_failures(self, sent: Array, decoded: Array, status: Array, locate: bool) -> Tally:
        """For fewer than 2^30 words. Waits for the stream."""
        module, (count, width) = source.source_module(), sent.shape
        totals, events = self.gpu.cupy.zeros(3, int32), self.empty(count if locate else 1, int32)
        blocks = ceil_div(count * module.lanes, module.threads)
        sizes = (int64(count), int32(width), int32(locate))
        self._launch(
            module, "count_failures", blocks, sent, decoded, status, *sizes, totals, events
        )
        failures, miscorrections, listed = totals.get().tolist()
        return Tally(failures, miscorrections, np.sort(events[:listed].get().astype(int64)))

    @property
    def _full_grid(self) -> int:
        return self.gpu.processors * BLOCKS_PER_PROCESSOR

    @property
    def _launch_steps(self) -> int:
        return self.gpu.processors * LAUNCH_STEPS_PER_PROCESSOR

    def _grid_of_groups(self, module: Module, count: int) -> int:
        """Blocks loop over words, so that each loads its tables once."""
        return min(ceil_div(count * module.lanes, module.threads), self._full_grid)

    def _word_arguments(
        self, shape: Shape, exact: bool, words: list[Array], rows: slice
    ) -> tuple[Any, ...]:
        data, lengths = _cut(words, rows)
        sizes = (int64(len(data)), int32(data.shape[1]), int32(exact))
        return self.gpu.tables(shape), data, lengths, *sizes

    def _search(
        self, shape: Shape, exact: bool, words: list[Array], capacity: int
    ) -> Iterator[tuple[Array, Array]]:
        """Search all slices of the words, and yield each launch's `found` and `totals`."""
        module, count, steps = source.search_module(shape), len(words[0]), _search_steps(shape)
        workspace = self.gpu.once((module, "workspace"), lambda: self._measure_workspace(module))
        slot_words = capacity * ceil_div(shape.k, 32)
        to_fill_gpu = min(self._full_grid // count, shape.cases // LEAST_SLICE_CASES)
        all_slices = max(ceil_div(steps, SLICE_STEPS), to_fill_gpu) if shape.z > 1 else 1
        items = min(self._launch_steps * all_slices // steps, SCRATCH_BYTES // (4 * slot_words))
        at_once = max(items // count, 1)
        for first in range(0, all_slices, at_once):
            slices = min(at_once, all_slices - first)
            blocks = min(count * slices, self._full_grid, ceil_div(SCRATCH_BYTES, 4 * workspace))
            found = self.empty(count * slices * slot_words + 1, np.uint32)
            totals = self.empty(count * slices, int32)
            self._launch(
                module,
                "search",
                blocks,
                *self._word_arguments(shape, exact, words, slice(None)),
                *map(int32, (first, slices, all_slices, capacity)),
                *(self.empty(blocks * workspace, np.uint32), found, totals),
            )
            yield found, totals

    def _measure_workspace(self, module: Module) -> int:
        words = self.empty(1, int32)
        self.gpu.kernel(module, "measure_workspace")((1,), (1,), (words,))
        return int(words.get()[0])

    def _in_pieces(
        self, total: int, steps: int, scratch_bytes: int, work: Callable[[slice, int], None]
    ) -> None:
        """Call work(rows, count) on pieces that make short launches, given the cost per word."""
        size = min(self._launch_steps // max(steps, 64), SCRATCH_BYTES // max(scratch_bytes, 1))
        size, first = max(size, 1), 0
        while first < total:
            count = min(size, total - first)
            try:
                work(slice(first, first + count), count)
                first += count
            except (MemoryError, RuntimeError) as error:
                size = self.gpu.smaller(count, error)

    def _launch(self, module: Module, name: str, blocks: int, *arguments: Any) -> None:
        # A long queue would go on running after Ctrl-C.
        if len(self._queued) == QUEUED_LAUNCHES:
            self._queued.popleft().synchronize()
        self.gpu.kernel(module, name)((blocks,), (module.threads,), arguments)
        done = self.gpu.cupy.cuda.Event(disable_timing=True)
        done.record()
        self._queued.append(done)


def _cut(arrays: list[Array], rows: slice) -> list[Array]:
    return [array[rows] for array in arrays]


def _search_steps(shape: Shape) -> int:
    """Each split of the deletions reads the message again for its prefix sums."""
    splits = comb(min(shape.most_lost, shape.k), shape.z - 1)
    return shape.cases + min(splits, shape.cases) * shape.z * shape.k + 16 * shape.n
