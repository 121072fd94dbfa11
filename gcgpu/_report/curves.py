"""Sorting results into curves against one column."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

from gcgpu._base.arguments import choice
from gcgpu._base.results import Stats
from gcgpu._campaign.results import SweepResult
from gcgpu._codes.parameters import default_window

X_COLUMNS = ("k", "w", "z", "delta", "deletions", "c", "ell", "n", "rate")

Label = tuple[tuple[str, Any], ...]


class Mark(NamedTuple):
    x: float
    stats: Stats
    bound: float | None = None


def default_x(results: list[SweepResult]) -> str:
    """The first column that varies."""
    values = {name: {_x_of(result, name) for result in results} for name in X_COLUMNS}
    return next((name for name, seen in values.items() if len(seen) > 1 and None not in seen), "k")


def curves_of(results: list[SweepResult], x: str) -> tuple[Label, dict[Label, list[Mark]]]:
    """What all curves share, and each curve under what sets it apart. Seeds are pooled."""
    choice("x", x, X_COLUMNS)
    if any(_x_of(result, x) is None for result in results):
        raise ValueError(f"not every result has a value for {x}; plot against k, c or deletions")
    curves = {label: _pooled(members, x) for label, members in _grouped(results, x)}
    shared = tuple(item for item in next(iter(curves)) if all(item in label for label in curves))
    return shared, {
        tuple(item for item in label if item not in shared): marks
        for label, marks in curves.items()
    }


def _x_of(result: SweepResult, name: str) -> float | None:
    if name == "deletions":
        amounts = result.channel._amounts
        return (amounts[0] + amounts[-1]) / 2
    return getattr(result.code, name, None)


def _grouped(results: list[SweepResult], x: str) -> list[tuple[Label, list[SweepResult]]]:
    """Rows hold plain numbers, so find the labels, such as 0.5w, that cover the most of them."""
    covering: dict[Label, list[SweepResult]] = defaultdict(list)
    for result in results:
        for label in _labels(result, x):
            covering[label].append(result)
    chosen, left = [], set(results)
    while left:
        best = max(covering, key=lambda label: len(left.intersection(covering[label])))
        chosen.append(best)
        left.difference_update(covering[best])
    places = {result: place for place, result in enumerate(results)}
    chosen.sort(key=lambda label: places[covering[label][0]])
    return [(label, covering[label]) for label in chosen]


def _labels(result: SweepResult, x: str) -> list[Label]:
    """Each way to name what stays fixed along a curve, less what merely follows the rest."""
    code, model = result.code, result.code._model
    record: dict[str, Any] = code._record() | result.channel._record() | {"check": result.check}
    followers = {
        "ell": code._default_ell,
        "channel": model.kind,
        "channel_w": model.size,
        "channel_windows": model.windows,
        "generator": "cauchy",
        "family": record["family"],  # w, z and delta tell it
    }
    if x in ("z", "delta"):
        followers["c"] = code._default_c
    varied = "k" if x in ("n", "rate") else x
    names = {
        name: [value]
        for name, value in record.items()
        if name != varied and followers.get(name) != value
    }
    if varied == "k" and record.get("w") == default_window(code.k):
        names["w"].append("log2 k")
    if "deletions" in names:
        size = record.get("channel_w") or model.size or 0
        names["deletions"] += _relative_names(result.channel._amounts, size, model.unit)
    return [tuple(zip(names, values, strict=True)) for values in itertools.product(*names.values())]


def _relative_names(amounts: range, size: int, unit: str) -> list[str]:
    if len(amounts) > 1:
        return [f"{amounts[0]}..{unit}"] if (amounts[-1], amounts.step) == (size, 1) else []
    fractions = [f for f in (1, 0.5, 0.75, 0.25) if math.ceil(f * size) == amounts[0]]
    return [unit if f == 1 else f"{f}{unit}" for f in fractions]


def _pooled(results: list[SweepResult], x: str) -> list[Mark]:
    totals: dict[tuple[Any, ...], Stats] = defaultdict(Stats)
    for result in results:
        totals[_x_of(result, x), result.code, result.channel] += result.stats
    marks = [
        Mark(value, stats, code._bound_under(channel))
        for (value, code, channel), stats in totals.items()
    ]
    return sorted(marks, key=lambda mark: mark.x)
