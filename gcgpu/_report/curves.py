"""Sorting results into curves against one column."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from gcgpu._campaign.columns import POINT_COLUMNS, PROBABILITIES
from gcgpu._campaign.parameters import shown_records
from gcgpu._campaign.point import Point, point_of
from gcgpu._campaign.results import SweepResult
from gcgpu._channels import ChannelFacts
from gcgpu._codes import CodeFacts, default_window, family_of
from gcgpu._core.arguments import choice
from gcgpu._core.records import CUSTOM, Record, record_of
from gcgpu._core.results import Stats
from gcgpu._estimate.result import Estimate, precision_of
from gcgpu._report.marks import WORD_RATES, Mark, mark_of

_AMOUNTS = ("deletions", "edits")
X_COLUMNS = (
    *("k", "w", "z", "delta", *_AMOUNTS, *PROBABILITIES, "p_edit"),
    *("c", "ell", "n", "rate", "redundancy"),
)
# What may vary along a curve. The first choice stands that joins any two points.
_AT_ONE_LENGTH = ("k", "c")
_VARIED_FOR: dict[str, list[tuple[str, ...]]] = {
    "k": [("k",), _AT_ONE_LENGTH],
    "c": [("c",), _AT_ONE_LENGTH],
    "n": [("k",), ("c",)],
    "code.n": [("code.n", "k")],
    "rate": [("k",), ("c",), _AT_ONE_LENGTH],
    "redundancy": [("c",), _AT_ONE_LENGTH, ("k",)],
    "p_edit": [PROBABILITIES],
}

Label = tuple[tuple[str, Any], ...]
Result = SweepResult | Estimate
Filter = Mapping[str, Any] | Callable[[Any], object]


class Entry(NamedTuple):
    """A result, with its parameters as plots name them."""

    result: Result
    record: Record

    def value(self, name: str) -> Any:
        code, record = self.result.code, self.record
        if name in _AMOUNTS and name in record_of(self.result.channel):
            amounts = ChannelFacts(self.result.channel).amounts
            return (amounts[0] + amounts[-1]) / 2
        if name == "p_edit" and PROBABILITIES[0] in record_of(self.result.channel):
            return float(f"{sum(record[own] for own in PROBABILITIES):.5g}")
        if name in (derived := {"n": code.n, "redundancy": code.n - code.k}):
            return derived[name]
        if name == "rate":
            return code.k / max(code.n, 1)
        for own in (name, f"code.{name}", f"channel.{name}", name.rpartition(".")[2]):
            if own in record:
                return record[own]
        return None

    def x(self, name: str) -> float | None:
        value = self.value(name)
        return value if isinstance(value, int | float) and math.isfinite(value) else None


def entries_of(results: list[Result], where: Filter | None) -> list[Entry]:
    entries = list(map(Entry, results, shown_records(results)))
    if where is None:
        return entries
    if not callable(where):
        where = {column_for(name, entries): values for name, values in where.items()}
    kept = [e for e in entries if (where(e.result) if callable(where) else _matches(e, where))]
    if not kept:
        names = dict.fromkeys(name for entry in entries for name in entry.record)
        raise ValueError(f"no result passes the filter; they have {', '.join(names)}")
    return entries_of([entry.result for entry in kept], None)


def column_for(name: str, entries: list[Entry]) -> str:
    """A user's field comes before any figure that we derive. That of the code is then code.NAME."""
    names = {name for entry in entries for name in entry.record}
    if not isinstance(name, str) or name in names:
        return name
    if name in ("code.n", "code.rate", "code.redundancy"):
        return name.removeprefix("code.")
    fields = [own for own in (f"code.{name}", f"channel.{name}") if own in names]
    if len(fields) > 1:
        raise ValueError(f"{name} is a field of both parts; name {' or '.join(fields)}")
    return fields[0] if fields else name


def _matches(entry: Entry, wanted: Mapping[str, Any]) -> bool:
    """Tell whether an entry has the wanted values. They may be text, as on the command line."""

    def is_among(name: str, values: Any) -> bool:
        values = values if isinstance(values, list | tuple | set | range) else [values]
        own = entry.record.get(name, entry.value(name))
        return any(value == own or _as_number(value) == _as_number(own) for value in values)

    return all(itertools.starmap(is_among, wanted.items()))


