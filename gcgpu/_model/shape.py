"""The numbers that define a code, as `Shape` in kernels/core/types.h."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from gcgpu._core.arguments import ceil_div
from gcgpu._core.fields import MAX_DEGREE, MAX_LARGE_DEGREE


class Family(IntEnum):
    LOCALIZED = 0
    MULTI_WINDOW = 1
    UNRESTRICTED = 2  # as windows of one bit
    EDIT = 3


class Traits(NamedTuple):
    """What sets a family of codes apart. Each family states all of it, and inherits nothing."""

    has_buffer: bool  # between the message and the parities, so that a window harms one of them
    repeats_parities: bool
    corrects_edits: bool  # and so guesses its parities too
    # Whether a window of one letter counts as touching one block. The paper's always count two.
    has_lone_blocks: bool


TRAITS = {
    Family.LOCALIZED: Traits(True, False, False, False),
    Family.MULTI_WINDOW: Traits(False, True, False, False),
    Family.UNRESTRICTED: Traits(False, True, False, True),
    Family.EDIT: Traits(False, False, True, True),
}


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
    letter: int = 1  # bits; windows and lengths are whole letters

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Every call looks a shape up. Text is left out, as its hash differs between processes."""
        return hash((int(self.family), self.k, self.w, self.z, self.c, self.ell))

    @cached_property
    def f(self) -> int:
        """The bits of a symbol. Its field must have an element for each block and parity."""
        small = field_degree(self.ell)
        if 1 << small >= self.blocks + self.c:
            return small
        large = range(MAX_DEGREE + 1, MAX_LARGE_DEGREE + 1)
        return next((f for f in large if self.ell % f == 0), small)

    @property
    def blocks(self) -> int:
        return ceil_div(self.k, self.ell)

    @property
    def symbols(self) -> int:
        """How many elements of GF(2^f) make a block."""
        return self.ell // self.f

    @property
    def has_large_field(self) -> bool:
        return self.f > MAX_DEGREE

    @property
    def span(self) -> int:
        """The blocks that one window can touch."""
        return 1 if TRAITS[self.family].has_lone_blocks and self.w == self.letter else 2

    @property
    def is_edit(self) -> bool:
        return TRAITS[self.family].corrects_edits

    @property
    def is_single_window(self) -> bool:
        """Whether each case erases one run of blocks, which the moving basis evaluates."""
        return self.z == 1

    @property
    def pad(self) -> int:
        """Zeros on the left of block 0. The other codes pad their last block instead."""
        return -self.k % self.ell if self.is_edit else 0

    @property
    def guessed_blocks(self) -> int:
        return self.blocks + self.c if self.is_edit else self.blocks

    @property
    def guessed_bits(self) -> int:
        return self.n if self.is_edit else self.k

    @property
    def most_gained(self) -> int:
        return self.most_lost if self.is_edit else 0

    def levels(self, exact: bool) -> range:
        """The numbers of windows to search in turn, until one gives a candidate."""
        return range(0 if self.is_edit and not exact and self.z > 1 else self.z, self.z + 1)

    @property
    def most_lost(self) -> int:
        return self.z * self.w

    @property
    def has_buffer(self) -> bool:
        return TRAITS[self.family].has_buffer

    @property
    def lengths(self) -> range:
        """The lengths of the words that it decodes."""
        return range(self.n - self.most_lost, self.n + self.most_gained + 1, self.letter)

    @property
    def repeats(self) -> int:
        """How many times each parity bit is sent."""
        return self.most_lost + 1 if TRAITS[self.family].repeats_parities else 1

    @cached_property
    def n(self) -> int:
        buffer = self.w + 1 if self.has_buffer else 0
        return self.k + buffer + self.c * self.ell * self.repeats
