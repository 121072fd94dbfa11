"""Which parameters a table of points shows."""

from __future__ import annotations

from collections.abc import Iterable

from gcgpu._campaign.cells import POINT_COLUMNS, PROBABILITIES, flatten_point
from gcgpu._campaign.simulation import Point

_ALWAYS_SHOWN = ("k", "w", "z", "delta", "c", "deletions", "edits", *PROBABILITIES, "check")
_FOLLOWERS = {"ell": ("k", "w"), "channel_w": ("w",), "channel_windows": ("z",)}


class PointColumns:
    """The usual parameters, and any other that varies by itself."""

    def __init__(self, points: Iterable[Point]) -> None:
        self._records = {point: flatten_point(point) for point in points}
        present = {name for record in self._records.values() for name in record}
        self.names = [name for name in POINT_COLUMNS if name in present and self._tells(name)]

    def __len__(self) -> int:
        return len(self._records)

    def cells(self, point: Point) -> list[str]:
        return [str(self._records[point].get(name, "-")) for name in self.names]

    def _tells(self, name: str) -> bool:
        leaders = _FOLLOWERS.get(name, ())
        return name in _ALWAYS_SHOWN or self._distinct(name, *leaders) > self._distinct(*leaders)

    def _distinct(self, *names: str) -> int:
        return len({tuple(map(record.get, names)) for record in self._records.values()})