def _as_number(value: Any) -> Any:
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value).replace("..", "-")  # a range, as files spell it


def x_columns(entries: list[Entry]) -> tuple[str, ...]:
    """List the columns that x may be. Users' numeric fields come before derived ones."""
    names = (name for entry in entries for name in entry.record if name not in POINT_COLUMNS)
    own = [name for name in dict.fromkeys(names) if any(e.x(name) is not None for e in entries)]
    return tuple(dict.fromkeys([*X_COLUMNS[:-3], *own, *X_COLUMNS[-3:]]))


def default_x(entries: list[Entry]) -> str:
    """The first column that varies."""
    values = {name: {entry.x(name) for entry in entries} for name in x_columns(entries)}
    varying = [name for name, seen in values.items() if len(seen) > 1 and None not in seen]
    x = next(iter(varying), "k")
    is_one_of_several = x in PROBABILITIES and len(set(varying) & set(PROBABILITIES)) > 1
    if is_one_of_several and len({_shares(entry.record) for entry in entries}) < len(values[x]):
        return "p_edit"
    return x


def curves_of(
    entries: list[Entry], x: str, y: str = "error_rate", by: Sequence[str] | None = None
) -> tuple[Label, dict[Label, list[Mark]]]:
    """What all curves share, and each curve under what sets it apart. Seeds are pooled."""
    if not isinstance(x, str) or all(entry.x(x) is None for entry in entries):
        choice("x", x, x_columns(entries))
    if any(entry.x(x) is None for entry in entries):
        raise ValueError(f"not every result has a value for {x}; plot against k, c or redundancy")
    groups = _grouped(entries, x) if by is None else _grouped_by(entries, x, by)
    curves = {label: _pooled(members, x, y) for label, members in groups}
    shared = tuple(item for item in next(iter(curves)) if all(item in label for label in curves))
    return shared, {
        tuple(item for item in label if item not in shared): marks
        for label, marks in curves.items()
    }


def _shares(record: dict[str, Any]) -> str:
    """The shares of the three kinds of edit, spelled like a mix."""
    chances = [record[name] for name in PROBABILITIES]
    return ":".join(f"{chance / (max(chances) or 1):.3g}" for chance in chances)


def _grouped_by(entries: list[Entry], x: str, by: Sequence[str]) -> list[tuple[Label, list[Entry]]]:
    names = [column_for(name, entries) for name in by]
    for name in names:
        if all(entry.value(name) is None for entry in entries):
            known = dict.fromkeys([*(n for e in entries for n in e.record), *X_COLUMNS[-3:]])
            choice("by", name, tuple(known))
    labels = [_labels(entry, x, _choices_for(x)[0])[0] for entry in entries]
    shared = [item for item in labels[0] if all(item in label for label in labels)]
    groups: dict[Label, list[Entry]] = defaultdict(list)
    for entry, label in zip(entries, labels, strict=True):
        own = [(name, entry.record.get(name, entry.value(name))) for name in names]
        own += [item for item in label if item[0] in ("method", "version")]
        groups[tuple(dict(shared + [item for item in own if item[1] is not None]).items())].append(
            entry
        )
    for members in groups.values():
        places: dict[Any, Record] = {}
        for entry in members:
            first = places.setdefault(entry.x(x), entry.record)
            unlike = [n for n in first | entry.record if first.get(n) != entry.record.get(n)]
            if unlike := [name for name in unlike if name != "seed" or "seed" in names]:
                raise ValueError(
                    f"one curve would have two points at {x} = {entry.x(x):g}, which differ in "
                    f"{', '.join(unlike)}; add that to by, or pick one with where"
                )
    return list(groups.items())


def _choices_for(x: str) -> list[tuple[str, ...]]:
    return _VARIED_FOR.get(x, [(x,)])


def _grouped(entries: list[Entry], x: str) -> list[tuple[Label, list[Entry]]]:
    def joined(groups: list[tuple[Label, list[Entry]]]) -> list[bool]:
        return [len({entry.x(x) for entry in members}) > 1 for _, members in groups]

    choices = {varied: _grouped_along(entries, x, varied) for varied in _choices_for(x)}
    first = next(
        (own for own in choices.values() if any(joined(own))), next(iter(choices.values()))
    )
    # Codes do not all come in groups of one length by chance.
    by_length = choices.get(_AT_ONE_LENGTH, first)
    return by_length if all(joined(by_length)) and x not in _AT_ONE_LENGTH else first


