from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from gcgpu._channels.base import Channel, repr_without_bits
from gcgpu._core.arguments import non_negative
from gcgpu._core.public import public
from gcgpu._core.records import LETTER_BITS, alphabet_record, checked_alphabet
from gcgpu._model.damage import Damage, Kind


@public
@dataclass(frozen=True, repr=False)
class RandomEditChannel(Channel):
    """Edits each letter independently. No code's model holds all that this can do.

    Args:
        deletion: The probability that a letter is deleted.
        insertion: That it gets a uniform letter inserted before it.
        flip: That it is flipped to a uniform other letter.
        alphabet: "bits", "dna" or "bytes": a letter is 1, 2 or 8 bits.

    Raises:
        ValueError: A probability is negative, or they add up to more than 1.

    Example:
        >>> gcgpu.RandomEditChannel(0, 0, 1).transmit("0011", seed=1).to_strings()
        ['1100']
    """

    deletion: float
    insertion: float
    flip: float
    alphabet: str = field(default="bits", kw_only=True)

    __repr__ = repr_without_bits
    _kind = "random-edit"
    _options = ("p_deletion", "p_insertion", "p_flip")

    def __post_init__(self) -> None:
        names = "deletion", "insertion", "flip"
        chances = {name: non_negative(name, getattr(self, name), 1) for name in names}
        if sum(chances.values()) > 1 + 1e-12:
            raise ValueError(f"the probabilities add up to {sum(chances.values()):g}, more than 1")
        self._set(**chances, alphabet=checked_alphabet(self.alphabet))

    @cached_property
    def _damage(self) -> Damage:
        chances = self.deletion, self.insertion, self.flip
        chance = min(round(sum(map(Fraction, chances)) * 2**64), 2**64 - 1)
        damage = Damage.of(Kind.RANDOM_EDITS, range(1))._replace(chance=chance)
        return damage.mixed(*chances).in_letters(LETTER_BITS[self.alphabet])

    def _windows_needed(self, w: int) -> float:
        return math.inf if self._damage.chance else 0

    def _record(self) -> dict[str, Any]:
        chances = self.deletion, self.insertion, self.flip
        record = {"channel": self._kind, **dict(zip(self._options, chances, strict=True))}
        return record | alphabet_record("channel.", self.alphabet)

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        deletion, insertion, flip = (record.get(name) or 0 for name in cls._options)
        return cls(deletion, insertion, flip, alphabet=record.get("channel.alphabet", "bits"))
