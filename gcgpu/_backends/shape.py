"""The numbers that define a code, as `Shape` in kernels/core/types.h."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from gcgpu._base.arguments import ceil_div
from gcgpu._base.fields import MAX_DEGREE


class Family(IntEnum):
    LOCALIZED = 0
    MULTI_WINDOW = 1
    UNRESTRICTED = 2  # as windows of one bit


def field_degree(ell: int) -> int:
    return max(f for f in range(1, MAX_DEGREE + 1) if ell % f == 0)


@dataclass(frozen=True)
class Shape:
    """A code that corrects damage in z windows of w bits."""

    family: Family
    k: int
    w: int
    z: int
    c: int
    ell: int
    generator: str

    @cached_property
    def f(self) -> int:
        return field_degree(self.ell)

    @property
    def blocks(self) -> int:
        return ceil_div(self.k, self.ell)

    @property
    def symbols(self) -> int:
        """Of GF(2^f), in a block."""
        return self.ell // self.f

    @property
    def span(self) -> int:
        """The blocks that one window can touch."""
        return 1 if self.family is Family.UNRESTRICTED else 2

    @property
    def most_lost(self) -> int:
        return self.z * self.w

    @property
    def has_buffer(self) -> bool:
        """Whether a buffer guards the parities, so that a window harms them or the message."""
        return self.family is Family.LOCALIZED

    @property
    def repeats(self) -> int:
        """Of each parity bit."""
        return 1 if self.has_buffer else self.most_lost + 1

    @cached_property
    def n(self) -> int:
        buffer = self.w + 1 if self.has_buffer else 0
        return self.k + buffer + self.c * self.ell * self.repeats
