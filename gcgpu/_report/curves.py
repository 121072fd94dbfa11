"""Sorting results into curves against one column."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import Any

from gcgpu._base.arguments import choice
from gcgpu._base.results import Stats
from gcgpu._campaign.cells import PROBABILITIES
from gcgpu._campaign.results import SweepResult
from gcgpu._codes.parameters import default_window
from gcgpu._rare.result import Estimate, precision_of
from gcgpu._report.marks import Mark, mark_of

_AMOUNTS = ("deletions", "edits")
X_COLUMNS = (
    *("k", "w", "z", "delta", *_AMOUNTS, *PROBABILITIES, "p_edit"),
    *("c", "ell", "n", "rate", "redundancy"),
)
_VARIED_FOR = {"n": ("k",), "rate": ("k",), "redundancy": ("c",), "p_edit": PROBABILITIES}

Label = tuple[tuple[str, Any], ...]
Result = SweepResult | Estimate


def default_x(results: list[Result]) -> str:
    """The first column that varies."""
    values = {name: {_x_of(result, name) for result in results} for name in X_COLUMNS}
    varying = [name for name, seen in values.items() if len(seen) > 1 and None not in seen]
    x = next(iter(varying), "k")
    is_one_of_several = x in PROBABILITIES and len(set(varying) & set(PROBABILITIES)) > 1
    if is_one_of_several and len({_shares(r.channel._record()) for r in results}) < len(values[x]):
        return "p_edit"
    return x


def curves_of(results: list[Result], x: str) -> tuple[Label, dict[Label, list[Mark]]]:
    """What all curves share, and each curve under what sets it apart. Seeds are pooled."""
    choice("x", x, X_COLUMNS)
    if any(_x_of(result, x) is None for result in results):
        raise ValueError(f"not every result has a value for {x}; plot against k, c or redundancy")
    curves = {label: _pooled(members, x) for label, members in _grouped(results, x)}
    shared = tuple(item for item in next(iter(curves)) if all(item in label for label in curves))
    return shared, {
        tuple(item for item in label if item not in shared): marks
        for label, marks in curves.items()
    }


def _x_of(result: Result, name: str) -> float | None:
    record = result.channel._record()
    if name in _AMOUNTS and name in record:
        amounts = result.channel._amounts
        return (amounts[0] + amounts[-1]) / 2
    if name == "p_edit" and PROBABILITIES[0] in record:
        return float(f"{sum(record[own] for own in PROBABILITIES):.5g}")
    return record.get(name, getattr(result.code, name, None))


def _shares(record: dict[str, Any]) -> str:
    """Of the three kinds of edit, spelled like a mix."""
    chances = [record[name] for name in PROBABILITIES]
    return ":".join(f"{chance / (max(chances) or 1):.3g}" for chance in chances)


def _grouped(results: list[Result], x: str) -> list[tuple[Label, list[Result]]]:
    """Rows hold plain numbers, so find the labels, such as 0.5w, that cover the most of them."""
    covering: dict[Label, list[Result]] = defaultdict(list)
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


def _labels(result: Result, x: str) -> list[Label]:
    """Each way to name what stays fixed along a curve, less what merely follows the rest."""
    code, model = result.code, result.code._model
    record: dict[str, Any] = code._record() | result.channel._record() | {"check": result.check}
    if isinstance(result, Estimate):
        record["method"] = "estimated"
    if x == "p_edit":
        record["mix"] = _shares(record)
    followers = {
        "ell": code._default_ell,
        "channel": model.kind,
        "channel_w": model.size,
        "channel_windows": model.windows,
        "generator": "cauchy",
        "family": record["family"] if code._is_chosen_by(code._options()) else None,
    }
    if x in ("z", "delta"):
        followers["c"] = code._default_c
    varied = _VARIED_FOR.get(x, (x,))
    names = {
        name: [value]
        for name, value in record.items()
        if name not in varied and followers.get(name) != value
    }
    if "k" in varied and record.get("w") == default_window(code.k):
        names["w"].append("log2 k")
    for name in names.keys() & _AMOUNTS:
        size = record.get("channel_w") or model.size or 0
        names[name] += _relative_names(result.channel._amounts, size, model.unit)
    return [tuple(zip(names, values, strict=True)) for values in itertools.product(*names.values())]


def _relative_names(amounts: range, size: int, unit: str) -> list[str]:
    if len(amounts) > 1:
        return [f"{amounts[0]}..{unit}"] if (amounts[-1], amounts.step) == (size, 1) else []
    fractions = [f for f in (1, 0.5, 0.75, 0.25) if math.ceil(f * size) == amounts[0]]
    return [unit if f == 1 else f"{f}{unit}" for f in fractions]


def _pooled(results: list[Result], x: str) -> list[Mark]:
    """Counts add up. Of estimates, the most precise stands."""
    totals: dict[tuple[Any, ...], Any] = {}
    for result in results:
        key = _x_of(result, x), result.code, result.channel
        if isinstance(result, Estimate):
            totals[key] = min(totals.get(key, result), result, key=precision_of)
        else:
            totals[key] = totals.get(key, Stats()) + result.stats
    marks = [
        mark_of(value, figures, code._bound_under(channel))
        for (value, code, channel), figures in totals.items()
    ]
    return sorted(marks, key=lambda mark: mark.x)
