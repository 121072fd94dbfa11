"""The moving basis: every encoder, and the decoders of codes with one window."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from gcgpu._backends.cuda.arguments import Decoded, DeviceCounts, tables_on
from gcgpu._backends.cuda.lane_layout import LaneLayout
from gcgpu._backends.cuda.lane_tables import lane_tables
from gcgpu._backends.cuda.residency import residency_of
from gcgpu._backends.protocol import Trial
from gcgpu._core.arguments import ceil_div
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import SCRATCH_BYTES, Launcher, Rows, SeededWords, Step
from gcgpu._gpu.modules import Module
from gcgpu._model.counts import Counts
from gcgpu._model.damage import Damage
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array


class _Lanes(Step):
    def __init__(self, gpu: Gpu, shape: Shape, layout: LaneLayout, file: str) -> None:
        self._shape, self._layout = shape, layout
        self._residency = residency_of(
            shape, layout, gpu.shared_bytes_per_block, file != "simulate"
        )
        self.threads = self._residency.lane_threads
        self.words_per_block = self.threads // layout.word_lanes
        # Two passes, at about an instruction a look-up for each 32 symbols.
        self._steps = shape.n / shape.f * layout.chunks * (layout.state_registers + 2) / 8
        name = f"lanes/{file}_wide.cu" if layout.is_wide else f"lanes/{file}.cu"
        module = Module.of(name, shape, **self._residency._asdict(), **layout._asdict())
        super().__init__(gpu, module, self._residency.shared_bytes)

    def _fixed_arguments(self) -> dict[str, Any]:
        shape, layout = self._shape, self._layout
        basis = self.gpu.constant((shape, layout), partial(lane_tables, shape, layout))
        return {"tables": tables_on(self.gpu, shape), "basis": basis}

    def _grid(self, words: int, most_blocks: int | None = None) -> tuple[int, int]:
        processors, lanes = self.gpu.processors, words * self._layout.word_lanes
        # Smaller blocks let a small batch reach every processor.
        threads = (
            self.threads if most_blocks else min(-32 * (-lanes // (32 * processors)), self.threads)
        )
        return min(
            -(-lanes // threads), most_blocks or self._residency.resident_blocks * processors
        ), threads

    def _launch(self, launcher: Launcher, kernel: str, words: int, **arguments: Any) -> None:
        blocks, threads = self._grid(words, launcher.most_blocks)
        if self._layout.is_wide and self._residency.scratch_is_shared:
            arguments["scratch"] = None
        elif self._layout.is_wide:
            in_block = threads // self._layout.word_lanes * self._residency.scratch_limbs
            blocks = min(blocks, ceil_div(SCRATCH_BYTES, 4 * in_block))
            arguments["scratch"] = launcher.empty(blocks * in_block, np.uint32)
        launcher.launch(self._kernel(kernel), blocks, threads, **arguments)


class LaneEncoder(_Lanes):
    def __init__(self, gpu: Gpu, shape: Shape, layout: LaneLayout) -> None:
        super().__init__(gpu, shape, layout, "encode")

    def encode(
        self, launcher: Launcher, messages: Array, lengths: Array, out: Array, out_lengths: Array
    ) -> None:
        def piece(_: int, messages: Array, lengths: Array, out: Array, out_lengths: Array) -> None:
            self._launch(
                launcher,
                "encode_lanes",
                len(out),
                messages=Rows.of(messages),
                lengths=lengths,
                codewords=out,
                codeword_lengths=out_lengths,
            )

        launcher.in_pieces(piece, (messages, lengths, out, out_lengths), self._steps)


class LaneDecoder(_Lanes):
    def __init__(self, gpu: Gpu, shape: Shape, layout: LaneLayout) -> None:
        super().__init__(gpu, shape, layout, "decode")
        # A wide block needs scratch memory too.
        self.words_per_launch = 0 if layout.is_wide else Launcher(gpu).words_for(self._steps)

    def launch_at_once(
        self, count: int, width: int, exact: bool, data: int, lengths: int, *out: int
    ) -> None:
        """Take the addresses of dense arrays."""
        kernel = self._kernel("decode_lanes")
        kernel.with_numbers(*self._grid(count), data, count, width, lengths, exact, *out)

    def decode(
        self, launcher: Launcher, exact: bool, received: Array, lengths: Array, *out: Array
    ) -> None:
        def piece(_: int, received: Array, lengths: Array, *out: Array) -> None:
            words = Rows.of(received)
            self._launch(
                launcher,
                "decode_lanes",
                words.count,
                received=words,
                lengths=lengths,
                exact=exact,
                out=Decoded(*out),
            )

        launcher.in_pieces(piece, (received, lengths, *out), self._steps)


class LaneSimulator(_Lanes):
    def __init__(self, gpu: Gpu, shape: Shape, layout: LaneLayout) -> None:
        super().__init__(gpu, shape, layout, "simulate")

    @staticmethod
    def serves(shape: Shape, layout: LaneLayout, damage: Damage) -> bool:
        widest = damage.letter * (damage.widest_window + (damage.high if damage.can_insert else 0))
        has_own_edits = shape.is_edit and damage.letter == shape.letter
        is_one_cut = (
            damage.windows == 1 and widest < 32 and (has_own_edits or not damage.can_insert)
        )
        return layout.decodes(shape) and not layout.is_wide and is_one_cut

    def simulate(
        self, launcher: Launcher, trial: Trial, start: int, count: int, locate: bool
    ) -> Counts:
        parts: list[tuple[DeviceCounts, int]] = []

        def piece(_: int, numbers: range) -> None:
            tally = DeviceCounts(self.gpu, len(numbers), locate)
            self._launch(
                launcher,
                "simulate_lanes",
                len(numbers),
                damage=trial.damage,
                stream=SeededWords(trial.seed, numbers[0]),
                count=len(numbers),
                exact=trial.exact,
                tally=tally,
            )
            parts.append((tally, numbers[0]))

        launcher.in_pieces(piece, [range(start, start + count)], 2 * self._steps)
        return Counts.total([tally.fetch(first_word) for tally, first_word in parts])
