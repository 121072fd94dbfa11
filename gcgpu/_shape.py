"""The numbers that define a code or a channel, in the form that the backends use."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import comb
from typing import NamedTuple

from gcgpu._fields import MAX_DEGREE


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def field_degree(ell: int) -> int:
    return max(f for f in range(1, MAX_DEGREE + 1) if ell % f == 0)


@dataclass(frozen=True)
class Shape:
    """A code that corrects deletions in z windows of w bits, each touching `span` blocks.

    Unrestricted deletions are windows of one bit, with a span of 1.
    """

    k: int
    w: int
    z: int
    c: int
    ell: int
    span: int
    generator: str

    @cached_property
    def f(self) -> int:
        return field_degree(self.ell)

    @property
    def blocks(self) -> int:
        return ceil_div(self.k, self.ell)

    @property
    def symbols(self) -> int:
        return self.ell // self.f

    @property
    def most_lost(self) -> int:
        return self.z * self.w

    @property
    def repeats(self) -> int:
        """Of each parity bit; 0 for the single-window code, which has a buffer instead."""
        return 0 if (self.z, self.span) == (1, 2) else self.most_lost + 1

    @property
    def n(self) -> int:
        parity_bits = self.c * self.ell
        return self.k + (parity_bits * self.repeats or self.w + 1 + parity_bits)

    @property
    def numbers(self) -> dict[str, int]:
        """In the order of `Shape` in kernels/core/types.h."""
        names = ("k", "n", "w", "z", "c", "ell", "f", "blocks", "symbols", "span", "repeats")
        return {name: getattr(self, name) for name in names}

    @cached_property
    def cases(self) -> int:
        """The most that one word needs under the paper's check."""
        return self.cases_for(self.most_lost, exact=False)

    def cases_for(self, lost: int, exact: bool) -> int:
        """The cases that kernels/core/search.h evaluates for a word that is `lost` bits short."""
        if not self.repeats:
            return self.blocks - 1
        by_window = exact and self.span == 2
        most = self.w if by_window else lost if exact else self.span * self.ell
        lost = lost if exact else min(lost, self.k)
        total = 0
        for groups in range(self.z + 1):
            in_trailer = (self.z - groups) * self.w if by_window else 0
            splits = _sums_up_to(lost, groups, most) - _sums_up_to(
                lost - in_trailer - 1, groups, most
            )
            total += splits * self.placements(groups)
        return total

    def placements(self, groups: int) -> int:
        """Ways to place disjoint groups of blocks; the last of several may overhang the end."""
        places = self.blocks + 1 - (1 if groups > 1 else self.span)
        return comb(max(places - (groups - 1) * (self.span - 1), 0), groups)


def _sums_up_to(total: int, parts: int, most: int) -> int:
    """How many tuples of `parts` numbers from 1 to `most` add up to `total` or less."""
    return sum(
        (1 - 2 * (over % 2)) * comb(parts, over) * comb(total - over * most, parts)
        for over in range(parts + 1)
        if total >= over * most
    )


class Kind(IntEnum):
    LOCALIZED = 0
    BURST = 1
    UNRESTRICTED = 2


class Damage(NamedTuple):
    """A channel, as `Channel` in kernels/core/types.h."""

    kind: Kind
    w: int
    windows: int
    low: int
    step: int
    choices: int

    @property
    def high(self) -> int:
        return self.low + self.step * (self.choices - 1)

    @property
    def most_windows(self) -> int:
        return self.high if self.kind == Kind.UNRESTRICTED else self.windows

    @property
    def shortest_word(self) -> int:
        return self.most_windows * (self.high if self.kind == Kind.BURST else self.w)
