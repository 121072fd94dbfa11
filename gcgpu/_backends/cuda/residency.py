"""How many warps of kernels/cuda/lanes share a multiprocessor, and its shared memory."""

from __future__ import annotations

from typing import NamedTuple

from gcgpu._backends.cuda.lane_layout import (
    LEAST_TILE_BYTES,
    LEAST_WARPS,
    RESERVED_BYTES,
    TILE_BYTES,
    LaneLayout,
)
from gcgpu._model.shape import Shape

# Each step waits for the one before, so many warps must be resident. These get 80 registers a
# thread, or 96 in the kernels that would spill with 80. On an H100, 16 decode as fast as 24.
_WARPS, _ROOMY_WARPS = 24, 20
_MOST_TIGHT_BITS = 400


class Residency(NamedTuple):
    """A block's shared memory has the tables, then a tile for each warp, and then any scratch."""

    resident_blocks: int
    lane_threads: int
    table_bytes: int
    tile_bytes: int
    scratch_limbs: int
    scratch_is_shared: bool
    shared_bytes: int


def residency_of(shape: Shape, layout: LaneLayout, most_bytes: int, moves_rows: bool) -> Residency:
    """Take the most warps and blocks that leave whole tiles, or else the largest tiles."""
    tables = layout.shared_bytes(shape)
    # As kernels/cuda/lanes/decode_wide.cu lays it out. An odd number spreads it over the banks.
    scratch_limbs = ((shape.c * shape.ell + 2 * (2 * shape.ell + shape.w)) // 32 + 7) | 1
    scratch = 128 // layout.word_lanes * scratch_limbs if layout.is_wide else 0
    wanted = min(TILE_BYTES, max(32 * (shape.n // 8 + 48) + 512, LEAST_TILE_BYTES)) * moves_rows
    wanted += -wanted % 16

    def sharing(blocks: int, warps: int) -> Residency:
        own = warps // blocks
        room = ((most_bytes + RESERVED_BYTES) // blocks - RESERVED_BYTES - tables) // own
        is_shared = layout.is_wide and room - scratch >= LEAST_TILE_BYTES
        tile = min(wanted, (room - scratch * is_shared) // 16 * 16)
        total = tables + own * (tile + scratch * is_shared)
        return Residency(blocks, 32 * own, tables, tile, scratch_limbs, is_shared, total)

    is_roomy = shape.is_edit or layout.is_wide or shape.n > _MOST_TIGHT_BITS or shape.c > 8
    choices = [] if is_roomy else [(3, _WARPS), (2, _WARPS), (1, _WARPS)]
    choices += [(2, _ROOMY_WARPS), (1, _ROOMY_WARPS), (2, LEAST_WARPS), (1, LEAST_WARPS)]
    found = [sharing(*choice) for choice in choices]
    paired = [
        own
        for own in found
        if own.resident_blocks > 1 and own.tile_bytes >= min(wanted, LEAST_TILE_BYTES)
    ]
    found = found if layout.tables_are_resident else paired or found
    return max(found, key=lambda own: (own.scratch_is_shared, own.tile_bytes))
