"""Sorting results into curves against one column."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

from gcgpu._arguments import choice
from gcgpu._campaign.results import SweepResult
from gcgpu._codes import Code, default_block_length
from gcgpu._flat import flatten_channel, flatten_code
from gcgpu._results import Stats

X_COLUMNS = ("k", "w", "z", "delta", "deletions", "c", "ell", "n", "rate")

Label = tuple[tuple[str, Any], ...]


class Mark(NamedTuple):
    x: float
    stats: Stats
    code: Code


def default_x(results: list[SweepResult]) -> str:
    """The first column that varies."""
    values = {name: {_x_of(result, name) for result in results} for name in X_COLUMNS}
    return next((name for name, seen in values.items() if len(seen) > 1 and None not in seen), "k")


def curves_of(results: list[SweepResult], x: str) -> tuple[Label, dict[Label, list[Mark]]]:
    """What all curves share, and each curve under what sets it apart. Seeds are pooled."""
    choice("x", x, X_COLUMNS)
    if any(_x_of(result, x) is None for result in results):
        raise ValueError(f"not every result has a value for {x}; plot against k, c or deletions")
    groups: dict[Label, list[SweepResult]] = defaultdict(list)
    for result in results:
        groups[_setting(result, x)].append(result)

    curves: dict[Label, list[Mark]] = {}
    for setting, members in groups.items():
        split = {None: members} if x == "deletions" else _by_deletions(members)
        for deletions, own in split.items():
            curves[(*setting, ("deletions", deletions)) if deletions else setting] = _pooled(own, x)
    shared = tuple(item for item in next(iter(curves)) if all(item in label for label in curves))
    return shared, {
        tuple(item for item in label if item not in shared): marks
        for label, marks in curves.items()
    }


def _x_of(result: SweepResult, name: str) -> float | None:
    if name == "deletions":
        damage = result.channel._damage
        return (damage.low + damage.high) / 2
    return getattr(result.code, name, None)


def _setting(result: SweepResult, x: str) -> Label:
    """The parameters that stay fixed along a curve, less those that merely follow others."""
    shape = result.code._shape
    record = flatten_code(result.code) | flatten_channel(result.channel) | {"check": result.check}
    if record.get("w") == (shape.k - 1).bit_length() and x in ("k", "n", "rate"):
        record["w"] = "log2 k"
    followers = {
        "ell": default_block_length(shape.k, shape.w, shape.c),
        "channel": "unrestricted" if shape.span == 1 else "localized",
        "channel_w": shape.w,
        "channel_windows": shape.z,
        "generator": "cauchy",
        "family": record["family"],  # w, z and delta tell it
    }
    if x in ("z", "delta"):
        followers["c"] = 2 * shape.span * shape.z
    dropped = ("deletions", "k" if x in ("n", "rate") else x)
    return tuple(
        (name, value)
        for name, value in record.items()
        if name not in dropped and followers.get(name) != value
    )


def _by_deletions(results: list[SweepResult]) -> dict[str | None, list[SweepResult]]:
    """Rows hold plain numbers, so find the descriptions, such as 0.5w, that cover the most."""
    covering: dict[str, list[SweepResult]] = defaultdict(list)
    for result in results:
        for description in _descriptions(result):
            covering[description].append(result)
    chosen: dict[str | None, list[SweepResult]] = {}
    left = set(results)
    while left:
        best = max(covering, key=lambda name: len(left.intersection(covering[name])))
        chosen[best] = covering[best]
        left.difference_update(covering[best])
    return dict(sorted(chosen.items(), key=lambda item: _x_of(item[1][0], "deletions") or 0))


def _descriptions(result: SweepResult) -> list[str]:
    damage, shape = result.channel._damage, result.code._shape
    unit, size = ("delta", shape.z) if shape.span == 1 else ("w", damage.w or shape.w)
    plain = flatten_channel(result.channel)["deletions"]
    if damage.choices > 1:
        return [plain, *[f"{damage.low}..{unit}"] * (damage.high == size and damage.step == 1)]
    fractions = [f for f in (1, 0.5, 0.75, 0.25) if math.ceil(f * size) == damage.low]
    return [plain, *(unit if f == 1 else f"{f}{unit}" for f in fractions)]


def _pooled(results: list[SweepResult], x: str) -> list[Mark]:
    totals: dict[tuple[Any, ...], Stats] = defaultdict(Stats)
    for result in results:
        totals[_x_of(result, x), result.code, result.channel] += result.stats
    marks = [Mark(value, stats, code) for (value, code, _), stats in totals.items()]
    return sorted(marks, key=lambda mark: mark.x)
