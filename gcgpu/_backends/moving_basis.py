"""The constants of the moving basis, which docs/algorithm.md derives.

The columns are those of the blocks, followed by the c unit vectors. Basis i is columns i to
i + c - 1: any c consecutive ones are independent, for both generators.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gcgpu._backends.shape import Shape
from gcgpu._backends.tables import tables_of
from gcgpu._base.fields import Elements, Field, field_of_degree


def columns_of(shape: Shape) -> Elements:
    """[blocks + c, c]"""
    generator = field_of_degree(shape.f).exp[tables_of(shape).generator]
    return np.concatenate([generator, np.eye(shape.c, dtype=generator.dtype)])


def steps_of(shape: Shape) -> Elements:
    """[blocks, c]: row i holds the coordinates of column i + c in basis i."""
    systems = sliding_window_view(columns_of(shape), shape.c + 1, axis=0)
    return _solve(field_of_degree(shape.f), systems.copy())


def _solve(field: Field, systems: Elements) -> Elements:
    """Gauss-Jordan elimination of many regular systems, each with its right side last."""
    each = np.arange(len(systems))
    for row in range(systems.shape[1]):
        chosen = row + (systems[:, row:, row] != 0).argmax(axis=1)
        pivot = systems[each, chosen]
        systems[each, chosen] = systems[:, row]
        pivot = field.divide(pivot, pivot[:, row, None])
        systems ^= field.multiply(systems[:, :, row, None], pivot[:, None, :])
        systems[:, row] = pivot
    return systems[:, :, -1]
