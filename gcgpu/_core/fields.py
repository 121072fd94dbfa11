"""GF(2^f) on the Conway polynomials, by tables up to 16 bits."""

from functools import cache, reduce
from operator import xor
from typing import Any, TypeAlias

import numpy as np

MAX_DEGREE = 16  # with tables
MAX_LARGE_DEGREE = 31  # blocks of 32 bits always make do with two symbols

# fmt: off
CONWAY_POLYNOMIALS = {
    2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x5B, 7: 0x83, 8: 0x11D, 9: 0x211, 10: 0x46F,
    11: 0x805, 12: 0x10EB, 13: 0x201B, 14: 0x40A9, 15: 0x8035, 16: 0x1002D,
    17: 0x20009, 18: 0x41403, 19: 0x80027, 20: 0x1006F3, 21: 0x200065, 22: 0x401F61,
    23: 0x800021, 24: 0x101E6A9, 25: 0x2000145, 26: 0x40045D3, 27: 0x80016AD, 28: 0x100020E5,
    29: 0x20000005, 30: 0x400328AF, 31: 0x80000009,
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

    def constant(self, x: Elements) -> Elements:
        """Give what the kernels' tables hold for an element."""
        return self.log[x]

    def element(self, constant: Elements) -> Elements:
        return self.exp[constant]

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


class LargeField(Field):
    """A field too large for tables. A constant of the kernels is the element itself."""

    def __init__(self, degree: int) -> None:
        self.order, self._degree = (1 << degree) - 1, degree
        # What each byte above the field's bits leaves behind, as kernels/core/field.h needs it.
        above = np.arange(256) << degree + 8 * np.arange(4)[:, None]
        for bit in reversed(range(32)):
            above ^= (above >> degree + bit & 1) * CONWAY_POLYNOMIALS[degree] << bit
        self._remainders, self.log, self.exp = above, above.ravel(), np.zeros(1, np.int64)

    def constant(self, x: Elements) -> Elements:
        return x

    def element(self, constant: Elements) -> Elements:
        return constant.astype(np.int64)

    def multiply(self, x: Elements, y: Elements) -> Elements:
        # Integers multiply without carries between bits that are four places apart.
        comb = 0x1111_1111_1111_1111
        product: Elements = 0
        xs, ys = (
            [np.asarray(own, np.int64) & (comb << at & self.order) for at in range(4)]
            for own in (x, y)
        )
        for at in range(4):
            sums = reduce(xor, (xs[own] * ys[(at - own) % 4] for own in range(4)))
            product |= sums & (comb << at & 2**63 - 1)
        above = (
            own[product >> self._degree + 8 * at & 255] for at, own in enumerate(self._remainders)
        )
        return reduce(xor, above, product & self.order)

    def divide(self, x: Elements, y: Elements) -> Elements:
        return self.multiply(x, self._inverses(np.ravel(y)).reshape(np.shape(y)))

    def power(self, x: Elements, exponent: Elements) -> Elements:
        result = np.ones(np.broadcast(x, exponent).shape, np.int64)
        for bit in range(int(np.max(exponent)).bit_length()):
            result = np.where(exponent >> bit & 1, self.multiply(result, x), result)
            x = self.multiply(x, x)
        return result

    def product(self, x: Elements) -> Elements:
        return reduce(self.multiply, np.moveaxis(x, -1, 0))

    def _inverses(self, x: Elements) -> Elements:
        """One inverse of the product of two elements gives those of both."""
        if len(x) <= 1:
            return self.power(x, self.order - 1)
        pairs = np.append(x, np.ones(len(x) % 2, np.int64)).reshape(-1, 2)
        inverses = self._inverses(self.multiply(*pairs.T))
        return self.multiply(pairs[:, ::-1], inverses[:, None]).ravel()[: len(x)]


@cache
def field_of_degree(degree: int) -> Field:
    return Field(degree) if degree <= MAX_DEGREE else LargeField(degree)
