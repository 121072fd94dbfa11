from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from gcgpu._backends.damage import Damage, Kind
from gcgpu._base.arguments import non_negative
from gcgpu._channels.base import Channel


@dataclass(frozen=True)
class RandomEditChannel(Channel):
    """Edits each bit independently. No code's model holds all that this can do.

    Args:
        deletion: The probability that a bit is deleted.
        insertion: That it gets a uniform bit inserted before it.
        flip: That it is flipped.

    Raises:
        ValueError: A probability is negative, or they add up to more than 1.

    Example:
        >>> gcgpu.RandomEditChannel(0, 0, 1).transmit("0011", seed=1).to_strings()
        ['1100']
    """

    deletion: float
    insertion: float
    flip: float

    _kind = "random-edit"
    _format_version = 2
    _options = ("p_deletion", "p_insertion", "p_flip")

    def __post_init__(self) -> None:
        chances = {name: non_negative(name, value, 1) for name, value in vars(self).items()}
        if sum(chances.values()) > 1 + 1e-12:
            raise ValueError(f"the probabilities add up to {sum(chances.values()):g}, more than 1")
        self._set(**chances)

    @cached_property
    def _damage(self) -> Damage:
        chances = self.deletion, self.insertion, self.flip
        chance = min(round(sum(map(Fraction, chances)) * 2**64), 2**64 - 1)
        return Damage.of(Kind.RANDOM_EDITS, range(1))._replace(chance=chance).mixed(*chances)

    def _windows_needed(self, w: int) -> float:
        return math.inf if self._damage.chance else 0

    def _record(self) -> dict[str, Any]:
        chances = self.deletion, self.insertion, self.flip
        return {"channel": self._kind, **dict(zip(self._options, chances, strict=True))}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        return cls(*(record.get(name) or 0 for name in cls._options))
