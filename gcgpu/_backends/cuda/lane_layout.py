"""How kernels/cuda/lanes lays a code out over lanes, registers and shared memory."""

from __future__ import annotations

import math
from typing import NamedTuple

from gcgpu._core.arguments import ceil_div
from gcgpu._model.shape import Shape

RESERVED_BYTES = 1024  # of shared memory, by each block
# A warp moves its rows through a tile. The least holds a piece of eight rows, and the usual of all.
LEAST_WARPS, LEAST_TILE_BYTES, TILE_BYTES = 16, 8 * 176, 32 * 176 + 512
_MOST_CHUNK_BITS = 5  # 32 entries span each bank once
_MOST_HELD_BITS = 40 * 32
_MOST_SEGMENT_BITS = 12 * 32
# Unrolled look-ups are what takes NVRTC its time.
_MOST_HELD_LOOK_UPS, _MOST_SEGMENT_LOOK_UPS = 640, 400
# Of the states in one lane: what is comfortable, and what is possible.
_SLICE_SYMBOLS, _SLICE_REGISTERS = 4, 8
_MOST_SLICE_SYMBOLS, _MOST_SLICE_REGISTERS = 8, 32


class LaneLayout(NamedTuple):
    """The fields are the constants of kernels/cuda/lanes/basis.h."""

    is_wide: bool  # whether wide.h reads the word, rather than word.h
    state_registers: int
    chunks: int
    chunk_bits: int
    entry_limbs: int
    slice_symbols: int
    word_lanes: int
    descended_blocks: int
    segment_blocks: int
    kept_runs: int
    loaded_segments: int = 1
    tables_are_resident: bool = True

    @property
    def segments(self) -> int:
        return ceil_div(self.descended_blocks, self.segment_blocks)

    @property
    def step_bytes(self) -> int:
        return self.chunks * self.state_registers * 4 << self.chunk_bits

    @property
    def look_ups(self) -> int:
        """Count the look-ups of one lane in one step."""
        return self.chunks * self.state_registers * self.slice_symbols

    def steps(self, shape: Shape) -> int:
        """Count the steps that have tables: those of whole segments, and c that convert."""
        return shape.c + self.segments * self.segment_blocks

    def shared_bytes(self, shape: Shape) -> int:
        loaded_steps = self.loaded_segments * self.segment_blocks
        return (self.steps(shape) if self.tables_are_resident else loaded_steps) * self.step_bytes

    def decodes(self, shape: Shape) -> bool:
        """Tell whether a warp can hold a word's states. Only blocks of thousands of bits cannot."""
        return shape.is_single_window and shape.symbols <= self.slice_symbols * self.word_lanes


def layout_of(shape: Shape, shared_bytes: int) -> LaneLayout:
    """Choose the layout for a card that gives each block `shared_bytes` of shared memory."""
    room = shared_bytes - LEAST_WARPS * LEAST_TILE_BYTES
    is_narrow = shape.symbols == 1 and not shape.has_large_field
    for is_wide in (False, True):
        if is_wide or (is_narrow and (shape.is_single_window or shape.repeats == 1)):
            # Smaller chunks take more look-ups, but may leave room to take a word at once.
            wholes = (_whole(shape, is_wide, chunk_bits) for chunk_bits in (_MOST_CHUNK_BITS, 4))
            layouts = [layout for whole in wholes if (layout := _segmented(shape, whole, room))]
            if layouts:
                return max(layouts, key=lambda layout: layout.segments == 1)
    raise RuntimeError(f"this card's {shared_bytes} bytes of shared memory are too few")


def _whole(shape: Shape, is_wide: bool, most_chunk_bits: int) -> LaneLayout:
    registers, chunks = ceil_div(shape.c, 32 // shape.f), ceil_div(shape.f, most_chunk_bits)
    bits = ceil_div(shape.f, chunks)
    entry_limbs = 2 if bits < _MOST_CHUNK_BITS and registers % 2 == 0 else 1
    comfortable = max(min(_SLICE_SYMBOLS, _SLICE_REGISTERS // registers), 1)
    lanes = min(1 << (ceil_div(shape.symbols, comfortable) - 1).bit_length(), 32)
    symbols = ceil_div(shape.symbols, lanes)
    if symbols > min(_MOST_SLICE_SYMBOLS, _MOST_SLICE_REGISTERS // registers):
        symbols = comfortable
    blocks = shape.guessed_blocks if shape.is_single_window else shape.blocks
    # A warp would otherwise descend again for more than one batch of its words in eight.
    kept_runs = 2 if 256 * blocks >> min((shape.c - shape.span) * shape.ell, 64) else 1
    return LaneLayout(
        is_wide, registers, chunks, bits, entry_limbs, symbols, lanes, blocks, blocks, kept_runs
    )


def _segmented(shape: Shape, whole: LaneLayout, shared_bytes: int) -> LaneLayout | None:
    blocks = whole.descended_blocks
    is_short = shape.n <= _MOST_HELD_BITS and blocks * whole.look_ups <= _MOST_HELD_LOOK_UPS
    if not whole.is_wide and is_short and whole.shared_bytes(shape) <= shared_bytes:
        return whole
    if not (sizes := _segment_sizes(shape, whole, shared_bytes)):
        return None

    def cost(size: int) -> float:
        """Estimate the cost in steps. Reading a piece takes about eight, and turning slots two."""
        return ceil_div(blocks, size) * (size + 8 / whole.slice_symbols + 2 * bool(size % shape.c))

    layout = whole._replace(segment_blocks=min(sizes, key=cost))
    if layout.shared_bytes(shape) <= shared_bytes:
        return layout
    # With two blocks on a processor, one computes while the other loads its next tables.
    fitting = (shared_bytes // 4 - RESERVED_BYTES) // (layout.segment_blocks * layout.step_bytes)
    return layout._replace(loaded_segments=max(fitting, 1), tables_are_resident=False)


def _segment_sizes(shape: Shape, whole: LaneLayout, shared_bytes: int) -> range:
    room = shared_bytes // whole.step_bytes
    most = _MOST_SEGMENT_LOOK_UPS // whole.look_ups
    if whole.is_wide:
        bits = shape.ell if whole.word_lanes == 1 else 96  # each slice is a load of its own
        most = min(most, _MOST_SEGMENT_BITS // bits, 32 // whole.slice_symbols)
        return range(1, min(max(most, 1), room, whole.descended_blocks) + 1)
    unit = 32 // math.gcd(shape.f, 32)  # so that a segment starts on a limb
    most = min(max(_MOST_SEGMENT_BITS // shape.f, unit), 2 * most)
    return range(unit, min(most, room, whole.descended_blocks - 1) + 1, unit)
