"""The parameters of points, under the names that tables and plots show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from gcgpu._campaign.columns import POINT_COLUMNS, PROBABILITIES
from gcgpu._campaign.simulation import Point, flatten_point
from gcgpu._channels import CustomChannel
from gcgpu._codes import CustomCode
from gcgpu._core.arguments import printable
from gcgpu._core.records import CUSTOM, Record, is_open

_ALWAYS_SHOWN = ("k", "w", "z", "delta", "c", "deletions", "edits", *PROBABILITIES, "check")
_FOLLOWERS = {"ell": ("k", "w"), "channel_w": ("w",), "channel_windows": ("z",)}
_IMPLIED = ("code.class", "channel.class", "code.k", "code.(n)")


def shown_records(points: Sequence[Any]) -> list[Record]:
    """Give the records of points or results, as they are shown.

    A custom part goes by its class's name. A field keeps its "code." or "channel." only where its
    own name is taken.
    """
    records = [_with_class_names(flatten_point(point)) for point in points]
    uses = Counter(
        name.rpartition(".")[2] for name in {name for record in records for name in record}
    )
    return [
        {
            name.rpartition(".")[2] if uses[name.rpartition(".")[2]] == 1 else name: value
            for name, value in record.items()
        }
        for record in records
    ]


def _with_class_names(record: Record) -> Record:
    for name, prefix in (("family", "code."), ("channel", "channel.")):
        if record[name] == CUSTOM:
            record[name] = record[f"{prefix}class"]
    if record.get("code.alphabet") == record.get("channel.alphabet"):
        record.pop("channel.alphabet", None)
    return {name: value for name, value in record.items() if name not in _IMPLIED}


class PointColumns:
    """The parameters of a table: the usual ones, users' fields, and any that varies alone."""

    def __init__(self, points: Iterable[Point]) -> None:
        points = list(points)
        self._records = dict(zip(points, shown_records(points), strict=True))
        present = dict.fromkeys(name for record in self._records.values() for name in record)
        own = [name for name in present if name not in POINT_COLUMNS]
        self._is_custom = {
            "family": any(isinstance(point.code, CustomCode) for point in points),
            "channel": any(isinstance(point.channel, CustomChannel) for point in points),
        }
        self._fields = {
            name.rpartition(".")[2] for p in points for name in flatten_point(p) if is_open(name)
        }
        self._names = [
            name for name in POINT_COLUMNS if name in present and self._tells(name)
        ] + own
        self.names = list(map(printable, self._names))

    def __len__(self) -> int:
        return len(self._records)

    def cells(self, point: Point) -> list[str]:
        return [printable(self._records[point].get(name, "-")) for name in self._names]

    def _tells(self, name: str) -> bool:
        leaders = _FOLLOWERS.get(name, ())
        is_usual = name in _ALWAYS_SHOWN or name in self._fields or self._is_custom.get(name, False)
        return is_usual or self._distinct(name, *leaders) > self._distinct(*leaders)

    def _distinct(self, *names: str) -> int:
        return len({tuple(map(record.get, names)) for record in self._records.values()})