def _grouped_along(
    entries: list[Entry], x: str, varied: tuple[str, ...]
) -> list[tuple[Label, list[Entry]]]:
    """Group entries into curves, under those labels, such as 0.5w, that cover the most rows."""
    covering: dict[Label, list[int]] = defaultdict(list)
    for place, entry in enumerate(entries):
        for label in _labels(entry, x, varied):
            covering[label].append(place)
    chosen, left = [], set(range(len(entries)))
    while left:
        best = max(covering, key=lambda label: len(left.intersection(covering[label])))
        chosen.append(best)
        left.difference_update(covering[best])
    chosen.sort(key=lambda label: covering[label][0])
    return [(label, [entries[place] for place in covering[label]]) for label in chosen]


def _labels(entry: Entry, x: str, varied: tuple[str, ...]) -> list[Label]:
    """Each way to name what stays fixed along a curve, less what merely follows the rest."""
    result, code, model = entry.result, entry.result.code, CodeFacts(entry.result.code).model
    record = {name: value for name, value in entry.record.items() if name != "seed"}
    if isinstance(result, Estimate):
        record["method"] = "estimated"
    if x == "p_edit":
        record["mix"] = _shares(record)
    followers = {"channel": model.kind, "channel_w": model.size, "channel_windows": model.windows}
    if model.kind == CUSTOM:
        followers["check"] = "exact"
    else:
        followers |= {"ell": CodeFacts(code).defaults["ell"], "generator": "cauchy"}
        followers |= {"c": CodeFacts(code).defaults["c"]} if x in ("z", "delta") else {}
    if varied == _AT_ONE_LENGTH:
        record["n"] = code.n
    # Where a part lacks the column, its field of that name is the x.
    own = next(
        (n for n in (x, f"code.{x}", f"channel.{x}", x.rpartition(".")[2]) if n in record), x
    )
    names = {
        name: [value]
        for name, value in record.items()
        if name not in varied and name != own and followers.get(name) != value
    }
    if "k" in varied and record.get("w") == default_window(code.k):
        names["w"].append("log2 k")
    for name in names.keys() & _AMOUNTS & record_of(result.channel).keys():
        size = record.get("channel_w") or model.size or 0
        names[name] += _relative_names(ChannelFacts(result.channel).amounts, size, model.unit)
    return [tuple(zip(names, values, strict=True)) for values in itertools.product(*names.values())]


def _relative_names(amounts: range, size: int, unit: str) -> list[str]:
    if len(amounts) > 1:
        return [f"{amounts[0]}-{unit}"] if (amounts[-1], amounts.step) == (size, 1) else []
    fractions = [f for f in (1, 0.5, 0.75, 0.25) if math.ceil(f * size) == amounts[0]]
    return [unit if f == 1 else f"{f}{unit}" for f in fractions]


def _pooled(entries: list[Entry], x: str, y: str) -> list[Mark]:
    """Counts of different seeds add up. Those of one seed share their words, so the longest stands.

    Of estimates, the most precise stands.
    """
    by_place: dict[tuple[Any, Point], dict[int, Any]] = defaultdict(dict)
    for entry in entries:
        result = entry.result
        place = entry.x(x), replace(point_of(result), seed=0)
        seeds = by_place[place]
        if isinstance(result, Estimate):
            seeds[0] = min(seeds.get(0, result), result, key=precision_of)
        else:
            seeds[result.seed] = max(
                seeds.get(result.seed, Stats()), result.stats, key=lambda s: s.words
            )
    marks = []
    for (value, point), seeds in by_place.items():
        mark = mark_of(value, reduce(add, seeds.values()), y)
        bound = CodeFacts(point.code).bound_under(point.channel) if y in WORD_RATES else None
        marks.append(mark._replace(bound=bound, bound_name=family_of(point.code).bound_name))
    return sorted((mark for mark in marks if mark.interval[1]), key=lambda mark: mark.x)
