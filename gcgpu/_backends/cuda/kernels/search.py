"""A warp for each word, or for each slice of its cases: these serve any code."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from math import comb
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends.cuda.arguments import Decoded, tables_on
from gcgpu._core.arguments import ceil_div
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import SCRATCH_BYTES, Launcher, Rows, Step
from gcgpu._gpu.modules import Module
from gcgpu._model.cases import most_cases
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array

SLICE_STEPS = 2**20
_LEAST_SLICE_STEPS = 2**11  # each slice reads its word and sums it again
_FIRST_CAPACITY = 4  # candidates of a slice; with more, it is searched again
_WARPS = 16  # in a block, which has a processor and all of its shared memory to itself
_NO_OUTPUTS = Decoded(None, None, None)


class Rule(NamedTuple):
    """As in kernels/core/types.h."""

    exact: bool
    windows: int


class Chosen(NamedTuple):
    """As in kernels/cuda/arguments.h."""

    list: Array
    first: int
    count: int  # type: ignore[assignment]


@lru_cache(maxsize=256)
def search_steps(shape: Shape, windows: int) -> int:
    """About the most cycles that a multiprocessor spends on a word with so many windows.

    The constants are fitted to the counts of the stand-in, and err on the high side.
    """
    judging = 1000 + shape.n // 2 + shape.guessed_blocks * shape.symbols * shape.c // 4
    if windows == 0:
        return judging
    cases = most_cases(replace(shape, z=windows))
    places = max(shape.guessed_blocks - (shape.span - 1) * windows, windows)
    splits = ceil_div(cases, comb(places, windows))
    half = ceil_div(windows, 2)
    halves = comb(places - windows + half, half)
    terms = shape.span * shape.z
    equations = min(shape.c - terms, 2)
    each_split = 300 + halves * terms**2 // 3 + shape.z * shape.k // 4
    each_case = terms * shape.f / 200 + 20 / 2**shape.f + judging / 2 ** (shape.f * equations)
    return int(judging + splits * each_split + cases * each_case)


def _grid(launcher: Launcher, items: int, scratch_limbs: int) -> tuple[int, int]:
    """The number of blocks, and of warps in each. A few items are spread over the processors."""
    if launcher.most_blocks:
        return launcher.most_blocks, _WARPS
    warps = min(items, _WARPS * launcher.gpu.processors)
    warps = min(warps, ceil_div(SCRATCH_BYTES, 4 * scratch_limbs))
    each = min(ceil_div(warps, launcher.gpu.processors), _WARPS)
    return min(ceil_div(warps, each), launcher.gpu.processors), each


class Search(Step):
    words_per_block, threads = _WARPS, 32 * _WARPS

    def __init__(self, gpu: Gpu, shape: Shape) -> None:
        constants = {"search_threads": self.threads, "shared_bytes": gpu.shared_bytes_per_block}
        super().__init__(gpu, Module.of("search/decode.cu", shape, **constants))
        self._shape = shape

    def _fixed_arguments(self) -> dict[str, Any]:
        return {"tables": tables_on(self.gpu, self._shape)}

    def decode(
        self, launcher: Launcher, exact: bool, received: Array, lengths: Array, *out: Array
    ) -> None:
        def piece(_: int, received: Array, lengths: Array, *out: Array) -> None:
            words: Array = range(len(received))
            for windows in levels:
                is_last = windows == levels[-1]
                unmatched = None if is_last else launcher.gpu.cupy.zeros(len(words) + 1, np.int32)
                rule, steps = Rule(exact, windows), search_steps(self._shape, windows)
                level = partial(
                    self._decode_level, launcher, received, lengths, Decoded(*out), rule, unmatched
                )
                launcher.in_pieces(level, [words], steps, self._shape.k // 4 + 12)
                # Waiting for their number lets a few hard words have the whole card.
                if unmatched is None or not (left := int(unmatched[:1].get()[0])):
                    return
                words = unmatched[1:][:left]

        levels = self._shape.levels(exact)
        launcher.in_pieces(piece, (received, lengths, *out), steps=0, scratch_bytes=16)

    def _decode_level(
        self,
        launcher: Launcher,
        received: Array,
        lengths: Array,
        out: Decoded,
        rule: Rule,
        unmatched: Array,
        first: int,
        words: Array,
    ) -> None:
        """Decode a range or a device array of words, and list those that found no match."""
        is_range = isinstance(words, range)
        chosen = Chosen(None, first, len(words)) if is_range else Chosen(words, 0, len(words))
        if self._slices(launcher, chosen, rule) == 1:
            next(self._search(launcher, received, lengths, chosen, rule, out, unmatched))
            return
        for found, totals, is_first, is_last in self._search(
            launcher, received, lengths, chosen, rule
        ):
            launcher.launch(
                self._kernel("merge_slices"),
                ceil_div(chosen.count, _WARPS),
                32 * _WARPS,
                found=found,
                totals=totals,
                words=chosen,
                slices=len(totals) // chosen.count,
                is_first=is_first,
                out=out,
                unmatched=unmatched if is_last else None,
            )

    def _search(
        self,
        launcher: Launcher,
        received: Array,
        lengths: Array,
        words: Chosen,
        rule: Rule,
        out: Decoded = _NO_OUTPUTS,
        unmatched: Array = None,
    ) -> Iterator[tuple[Array, Array, bool, bool]]:
        """Search all slices of the words.

        Yields each launch's `found` and `totals`, and whether it is the first and the last.
        """
        scratch_limbs, shared_bytes = launcher.gpu.once(
            (self.module, "memory"), lambda: self._measure_memory(launcher)
        )
        steps = search_steps(self._shape, rule.windows)
        slot_limbs = 2 * ceil_div(self._shape.k, 32)
        all_slices = self._slices(launcher, words, rule)
        items = launcher.steps_per_launch * all_slices // steps
        at_once = max(min(items, SCRATCH_BYTES // (4 * slot_limbs)) // words.count, 1)
        for first in range(0, all_slices, at_once):
            slices = min(at_once, all_slices - first)
            blocks, warps = _grid(launcher, words.count * slices, scratch_limbs)
            found = launcher.empty(words.count * slices * slot_limbs + 1, np.uint32)
            totals = launcher.empty(words.count * slices, np.int32)
            launcher.launch(
                self._kernel("search", shared_bytes),
                blocks,
                32 * warps,
                received=Rows.of(received),
                lengths=lengths,
                words=words,
                rule=rule,
                first_slice=first,
                slices=slices,
                all_slices=all_slices,
                taken=launcher.gpu.cupy.zeros(1, np.int32),
                scratch=launcher.empty(blocks * warps * scratch_limbs, np.uint32),
                found=found,
                totals=totals,
                out=out,
                unmatched=unmatched,
            )
            yield found, totals, first == 0, first + slices == all_slices

    def _slices(self, launcher: Launcher, words: Chosen, rule: Rule) -> int:
        """Into how many slices to cut each word, to keep them short and to fill the card."""
        if rule.windows < 2:
            return 1
        steps = search_steps(self._shape, rule.windows)
        to_fill_card = _WARPS * launcher.gpu.processors // words.count
        return max(ceil_div(steps, SLICE_STEPS), min(to_fill_card, steps // _LEAST_SLICE_STEPS))

    def _measure_memory(self, launcher: Launcher) -> tuple[int, int]:
        """Give the limbs of scratch that a warp needs, and the shared bytes of a block."""
        sizes = launcher.empty(2, np.int32)
        launcher.launch(self._kernel("measure_memory"), 1, 1, sizes=sizes)
        scratch_limbs, shared_bytes = sizes.get().tolist()
        return max(scratch_limbs, 1), shared_bytes
