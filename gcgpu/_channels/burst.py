from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gcgpu._channels.amounts import MAX_SIZE, amount_in, as_range, as_text, checked_amount
from gcgpu._channels.base import Channel
from gcgpu._core.arguments import ceil_div, integer
from gcgpu._core.public import public
from gcgpu._model.damage import Damage, Kind


@public
@dataclass(frozen=True)
class BurstChannel(Channel):
    """Deletes runs of consecutive bits, placed uniformly without overlap.

    Args:
        length: Bits in a run, up to 1024: a number, or a range that each draws from uniformly.
        bursts: How many runs.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> gcgpu.BurstChannel(length=4).transmit("0011" * 3, seed=1).to_strings()
        ['00110011']
    """

    length: int | range
    bursts: int = 1

    _kind = "burst"

    def __post_init__(self) -> None:
        self._set(
            length=checked_amount("length", self.length, MAX_SIZE),
            bursts=integer("bursts", self.bursts, 1, MAX_SIZE),
        )

    @property
    def _damage(self) -> Damage:
        return Damage.of(Kind.BURST, self._amounts, 0, self.bursts)

    @property
    def _amounts(self) -> range:
        return as_range(self.length)

    def _windows_needed(self, w: int) -> int:
        return self.bursts * ceil_div(self._amounts[-1], w)

    def _record(self) -> dict[str, Any]:
        lengths = as_text(self._amounts)
        return {"channel": self._kind, "channel_windows": self.bursts, "deletions": lengths}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        return cls(amount_in(record), record.get("channel_windows", 1))
