"""A warp for each word, or for each slice of its cases: these serve any code."""

from __future__ import annotations

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from gcgpu._backends.cases import most_cases
from gcgpu._backends.cuda.launch import SCRATCH_BYTES, Decoded, Launcher, Rows
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

SLICE_STEPS = 2**20
LEAST_SLICE_CASES = 2**13
_WARPS = 8  # in a block
_RESIDENT_WARPS = 16


class Rule(NamedTuple):
    """As in kernels/core/types.h."""

    exact: bool
    windows: int


def _grid(launcher: Launcher, items: int, scratch_words: int) -> tuple[int, int]:
    """Blocks and their warps. A few items are spread over the processors."""
    warps = min(items, 4 * _RESIDENT_WARPS * launcher.gpu.processors)
    warps = min(warps, ceil_div(SCRATCH_BYTES, 4 * scratch_words))
    each = min(ceil_div(warps, launcher.gpu.processors), _WARPS)
    return ceil_div(warps, each), each


class WideEncoder:
    def __init__(self, launcher: Launcher, shape: Shape) -> None:
        self._launcher, self._shape = launcher, shape
        self.module = Module.of("search/encode.cu", 32 * _WARPS, shape)

    def encode(self, messages: Array, out: Array) -> None:
        launcher, shape = self._launcher, self._shape

        def piece(rows: slice, count: int) -> None:
            scratch_words = 2 * shape.symbols * shape.c + 1
            blocks, warps = _grid(launcher, count, scratch_words)
            launcher.launch(
                self.module,
                "encode_wide",
                blocks,
                32 * warps,
                tables=launcher.gpu.tables(shape),
                messages=Rows.of(messages[rows]),
                codewords=out[rows],
                scratch=launcher.empty(blocks * warps * scratch_words, np.uint32),
            )

        launcher.in_pieces(len(out), shape.n * ceil_div(shape.c, 4), piece)


class Search:
    def __init__(self, launcher: Launcher, shape: Shape) -> None:
        self._launcher, self._shape, self._cases = launcher, shape, most_cases(shape)
        self.module = Module.of("search/decode.cu", 32 * _WARPS, shape)
        # Each split of the deletions reads the message again for its prefix sums.
        splits = min(
            comb(min(shape.most_lost + shape.most_gained, shape.n), shape.z - 1), self._cases
        )
        self._steps = self._cases + splits * shape.z * shape.k + 16 * shape.n

    def decode(self, received: Array, lengths: Array, exact: bool, out: Decoded) -> None:
        def piece(rows: slice, count: int) -> None:
            own, earlier = out.cut(rows), None
            for windows in levels:
                rule = Rule(exact, windows)
                searches = self._search(received[rows], lengths[rows], rule, 2, earlier)
                for number, (found, totals) in enumerate(searches):
                    self._launcher.launch(
                        self.module,
                        "merge_slices",
                        ceil_div(count, _WARPS),
                        found=found,
                        totals=totals,
                        count=count,
                        slices=len(totals) // count,
                        is_first=number == 0 and earlier is None,
                        out=own,
                    )
                earlier = own.status.copy() if windows < levels[-1] else None

        levels = self._shape.levels(exact)
        scratch_bytes = self._shape.k // 4 + 12
        self._launcher.in_pieces(len(received), self._steps, piece, scratch_bytes)

    def candidates(self, word: Array, length: Array, exact: bool) -> Array:
        """A host array of the messages that each slice found; they may repeat."""
        for windows in self._shape.levels(exact):
            if len(found := self._candidates(word, length, Rule(exact, windows))):
                break
        return found

    def _candidates(self, word: Array, length: Array, rule: Rule) -> Array:
        capacity, width = 4, ceil_div(self._shape.k, 32)
        while True:
            messages = []
            for found, totals in self._search(word, length, rule, capacity):
                counts = totals.get()
                if counts.max() == capacity:
                    break
                slots = found.get()[:-1].reshape(len(counts), capacity, width)
                messages.append(slots[np.arange(capacity) < counts[:, None]])
            else:
                return np.concatenate(messages)
            capacity *= 8

    def _search(
        self, received: Array, lengths: Array, rule: Rule, capacity: int, earlier: Array = None
    ) -> Iterator[tuple[Array, Array]]:
        """Search all slices of the words, and yield each launch's `found` and `totals`."""
        launcher, shape, count = self._launcher, self._shape, len(received)
        workspace = launcher.gpu.once((self.module, "workspace"), self._measure_workspace)
        slot_words = capacity * ceil_div(shape.k, 32)
        resident = _RESIDENT_WARPS * launcher.gpu.processors
        to_fill_gpu = min(resident // count, self._cases // LEAST_SLICE_CASES)
        all_slices = max(ceil_div(self._steps, SLICE_STEPS), to_fill_gpu) if rule.windows > 1 else 1
        items = launcher.steps_per_launch * all_slices // self._steps
        at_once = max(min(items, SCRATCH_BYTES // (4 * slot_words)) // count, 1)
        for first in range(0, all_slices, at_once):
            slices = min(at_once, all_slices - first)
            blocks, warps = _grid(launcher, count * slices, workspace)
            found = launcher.empty(count * slices * slot_words + 1, np.uint32)
            totals = launcher.empty(count * slices, np.int32)
            launcher.launch(
                self.module,
                "search",
                blocks,
                32 * warps,
                tables=launcher.gpu.tables(shape),
                received=Rows.of(received),
                lengths=lengths,
                rule=rule,
                earlier=earlier,
                first_slice=first,
                slices=slices,
                all_slices=all_slices,
                capacity=capacity,
                scratch=launcher.empty(blocks * warps * workspace, np.uint32),
                found=found,
                totals=totals,
            )
            yield found, totals

    def _measure_workspace(self) -> int:
        words = self._launcher.empty(1, np.int32)
        self._launcher.launch(self.module, "measure_workspace", 1, 1, words=words)
        return int(words.get()[0])
