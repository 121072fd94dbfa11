"""A warp for each word, or for each slice of its cases: these serve any code."""

from __future__ import annotations

import math
from collections.abc import Iterator
from math import comb
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends.cases import most_cases
from gcgpu._backends.cuda.device import Gpu
from gcgpu._backends.cuda.kernels import Stage
from gcgpu._backends.cuda.launch import SCRATCH_BYTES, Decoded, Launcher, Rows
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

SLICE_STEPS = 2**20
LEAST_SLICE_CASES = 2**13
_SWEEP_STEPS, _SURVIVOR_STEPS = 200, 500
_WARPS = 8  # in a block
_RESIDENT_WARPS = 16


class Rule(NamedTuple):
    """As in kernels/core/types.h."""

    exact: bool
    windows: int


def _grid(launcher: Launcher, items: int, scratch_words: int) -> tuple[int, int]:
    """Blocks and their warps. A few items are spread over the processors."""
    if launcher.most_blocks:
        return launcher.most_blocks, _WARPS
    warps = min(items, 4 * _RESIDENT_WARPS * launcher.gpu.processors)
    warps = min(warps, ceil_div(SCRATCH_BYTES, 4 * scratch_words))
    each = min(ceil_div(warps, launcher.gpu.processors), _WARPS)
    return ceil_div(warps, each), each


class Search(Stage):
    words_per_block, threads = _WARPS, 32 * _WARPS
    slowdown = math.inf  # its time over that of the CPU, as the known-answer check found it

    def __init__(self, gpu: Gpu, shape: Shape) -> None:
        super().__init__(gpu, Module.of("search/decode.cu", shape, search_threads=self.threads))
        self._shape, self._cases = shape, most_cases(shape)
        # Each split of the deletions reads the message again for its prefix sums.
        splits = min(
            comb(min(shape.most_lost + shape.most_gained, shape.n), shape.z - 1), self._cases
        )
        # A sweep has a fixed cost, which short words spread over few cases.
        places = max(shape.guessed_blocks / shape.z, 1)
        case_steps = (
            1
            + _SWEEP_STEPS / places**2
            + _SURVIVOR_STEPS / 2 ** (shape.f * (shape.c - shape.z * shape.span))
        )
        self._steps = int(self._cases * case_steps) + splits * shape.z * shape.k + 16 * shape.n

    def _fixed_arguments(self) -> dict[str, Any]:
        return {"tables": self.gpu.tables(self._shape)}

    def decode(
        self, launcher: Launcher, exact: bool, received: Array, lengths: Array, *out: Array
    ) -> None:
        def piece(_: int, received: Array, lengths: Array, *out: Array) -> None:
            own, earlier, count = Decoded(*out), None, len(received)
            for windows in levels:
                searches = self._search(
                    launcher, received, lengths, Rule(exact, windows), 2, earlier
                )
                for number, (found, totals) in enumerate(searches):
                    launcher.launch(
                        self._kernel("merge_slices"),
                        ceil_div(count, _WARPS),
                        32 * _WARPS,
                        found=found,
                        totals=totals,
                        count=count,
                        slices=len(totals) // count,
                        is_first=number == 0 and earlier is None,
                        out=own,
                    )
                earlier = own.status.copy() if windows < levels[-1] else None

        levels = self._shape.levels(exact)
        launcher.in_pieces(piece, (received, lengths, *out), self._steps, self._shape.k // 4 + 12)

    def candidates(self, launcher: Launcher, word: Array, length: Array, exact: bool) -> Array:
        """A host array of the messages that each slice found; they may repeat."""
        for windows in self._shape.levels(exact):
            if len(found := self._candidates(launcher, word, length, Rule(exact, windows))):
                break
        return found

    def _candidates(self, launcher: Launcher, word: Array, length: Array, rule: Rule) -> Array:
        capacity, width = 4, ceil_div(self._shape.k, 32)
        while True:
            messages = []
            for found, totals in self._search(launcher, word, length, rule, capacity):
                counts = totals.get()
                if counts.max() == capacity:
                    break
                slots = found.get()[:-1].reshape(len(counts), capacity, width)
                messages.append(slots[np.arange(capacity) < counts[:, None]])
            else:
                return np.concatenate(messages)
            capacity *= 8

    def _search(
        self,
        launcher: Launcher,
        received: Array,
        lengths: Array,
        rule: Rule,
        capacity: int,
        earlier: Array = None,
    ) -> Iterator[tuple[Array, Array]]:
        """Search all slices of the words, and yield each launch's `found` and `totals`."""
        shape, count = self._shape, len(received)
        workspace = launcher.gpu.once(
            (self.module, "workspace"), lambda: self._workspace_words(launcher)
        )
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
                self._kernel("search"),
                blocks,
                32 * warps,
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

    def _workspace_words(self, launcher: Launcher) -> int:
        words = launcher.empty(1, np.int32)
        launcher.launch(self._kernel("measure_workspace"), 1, 1, limbs=words)
        return max(int(words.get()[0]), 1)
