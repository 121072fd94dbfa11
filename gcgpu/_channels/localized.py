from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gcgpu._channels.amounts import MAX_SIZE, amount_in, as_range, as_text, checked_amount, required
from gcgpu._channels.base import Channel
from gcgpu._core.arguments import ceil_div, integer
from gcgpu._core.public import public
from gcgpu._model.damage import Damage, Kind


@public
@dataclass(frozen=True)
class LocalizedChannel(Channel):
    """Places windows uniformly, without overlap, and deletes a uniform choice of bits in each.

    Args:
        w: Bits in a window, up to 1024.
        deletions: A number, or a range that each window draws from uniformly.
        windows: How many windows.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> channel = gcgpu.LocalizedChannel(w=4, deletions=2, windows=3)
        >>> channel.transmit("1" * 20, seed=1).to_strings()
        ['11111111111111']
    """

    w: int
    deletions: int | range
    windows: int = 1

    _kind = "localized"

    def __post_init__(self) -> None:
        w = integer("w", self.w, 1, MAX_SIZE)
        self._set(
            w=w,
            windows=integer("windows", self.windows, 1, MAX_SIZE),
            deletions=checked_amount("deletions", self.deletions, w, f"the window has w={w} bits"),
        )

    @property
    def _damage(self) -> Damage:
        return Damage.of(Kind.LOCALIZED, self._amounts, self.w, self.windows)

    @property
    def _amounts(self) -> range:
        return as_range(self.deletions)

    def _windows_needed(self, w: int) -> int:
        return self.windows * min(ceil_div(self.w, w), self._amounts[-1])

    def _record(self) -> dict[str, Any]:
        return {
            "channel": self._kind,
            "channel_w": self.w,
            "channel_windows": self.windows,
            "deletions": as_text(self._amounts),
        }

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        return cls(
            required(record, "channel_w"), amount_in(record), record.get("channel_windows", 1)
        )
