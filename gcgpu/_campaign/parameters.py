"""The parameters of points, under the names that tables and plots show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from gcgpu._campaign.columns import POINT_COLUMNS, PROBABILITIES
from gcgpu._campaign.point import Point, flatten_point, point_of
from gcgpu._channels import CustomChannel
from gcgpu._codes import CustomCode
from gcgpu._core.arguments import printable
from gcgpu._core.records import CUSTOM, Record, is_open
from gcgpu._core.values import digest

_ALWAYS_SHOWN = ("k", "w", "z", "delta", "c", "deletions", "edits", *PROBABILITIES, "check")
_FOLLOWERS = {"ell": ("k", "w"), "channel_w": ("w",), "channel_windows": ("z",)}
_MOST_LETTERS = 60
# Names that mean something of ours in a table or a plot.
_OURS = (*POINT_COLUMNS, "n", "rate", "redundancy", "p_edit", "method", "version", "words", "bound")
_IMPLIED = ("code.class", "channel.class", "code.k", "code.(n)")


def shown_records(points: Sequence[Any]) -> list[Record]:
    """Give the records of points or results, as they are shown.

    A custom part goes by its class's name. A field keeps its "code." or "channel." only where its
    own name is taken. Parts that share a record but behave differently get a version.
    """
    records = [_with_class_names(flatten_point(point)) for point in points]
    names = {name for record in records for name in record}
    uses = Counter(name.rpartition(".")[2] for name in names.union(_OURS))
    short = {name: own for name in names if uses[own := name.rpartition(".")[2]] == 1}
    return [
        {short.get(name, name): value for name, value in record.items()} | version
        for record, version in zip(records, _versions(points), strict=True)
    ]


def _versions(points: Sequence[Any]) -> list[Record]:
    """Name them by their source, which is the same along a curve, unless that does not tell."""
    own = [point if isinstance(point, Point) else point_of(point) for point in points]
    outdated = [{"version": "outdated"} if point.missed_corrections else {} for point in own]
    if not any(point.behaviour for point in own):
        return outdated
    distinct = {replace(point, seed=0) for point in own if point.behaviour}
    ways: list[Callable[[Point], object]] = [
        lambda _: "",
        lambda point: point.sources[0],
        lambda point: (point.sources[0], point.behaviour),
    ]
    for prints in ways:
        if len({(point.bare, prints(point)) for point in distinct}) == len(distinct):
            break
    return [
        {"version": digest(prints(point))[:6]} if point.behaviour and prints(point) else mark
        for point, mark in zip(own, outdated, strict=True)
    ]


def shortened(value: Any) -> str:
    text = printable(value)
    return text if len(text) <= _MOST_LETTERS else f"{text[:30]}...#{digest(text)[:6]}"


def _with_class_names(record: Record) -> Record:
    for name, prefix in (("family", "code."), ("channel", "channel.")):
        if record[name] == CUSTOM:
            record[name] = record[f"{prefix}class"]
    if record.get("code.alphabet") == record.get("channel.alphabet"):
        record.pop("channel.alphabet", None)
    for name in {"deletions", "edits"} & record.keys():  # spelled as the option that draws them
        record[name] = str(record[name]).replace("..", "-")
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
        self._fields = {name.rpartition(".")[2] for name in present if is_open(name)}
        self._names = [
            name for name in POINT_COLUMNS if name in present and self._tells(name)
        ] + own
        self.names = list(map(printable, self._names))

    def __len__(self) -> int:
        return len(self._records)

    def cells(self, point: Point) -> list[str]:
        return [shortened(self._records[point].get(name, "-")) for name in self._names]

    def _tells(self, name: str) -> bool:
        leaders = _FOLLOWERS.get(name, ())
        is_usual = name in _ALWAYS_SHOWN or name in self._fields or self._is_custom.get(name, False)
        return is_usual or self._distinct(name, *leaders) > self._distinct(*leaders)

    def _distinct(self, *names: str) -> int:
        return len({tuple(map(record.get, names)) for record in self._records.values()})
