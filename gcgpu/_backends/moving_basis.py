"""The constants of the moving basis, which docs/algorithm.md derives.

The columns are those of the blocks, followed by the c unit vectors, and then go round again.
Basis i is columns i to i + c - 1: any c consecutive ones are independent, for both generators.
"""

import numpy as np

from gcgpu._core.fields import Elements, Field


def relations_of(field: Field, generator: Elements, nodes: Elements, scales: Elements) -> Elements:
    """[blocks + c, c + 1]: row i holds the factors with which columns i to i + c add up to zero."""
    blocks, c = generator.shape
    inner = max(blocks - c, 0)
    # Among blocks alone, these are the weights of a divided difference.
    windows = np.arange(inner)[:, None] + np.arange(c + 1)
    products = scales[windows]
    for other in range(c + 1):
        gaps = np.maximum(nodes[windows] ^ nodes[windows[:, other, None]], 1)
        products = field.multiply(products, gaps)
    columns = np.concatenate([generator, np.eye(c, dtype=generator.dtype)])
    windows = (np.arange(inner, blocks + c)[:, None] + np.arange(c + 1)) % (blocks + c)
    solved = _solve(field, columns[windows].swapaxes(1, 2))
    outer = np.concatenate([solved, np.ones((len(solved), 1), solved.dtype)], axis=1)
    return np.concatenate([field.divide(1, products), outer])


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
