"""What a channel does to a word, as `Damage` in kernels/core/types.h."""

import math
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from gcgpu._core.packing import MAX_WORD_BITS


class Kind(IntEnum):
    LOCALIZED = 0
    BURST = 1
    UNRESTRICTED = 2
    EDITS = 3
    RANDOM_EDITS = 4


class Damage(NamedTuple):
    kind: Kind
    w: int
    windows: int
    # The range that deletions, or burst lengths, are drawn from.
    low: int
    step: int
    choices: int
    deletion_below: int = 0
    insertion_below: int = 0
    chance: int = 0
    letter: int = 1  # bits; all else counts letters

    @classmethod
    def of(cls, kind: Kind, amounts: range, w: int = 1, windows: int = 0) -> "Damage":
        return cls(kind, w, windows, amounts.start, amounts.step, len(amounts))

    def in_letters(self, bits: int) -> "Damage":
        return self._replace(letter=bits)

    def mixed(self, deletion: float, insertion: float, flip: float) -> "Damage":
        """Give the same damage, with its kinds of edit at these odds."""
        total = sum(map(Fraction, (deletion, insertion, flip))) or 1
        return self._replace(
            deletion_below=round(2**31 * Fraction(deletion) / total),
            insertion_below=round(2**31 * (Fraction(deletion) + Fraction(insertion)) / total),
        )

    @property
    def can_insert(self) -> bool:
        return self.kind in (Kind.EDITS, Kind.RANDOM_EDITS)

    def room_for(self, row_bytes: int) -> int:
        """The bits that a word from such a row may grow to."""
        bits, share = 8 * row_bytes, (self.insertion_below - self.deletion_below) / 2**31
        if not (share and self.can_insert):
            return bits
        if self.kind is Kind.EDITS:
            return bits + self.windows * self.high * self.letter
        # By Bernstein's inequality, more insertions have a chance below 1e-30.
        mean = bits / self.letter * share * self.chance / 2**64
        return bits + min(math.ceil(mean + 12 * math.sqrt(mean) + 50) * self.letter, bits)

    @property
    def high(self) -> int:
        return self.low + self.step * (self.choices - 1)

    @property
    def most_windows(self) -> int:
        return self.high if self.kind is Kind.UNRESTRICTED else self.windows

    @property
    def most_lost(self) -> int:
        """Bound the bits that one word can lose. The bound may be more than any word has."""
        if self.kind is Kind.RANDOM_EDITS:
            return MAX_WORD_BITS
        return (
            self.high if self.kind is Kind.UNRESTRICTED else self.windows * self.high * self.letter
        )

    @property
    def widest_window(self) -> int:
        return self.high if self.kind is Kind.BURST else self.w
