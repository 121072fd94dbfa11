"""A lane for each word, on the moving basis: single-window codes at full speed."""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar

from gcgpu._backends.cuda.device import Gpu
from gcgpu._backends.cuda.lane_tables import Layout, lane_tables, layout_of
from gcgpu._backends.cuda.launch import Decoded, DeviceTally, Launcher, Rows, Stream
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.damage import Damage
from gcgpu._backends.protocol import Tally, Trial
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

# With fewer words than this a processor has so few warps that spreading each word is faster.
LEAST_WORDS_PER_PROCESSOR = 64
# Each step waits for the one before, so many warps must be resident. These get 80 registers each,
# or 96 in the kernels that would spill with 80.
THREADS_PER_PROCESSOR, ROOMY_THREADS_PER_PROCESSOR = 768, 640
_RESERVED_BYTES = 1024  # of shared memory, by each block
_BITS_PER_STEP = 8  # for the length of a launch: this is that much faster than a bit-by-bit kernel


def layout_for(gpu: Gpu, shape: Shape, count: int, decodes: bool = True) -> Layout | None:
    """None unless these kernels are the best for the batch. The edit code has no spread ones."""
    if count < LEAST_WORDS_PER_PROCESSOR * gpu.processors and not shape.is_edit:
        return None
    make = partial(layout_of, shape, gpu.shared_bytes_per_block, decodes)
    return gpu.once((shape, Layout, decodes), make)


class _Lanes:
    _file: ClassVar[str]
    _most_tight_bits: ClassVar[int] = 1200  # of a word, for the fewer registers to do

    def __init__(self, launcher: Launcher, shape: Shape, layout: Layout) -> None:
        self._launcher, self._shape, self._layout = launcher, shape, layout
        self.shared_bytes = layout.shared_bytes(shape)
        fitting = launcher.gpu.shared_bytes_per_block // (self.shared_bytes + _RESERVED_BYTES)
        is_roomy = shape.is_edit or shape.n > self._most_tight_bits
        self._blocks = min(max(fitting, 1), 2 if is_roomy else 3)
        self._steps = shape.n * layout.state_registers / _BITS_PER_STEP
        self.module = Module.of(
            self._file,
            (ROOMY_THREADS_PER_PROCESSOR if is_roomy else THREADS_PER_PROCESSOR) // self._blocks,
            shape,
            resident_blocks=self._blocks,
            **layout._asdict(),
        )

    def _launch(self, kernel: str, words: int, **arguments: Any) -> None:
        gpu, shape, layout = self._launcher.gpu, self._shape, self._layout
        # Smaller blocks let a small batch reach every processor.
        threads = min(32 * ceil_div(words, 32 * gpu.processors), self.module.threads)
        self._launcher.launch(
            self.module,
            kernel,
            min(ceil_div(words, threads), self._blocks * gpu.processors),
            threads,
            self.shared_bytes,
            tables=gpu.tables(shape),
            basis=gpu.constant((shape, layout), partial(lane_tables, shape, layout)),
            **arguments,
        )


class LaneEncoder(_Lanes):
    _file = "lanes/encode.cu"

    def encode(self, messages: Array, out: Array) -> None:
        def piece(rows: slice, count: int) -> None:
            source = Rows.of(messages[rows])
            self._launch("encode_lanes", count, messages=source, codewords=out[rows])

        self._launcher.in_pieces(len(out), self._steps, piece)


class LaneDecoder(_Lanes):
    _file = "lanes/decode.cu"

    def decode(self, received: Array, lengths: Array, exact: bool, out: Decoded) -> None:
        def piece(rows: slice, count: int) -> None:
            words = {"received": Rows.of(received[rows]), "lengths": lengths[rows]}
            self._launch("decode_lanes", count, **words, exact=exact, out=out.cut(rows))

        self._launcher.in_pieces(len(received), self._steps, piece)


class LaneSimulator(_Lanes):
    _file = "lanes/simulate.cu"
    _most_tight_bits = 400

    @staticmethod
    def serves(shape: Shape, layout: Layout, damage: Damage) -> bool:
        widest = damage.widest_window + (damage.high if damage.can_insert else 0)
        is_one_cut = (
            damage.windows == 1 and widest < 32 and (shape.is_edit or not damage.can_insert)
        )
        return layout.segment_blocks == layout.descended_blocks and is_one_cut

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally:
        parts: list[tuple[DeviceTally, int]] = []

        def piece(rows: slice, count: int) -> None:
            tally = DeviceTally(self._launcher.gpu, count, locate)
            self._launch(
                "simulate_lanes",
                count,
                damage=trial.damage,
                stream=Stream(trial.seed, start + rows.start),
                count=count,
                exact=trial.exact,
                tally=tally,
            )
            parts.append((tally, start + rows.start))

        self._launcher.in_pieces(count, 2 * self._steps, piece)
        return Tally.total([tally.fetch(first_word) for tally, first_word in parts])
