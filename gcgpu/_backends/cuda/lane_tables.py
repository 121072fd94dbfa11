"""The tables of kernels/cuda/lanes/basis.h."""

import numpy as np
from numpy.typing import NDArray

from gcgpu._backends.cuda.lane_layout import LaneLayout
from gcgpu._backends.tables import tables_of
from gcgpu._core.arguments import ceil_div
from gcgpu._core.fields import field_of_degree
from gcgpu._model.shape import Shape


def lane_tables(shape: Shape, layout: LaneLayout) -> NDArray[np.uint32]:
    """Build the table [step][chunk][part of the state][value of the chunk][limb of the part]."""
    field, c, rows = field_of_degree(shape.f), shape.c, np.arange(shape.c)
    # What a one in the step's slot adds to each slot.
    images = np.zeros((layout.steps(shape), c), np.int64)
    tables, blocks = tables_of(shape), np.arange(shape.blocks)[:, None]
    columns = np.concatenate([field.element(tables.generator[:c]), np.eye(c, dtype=np.int64)])
    unit_start = layout.segments * layout.segment_blocks if layout.segments > 1 else 0
    images[:c, (shape.blocks + rows - unit_start) % c] = columns[:c]
    # Lanes descend, so they need column i + c in basis i: the same relation, solved for that one.
    up = field.element(tables.steps[: shape.blocks])
    down = field.divide(np.insert(up[:, :-1], 0, 1, axis=1), up[:, -1:])
    images[c + blocks, (blocks % layout.segment_blocks + rows) % c] = down ^ (rows == 0)

    size = len(images), layout.chunks, 1 << layout.chunk_bits, layout.state_registers
    entries, in_register = np.zeros(size, np.uint32), ceil_div(c, layout.state_registers)
    for bit in range(shape.f):
        products = field.multiply(images, 1 << bit) << rows % in_register * shape.f
        of_bit = np.add.reduceat(products, rows[::in_register], axis=1).astype(np.uint32)
        # An entry is linear in its index, so each bit doubles the table.
        chunk, half = entries[:, bit // layout.chunk_bits], 1 << bit % layout.chunk_bits
        chunk[:, half : 2 * half, : of_bit.shape[1]] = (
            chunk[:, :half, : of_bit.shape[1]] ^ of_bit[:, None]
        )
    parts = entries.reshape(*entries.shape[:3], -1, layout.entry_limbs)
    return np.ascontiguousarray(parts.swapaxes(2, 3)).ravel()
