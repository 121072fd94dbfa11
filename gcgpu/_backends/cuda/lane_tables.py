"""The layout and the tables of kernels/cuda/lanes/basis.h."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcgpu._backends.shape import Shape
from gcgpu._backends.tables import tables_of
from gcgpu._base.arguments import ceil_div
from gcgpu._base.fields import field_of_degree

MOST_PARITIES = 8
MOST_TABLE_BYTES = 2**23
_MOST_CHUNK_BITS = 5  # 32 entries span each bank once
_MOST_HELD_BITS = 40 * 32
_MOST_SEGMENT_BITS = 18 * 32  # longer segments spill


class Layout(NamedTuple):
    state_registers: int
    chunks: int
    chunk_bits: int
    entry_words: int
    descended_blocks: int
    segment_blocks: int
    tables_are_resident: bool

    @property
    def step_bytes(self) -> int:
        return self.chunks * self.state_registers * 4 << self.chunk_bits

    def steps(self, shape: Shape) -> int:
        """Those that convert, and those of whole segments."""
        return shape.c + ceil_div(self.descended_blocks, self.segment_blocks) * self.segment_blocks

    def shared_bytes(self, shape: Shape) -> int:
        steps = self.steps(shape) if self.tables_are_resident else shape.c + self.segment_blocks
        return steps * self.step_bytes


def layout_of(shape: Shape, shared_bytes: int, decodes: bool = True) -> Layout | None:
    """For a card that gives a block `shared_bytes`. None for a code that lanes do not serve."""
    is_served = shape.is_single_window if decodes else shape.repeats == 1
    if not is_served or shape.symbols > 1 or shape.c > MOST_PARITIES:
        return None
    fit = partial(_layout, shape, shape.guessed_blocks if decodes else shape.blocks, shared_bytes)
    return fit(_MOST_CHUNK_BITS) or fit(4)  # smaller chunks take more look-ups, but less room


def _layout(shape: Shape, blocks: int, shared_bytes: int, most_chunk_bits: int) -> Layout | None:
    registers, chunks = ceil_div(shape.c, 32 // shape.f), ceil_div(shape.f, most_chunk_bits)
    bits = ceil_div(shape.f, chunks)
    entry_words = 2 if bits < _MOST_CHUNK_BITS and registers % 2 == 0 else 1
    whole = Layout(registers, chunks, bits, entry_words, blocks, blocks, True)
    if whole.shared_bytes(shape) > MOST_TABLE_BYTES:
        return None
    if shape.n <= _MOST_HELD_BITS and whole.shared_bytes(shape) <= shared_bytes:
        return whole
    # A segment starts on a byte, and with the slots in the same order.
    unit = math.lcm(shape.c, 8 // math.gcd(shape.f, 8))
    room = shared_bytes // whole.step_bytes - shape.c
    most = max(_MOST_SEGMENT_BITS // shape.f, unit)
    sizes = range(unit, min(most, room, blocks - 1) + 1, unit)
    if not sizes:
        return None
    # Reading a piece costs about as much as eight steps.
    size = min(sizes, key=lambda size: ceil_div(blocks, size) * (size + 8))
    segmented = whole._replace(segment_blocks=size)
    return segmented._replace(tables_are_resident=segmented.shared_bytes(shape) <= shared_bytes)


def lane_tables(shape: Shape, layout: Layout) -> NDArray[np.uint32]:
    """[step][chunk][part of the state][value of the chunk][word of the part]"""
    field, c, rows = field_of_degree(shape.f), shape.c, np.arange(shape.c)
    # What a one in the step's slot adds to each slot.
    images = np.zeros((layout.steps(shape), c), np.int64)
    tables, blocks = tables_of(shape), np.arange(shape.blocks)[:, None]
    columns = np.concatenate([field.exp[tables.generator[:c]], np.eye(c, dtype=np.int64)])
    images[:c, (shape.blocks + rows) % c] = columns[:c]
    # Lanes descend, so they need column i + c in basis i: the same relation, solved for that one.
    up = field.exp[tables.steps[: shape.blocks]]
    down = field.divide(np.insert(up[:, :-1], 0, 1, axis=1), up[:, -1:])
    images[c + blocks, (blocks + rows) % c] = down ^ (rows == 0)

    values = np.arange(1 << layout.chunk_bits)
    symbols = values << layout.chunk_bits * np.arange(layout.chunks)[:, None] & field.order
    entries = np.zeros((len(images), *symbols.shape, layout.state_registers), np.uint32)
    for slot in range(c):
        register, place = divmod(slot, ceil_div(c, layout.state_registers))
        products = field.multiply(images[:, slot, None, None], symbols)
        entries[..., register] |= (products << place * shape.f).astype(np.uint32)
    parts = entries.reshape(*entries.shape[:3], -1, layout.entry_words)
    return np.ascontiguousarray(parts.swapaxes(2, 3)).ravel()
