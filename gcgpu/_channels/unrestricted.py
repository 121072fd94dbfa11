from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gcgpu._channels.amounts import MAX_SIZE, amount_in, as_range, as_text, checked_amount
from gcgpu._channels.base import Channel
from gcgpu._core.public import public
from gcgpu._model.damage import Damage, Kind


@public
@dataclass(frozen=True)
class UnrestrictedChannel(Channel):
    """Deletes a uniform choice of bits, anywhere in the word.

    Args:
        deletions: Up to 1024: a number, or a range that each word draws from uniformly.

    Raises:
        ValueError: It is out of range.

    Example:
        >>> gcgpu.UnrestrictedChannel(deletions=2).transmit("0" * 6, seed=1).to_strings()
        ['0000']
    """

    deletions: int | range

    _kind = "unrestricted"

    def __post_init__(self) -> None:
        self._set(deletions=checked_amount("deletions", self.deletions, MAX_SIZE))

    @property
    def _damage(self) -> Damage:
        return Damage.of(Kind.UNRESTRICTED, self._amounts)

    @property
    def _amounts(self) -> range:
        return as_range(self.deletions)

    def _windows_needed(self, w: int) -> int:
        return self._amounts[-1]

    def _record(self) -> dict[str, Any]:
        return {"channel": self._kind, "deletions": as_text(self._amounts)}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        return cls(amount_in(record))
