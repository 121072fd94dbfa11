"""The constant tables of a code, for the cpu and cuda backends.

Both generators are generalised Reed-Solomon codes: a fixed change of basis, `to_powers`, turns
the parities into power sums, the sums over j of U_j v_j x_j^m. For Vandermonde that is the identity
with x_j = alpha^j. For Cauchy, x_j = c + j and v_j = 1 / Y(x_j), where Y is the product of (x + r)
over the rows r; partial fractions of x^m / Y(x) give the change of basis, r^m / Y'(r). So there
parity r is a block like the others, with the node r.

For Cauchy the sums are taken from the highest power down, which inverts the nodes. The low powers
of consecutive numbers add up to zero, so a screen of those would pass most cases of periodic words.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcgpu._backends.moving_basis import relations_of
from gcgpu._core.fields import field_of_degree
from gcgpu._model.shape import Shape

_MOST_RUN_BLOCKS = 4  # as in kernels/core/types.h


class Tables(NamedTuple):
    """As `Tables` in kernels/core/types.h, which describes them."""

    log: NDArray[np.uint32]
    exp: NDArray[np.uint16]
    generator: NDArray[np.uint32]
    steps: NDArray[np.uint32]
    powers: NDArray[np.uint32]
    to_powers: NDArray[np.uint32]
    nodes: NDArray[np.uint16]
    locators: NDArray[np.uint32]
    locator_logs: NDArray[np.uint32]
    greedy: NDArray[np.uint8]


@lru_cache(maxsize=32)
def tables_of(shape: Shape) -> Tables:
    field = field_of_degree(shape.f)
    blocks, rows = np.arange(shape.blocks), np.arange(shape.c)
    if shape.generator == "cauchy":
        nodes = shape.c + blocks
        gaps = nodes[:, None] ^ rows
        generator = field.divide(1, gaps)
        # Powers are of x + pole, for a pole that is no node. An edit code may have used them all.
        pole = shape.guessed_blocks if shape.is_edit else 0
        pole, exponents = (pole, rows[::-1]) if pole <= field.order else (0, rows)
        nodes, parity_nodes = nodes ^ pole, rows ^ pole
        powers = field.divide(field.power(nodes[:, None], exponents), field.product(gaps)[:, None])
        derivative = field.product(np.maximum(rows[:, None] ^ rows, 1))
        to_powers = field.divide(field.power(parity_nodes, exponents[:, None]), derivative)
        if shape.is_edit:
            nodes, powers = np.append(nodes, parity_nodes), np.concatenate([powers, to_powers.T])
        nodes = field.divide(1, nodes) if exponents[0] else nodes
    else:
        nodes = field.power(2, blocks)
        generator = powers = field.power(nodes[:, None], rows)
        to_powers = np.eye(shape.c, dtype=np.int64)
    relations = relations_of(field, generator, nodes, powers[:, 0])
    steps = field.divide(relations[:, 1:], relations[:, :1])
    if shape.has_large_field:  # it is never searched
        powers, to_powers, nodes = powers[:0], to_powers[:0], nodes[:1]
    following = np.append(nodes[1:], nodes[-1])  # a pair may overhang the message
    pairs = field.multiply(nodes, following), nodes ^ following
    locators = np.pad(np.stack(pairs if shape.span == 2 else [nodes], axis=1), ((0, 1), (0, 0)))
    padding = _MOST_RUN_BLOCKS - len(powers) % _MOST_RUN_BLOCKS

    return Tables(
        log=field.log.astype(np.uint32),
        exp=field.exp.astype(np.uint16),
        generator=field.constant(generator).astype(np.uint32, "C"),
        steps=field.constant(steps).astype(np.uint32, "C"),
        powers=field.constant(np.pad(powers.T, ((0, 0), (0, padding)))).astype(np.uint32, "C"),
        to_powers=field.constant(to_powers).astype(np.uint32),
        nodes=nodes.astype(np.uint16),
        locators=locators.astype(np.uint32),
        locator_logs=field.constant(locators).astype(np.uint32),
        greedy=_greedy_matches(),
    )


def _greedy_matches() -> NDArray[np.uint8]:
    """[16 x + y]: how many leading bits of the nibble y are a subsequence of the nibble x."""
    x, y = np.divmod(np.arange(256), 16)
    matched = np.zeros(256, np.int64)
    for place in (3, 2, 1, 0):
        matched += (x >> place & 1) == (y >> (3 - matched) & 1)
    return matched.astype(np.uint8)
