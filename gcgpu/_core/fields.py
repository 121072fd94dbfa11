"""GF(2^f) on the Conway polynomials, by tables."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np

MAX_DEGREE = 16

# fmt: off
CONWAY_POLYNOMIALS = {
    2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x5B, 7: 0x83, 8: 0x11D, 9: 0x211, 10: 0x46F,
    11: 0x805, 12: 0x10EB, 13: 0x201B, 14: 0x40A9, 15: 0x8035, 16: 0x1002D,
}
# fmt: on

Elements: TypeAlias = Any  # an integer array


class Field:
    """Elementwise arithmetic. kernels/core/field.h describes the layout of `log` and `exp`."""

    def __init__(self, degree: int) -> None:
        size = 1 << degree
        self.order = size - 1
        powers = [1]
        for _ in range(self.order - 1):
            doubled = powers[-1] << 1
            powers.append(doubled ^ CONWAY_POLYNOMIALS[degree] if doubled >= size else doubled)
        self.exp = np.zeros(4 * size, np.int64)
        self.exp[: 2 * self.order] = powers * 2
        self.log = np.full(size, 2 * self.order, np.int64)
        self.log[powers] = np.arange(self.order)

    def multiply(self, x: Elements, y: Elements) -> Elements:
        return self.exp[self.log[x] + self.log[y]]

    def divide(self, x: Elements, y: Elements) -> Elements:
        """Divide elementwise. `y` must hold no zero."""
        return self.exp[self.log[x] + self.order - self.log[y]]

    def power(self, x: Elements, exponent: Elements) -> Elements:
        nonzero = self.exp[self.log[x] * exponent % self.order]
        return np.where(x == 0, np.equal(exponent, 0), nonzero)

    def product(self, x: Elements) -> Elements:
        """Multiply along the last axis. `x` must hold no zero."""
        return self.exp[self.log[x].sum(axis=-1) % self.order]


@cache
def field_of_degree(degree: int) -> Field:
    return Field(degree)
