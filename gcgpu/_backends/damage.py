"""What a channel does to a word, as `Damage` in kernels/core/types.h."""

from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    LOCALIZED = 0
    BURST = 1
    UNRESTRICTED = 2


class Damage(NamedTuple):
    kind: Kind
    w: int
    windows: int
    # The range that deletions, or burst lengths, are drawn from.
    low: int
    step: int
    choices: int

    @classmethod
    def of(cls, kind: Kind, amounts: range, w: int = 1, windows: int = 0) -> "Damage":
        return cls(kind, w, windows, amounts.start, amounts.step, len(amounts))

    @property
    def high(self) -> int:
        return self.low + self.step * (self.choices - 1)

    @property
    def most_windows(self) -> int:
        return self.high if self.kind is Kind.UNRESTRICTED else self.windows

    @property
    def widest_window(self) -> int:
        return self.high if self.kind is Kind.BURST else self.w
