"""A thread block for each word, or for each slice of its cases: these serve any code."""

from __future__ import annotations

from collections.abc import Iterator
from math import comb

import numpy as np

from gcgpu._backends.cases import most_cases
from gcgpu._backends.cuda.launch import SCRATCH_BYTES, Decoded, Launcher, Rows
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

SLICE_STEPS = 2**22
LEAST_SLICE_CASES = 2**13


class WideEncoder:
    def __init__(self, launcher: Launcher, shape: Shape) -> None:
        self._launcher, self._shape = launcher, shape
        self.module = Module.of("search/encode.cu", 256, shape)

    def encode(self, messages: Array, out: Array) -> None:
        launcher, shape = self._launcher, self._shape

        def piece(rows: slice, count: int) -> None:
            blocks = min(count, launcher.full_grid)
            launcher.launch(
                self.module,
                "encode_wide",
                blocks,
                tables=launcher.gpu.tables(shape),
                messages=Rows.of(messages[rows]),
                codewords=out[rows],
                scratch=launcher.empty(blocks * (2 * shape.symbols * shape.c + 1), np.uint32),
            )

        launcher.in_pieces(len(out), shape.n * ceil_div(shape.c, 4), piece)


class Search:
    def __init__(self, launcher: Launcher, shape: Shape) -> None:
        self._launcher, self._shape, self._cases = launcher, shape, most_cases(shape)
        self.module = Module.of("search/decode.cu", 128, shape)
        # Each split of the deletions reads the message again for its prefix sums.
        splits = min(comb(min(shape.most_lost, shape.k), shape.z - 1), self._cases)
        self._steps = self._cases + splits * shape.z * shape.k + 16 * shape.n

    def decode(self, received: Array, lengths: Array, exact: bool, out: Decoded) -> None:
        def piece(rows: slice, count: int) -> None:
            searches = self._search(received[rows], lengths[rows], exact, capacity=2)
            for number, (found, totals) in enumerate(searches):
                self._launcher.launch(
                    self.module,
                    "merge_slices",
                    ceil_div(32 * count, self.module.threads),
                    found=found,
                    totals=totals,
                    count=count,
                    slices=len(totals) // count,
                    is_first=number == 0,
                    out=out.cut(rows),
                )

        scratch_bytes = self._shape.k // 4 + 12
        self._launcher.in_pieces(len(received), self._steps, piece, scratch_bytes)

    def candidates(self, word: Array, length: Array, exact: bool) -> Array:
        """A host array of the messages that each slice found; they may repeat."""
        capacity, width = 4, ceil_div(self._shape.k, 32)
        while True:
            messages = []
            for found, totals in self._search(word, length, exact, capacity):
                counts = totals.get()
                if counts.max() == capacity:
                    break
                slots = found.get()[:-1].reshape(len(counts), capacity, width)
                messages.append(slots[np.arange(capacity) < counts[:, None]])
            else:
                return np.concatenate(messages)
            capacity *= 8

    def _search(
        self, received: Array, lengths: Array, exact: bool, capacity: int
    ) -> Iterator[tuple[Array, Array]]:
        """Search all slices of the words, and yield each launch's `found` and `totals`."""
        launcher, shape, count = self._launcher, self._shape, len(received)
        workspace = launcher.gpu.once((self.module, "workspace"), self._measure_workspace)
        slot_words = capacity * ceil_div(shape.k, 32)
        to_fill_gpu = min(launcher.full_grid // count, self._cases // LEAST_SLICE_CASES)
        all_slices = max(ceil_div(self._steps, SLICE_STEPS), to_fill_gpu) if shape.z > 1 else 1
        items = launcher.steps_per_launch * all_slices // self._steps
        at_once = max(min(items, SCRATCH_BYTES // (4 * slot_words)) // count, 1)
        for first in range(0, all_slices, at_once):
            slices = min(at_once, all_slices - first)
            blocks = min(count * slices, launcher.full_grid, ceil_div(SCRATCH_BYTES, 4 * workspace))
            found = launcher.empty(count * slices * slot_words + 1, np.uint32)
            totals = launcher.empty(count * slices, np.int32)
            launcher.launch(
                self.module,
                "search",
                blocks,
                tables=launcher.gpu.tables(shape),
                received=Rows.of(received),
                lengths=lengths,
                exact=exact,
                first_slice=first,
                slices=slices,
                all_slices=all_slices,
                capacity=capacity,
                scratch=launcher.empty(blocks * workspace, np.uint32),
                found=found,
                totals=totals,
            )
            yield found, totals

    def _measure_workspace(self) -> int:
        words = self._launcher.empty(1, np.int32)
        self._launcher.launch(self.module, "measure_workspace", 1, 1, words=words)
        return int(words.get()[0])
