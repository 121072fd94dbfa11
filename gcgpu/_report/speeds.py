"""Benchmarks as a picture: bars of throughput, or the time of a word against one setting."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gcgpu._bench.measurement import Measurement, settings_of, shared_by, spelled, telling_apart
from gcgpu._core.arguments import printable
from gcgpu._report import drawing
from gcgpu._report.curves import Filter
from gcgpu._report.marks import Mark
from gcgpu._terminal.text import with_prefix

_ROW_INCHES, _FRAME_INCHES = 0.22, 1.8


class SpeedChart:
    def __init__(
        self,
        runs: Mapping[str, Sequence[Measurement]],
        x: str | None,
        where: Filter | None,
        labels: Sequence[str] | None,
    ) -> None:
        named = [
            (({"run": name} if len(runs) > 1 else {}) | settings_of(row), row)
            for name, rows in runs.items()
            for row in rows
        ]
        self._rows = [(own, row) for own, row in named if _is_wanted(own, row, where or {})]
        if not self._rows:
            raise ValueError(f"no row passes the filter; they have {', '.join(named[0][0])}")
        settings, self._x = [own for own, _ in self._rows], x
        if x and not all(own.get(x, "").isdecimal() for own in settings):
            raise ValueError(f"times are drawn against k, or another whole number; not {x!r}")
        self.shared = list(map(printable, spelled(shared_by(settings))))
        # Bars of one place and run have one colour.
        self._series = telling_apart(settings, [x]) if x else ["run", "place"]
        self._groups = telling_apart(settings, self._series)
        if "code" in self._groups:  # the family alone would not say how many windows it has
            self._groups += [name for name in ("z", "delta") if name not in self._groups]
        names = list(dict.fromkeys(_label(own, self._series) for own in settings))
        self._names = dict(zip(names, drawing.labelled(names, labels), strict=True))

    def draw(self, axes: Any, owns_figure: bool) -> list[Any]:
        return self._draw_curves(axes, self._x) if self._x else self._draw_bars(axes, owns_figure)

    def _draw_curves(self, axes: Any, x: str) -> list[Any]:
        curves: dict[str, list[Mark]] = {name: [] for name in self._names}
        for own, row in self._rows:
            low, median, high = 1e9 * _percentiles(row) / row.words
            curves[_label(own, self._series)].append(Mark(int(own[x]), median, (low, high)))
        handles = [
            drawing.draw_curve(axes, sorted(marks), drawing.Look(number), self._names[name])
            for number, (name, marks) in enumerate(curves.items())
        ]
        values = sorted({mark.x for marks in curves.values() for mark in marks})
        drawing.style_axes(axes, x, values, "nanoseconds a word, with the middle 80% of samples")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        return handles

    def _draw_bars(self, axes: Any, owns_figure: bool) -> list[Any]:
        groups: dict[str, list[tuple[str, Measurement]]] = {}
        for own, row in self._rows:
            groups.setdefault(_label(own, self._groups), []).append(
                (_label(own, self._series), row)
            )
        handles, ticks, y = {}, [], 0.0
        for bars in groups.values():
            ticks.append(y + (len(bars) - 1) / 2)
            for name, row in bars:
                fast, median, slow = row.words / _percentiles(row)
                look = drawing.Look(list(self._names).index(name))
                style = {"color": look.colour, "label": self._names[name], "ecolor": "0.2"}
                handles[name] = axes.barh(
                    y, median, 0.9, xerr=[[median - slow], [fast - median]], **style
                )
                place = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
                axes.annotate(with_prefix(median), (fast, y), fontsize="small", **place)
                y += 1
            y += 0.7
        speeds = [row.words / _percentiles(row)[0] for _, row in self._rows]
        if (ratio := max(speeds) / min(speeds)) > 100:
            axes.set(xscale="log", xlim=(min(speeds) / 3, max(speeds) * (3 * ratio) ** 0.14))
        else:
            axes.set(xlim=(0, 1.14 * max(speeds)))
        axes.set(xlabel="words a second", ylim=(y - 0.9, -0.8))
        axes.xaxis.set_major_formatter(lambda value, _: with_prefix(value))
        names = [textwrap.fill(name, 48) for name in groups]
        axes.set_yticks(ticks, names, fontsize="small", parse_math=False)
        if owns_figure:
            axes.figure.set_figheight(_FRAME_INCHES + _ROW_INCHES * y)
        return list(handles.values())


def _percentiles(row: Measurement) -> Any:
    return np.percentile(row.seconds, (10, 50, 90))


def _label(settings: dict[str, str], names: Sequence[str]) -> str:
    own = {name: settings[name] for name in names if name in settings}
    return printable(", ".join(spelled(own)) or settings["operation"])


def _is_wanted(settings: dict[str, str], row: Measurement, where: Filter) -> bool:
    if callable(where):
        return bool(where(row))
    return all(
        settings.get(name, "") in map(str, np.atleast_1d(own)) for name, own in where.items()
    )
