"""Measurements as a picture, with a panel for each operation."""

from __future__ import annotations

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gcgpu._bench.measurement import Measurement, Run
from gcgpu._core.arguments import PathLike, ceil_div, printable
from gcgpu._diagnose.machine import machine_line
from gcgpu._report.drawing import Look
from gcgpu._report.figures import add_legend, new_figure, save_figure

_COPY = "copy of the batch, or read of the file"
_LETTERS_PER_INCH = 13  # of a legend


def save_runs(
    runs: Mapping[str, Run],
    path: PathLike,
    x: str | None = None,
    title: str | None = None,
    labels: Sequence[str] | None = None,
    where: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """Draw bars of throughput, or with `x` the time of a word against k. Runs are known by name."""
    measurements = [
        replace(one, place=f"{name}: {one.place}") if len(runs) > 1 else one
        for name, run in runs.items()
        for one in run.measurements
        if _is_wanted(one, where or {})
    ]
    if not measurements:
        raise ValueError("no measurement has the values that --where asks for")
    check_x(x)
    figure, legend = _draw_bars(measurements) if x is None else _draw_curves(measurements)
    copy, names = legend.pop(_COPY), list(legend)
    if labels and len(labels) != len(names):
        raise ValueError(f"there are {len(labels)} labels for {len(names)}: {'; '.join(names)}")
    handles, names = [*legend.values(), copy], [*(labels or names), _COPY]
    for handle, name in zip(handles, names, strict=True):
        handle.set_label(printable(name))
    letters = int(_LETTERS_PER_INCH * figure.get_figwidth())
    columns = max(letters // (max(map(len, names)) + 9), 1)
    figure.set_figheight(figure.get_figheight() + 0.2 * ceil_div(len(handles), columns))
    add_legend(figure, handles, loc="outside lower center", ncols=columns)
    machines = dict.fromkeys(machine_line(run.machine) for run in runs.values())
    lines = machines if title is None else title.split("\n")
    figure.suptitle(
        "\n".join(textwrap.fill(line, letters * 3 // 4) for line in lines), parse_math=False
    )
    save_figure(figure, path)


def check_x(x: str | None) -> None:
    if x not in (None, "k"):
        raise ValueError(f"times are drawn against k, not {x!r}; use -x k, or no -x for bars")


def _settings(m: Measurement) -> dict[str, str]:
    """All that sets a measurement apart. What often follows from the rest comes last."""
    own = dict(re.findall(r"(\w+)='?(\w+)", m.code))
    late = {name: own.pop(name) for name in ("c", "w", "ell") if name in own}
    first = {"operation": m.operation, "place": m.place, "code": m.code.partition("(")[0]}
    return first | {"check": m.check} | own | late | {"channel": m.channel, "words": str(m.words)}


def _is_wanted(m: Measurement, where: Mapping[str, Sequence[str]]) -> bool:
    settings = _settings(m)
    return all(settings.get(name) in values for name, values in where.items())


def _panels(measurements: list[Measurement], width: float, height: float) -> tuple[Any, Any]:
    operations = list(dict.fromkeys(m.operation for m in measurements))
    figure = new_figure(width + 2.4 * len(operations), height)
    row = figure.subplots(1, len(operations), sharex=True, sharey=True, squeeze=False)[0]
    for axes, operation in zip(row, operations, strict=True):
        axes.set_title(operation, parse_math=False)
    return figure, dict(zip(operations, row, strict=True))


def _draw_bars(measurements: list[Measurement]) -> tuple[Any, dict[str, Any]]:
    def batch_of(m: Measurement) -> tuple[str, str]:
        return f"{m.short_code}\n{m.words:,} words, {m.check}", m.channel

    batches = list(dict.fromkeys(map(batch_of, measurements)))
    places = list(dict.fromkeys(m.place for m in measurements))
    figure, panels = _panels(measurements, 3.5, 1.8 + 0.25 * len(batches) * (len(places) + 1))
    height, legend = 0.8 / len(places), {}
    for m in measurements:
        axes, number = panels[m.operation], places.index(m.place)
        y = batches.index(batch_of(m)) - 0.4 + height * (number + 0.5)
        times = max(m.seconds), m.median, min(m.seconds), m.copy_median
        slow, median, fast, copy = (m.words * m.k / seconds / 1e9 for seconds in times)
        spread = [[median - slow], [fast - median]]
        legend[m.place] = axes.barh(y, median, height, xerr=spread, color=f"C{number}")
        (legend[_COPY],) = axes.plot(copy, y, "kd", markersize=4)
    for axes in panels.values():
        # A copy is many times faster, and would flatten the bars on a linear axis.
        axes.set(xlabel="Gbit/s of message", xscale="log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(axis="x", alpha=0.3)
    low, high = map(math.log10, figure.axes[0].get_xlim())
    figure.axes[0].set_xlim(10 ** math.floor(low), 10 ** math.ceil(high))
    names = [name for name, _ in batches]
    figure.axes[0].set_yticks(range(len(batches)), names, fontsize="small", parse_math=False)
    figure.axes[0].invert_yaxis()
    return figure, legend


def _draw_curves(measurements: list[Measurement]) -> tuple[Any, dict[str, Any]]:
    figure, panels = _panels(measurements, 3, 4)
    legend: dict[str, Any] = {}
    for number, (name, curve) in enumerate(_curves(measurements).items()):
        for operation, axes in panels.items():
            own = sorted((m for m in curve if m.operation == operation), key=lambda m: m.k)
            ks, style = [m.k for m in own], Look(number).style
            (legend[name],) = axes.plot(ks, [1e9 * m.median / m.words for m in own], **style)
            ends = ([1e9 * end(m.seconds) / m.words for m in own] for end in (min, max))
            axes.vlines(ks, *ends, color=style["color"], linewidth=1)
            copies = [1e9 * m.copy_median / m.words for m in own]
            (legend[_COPY],) = axes.plot(ks, copies, ":d", color="0.5", markersize=3)
    ks = sorted({m.k for m in measurements})
    for axes in panels.values():
        axes.set(xlabel="message bits, k", xscale="log", yscale="log")
        ticks = ks[:: ceil_div(len(ks), 8)]
        axes.set_xticks(ticks, list(map(str, ticks)), rotation=45 if len(ticks) > 4 else 0)
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("nanoseconds a word: median and range")
    return figure, legend


def _curves(measurements: list[Measurement]) -> dict[str, list[Measurement]]:
    """Join the measurements that differ in k, and in what merely follows from k, such as w."""
    groups = [measurements]
    names: list[list[str]] = [[]]
    for setting in dict.fromkeys(name for m in measurements for name in _settings(m)):
        if setting in ("operation", "k"):
            continue
        parts = [
            ([*name, label] if label else name, part)
            for name, group in zip(names, groups, strict=True)
            for label, part in _split(group, setting).items()
        ]
        names, groups = [name for name, _ in parts], [part for _, part in parts]
    return {", ".join(name): group for name, group in zip(names, groups, strict=True)}


def _split(group: list[Measurement], setting: str) -> dict[str, list[Measurement]]:
    """Part a group by a setting. Where its values move with k, their order at each k decides."""
    is_named = setting in ("place", "code", "check")
    seen: dict[Any, list[str]] = defaultdict(list)
    parts: dict[int, list[tuple[str, Measurement]]] = defaultdict(list)
    for m in group:
        value, known = _settings(m).get(setting, ""), seen[is_named or (m.operation, m.k)]
        known += [value] * (value not in known)
        parts[known.index(value)].append((value, m))
    if len(parts) == 1 and setting != "place":
        return {"": group}
    labelled = {}
    for number, part in parts.items():
        values = {value for value, _ in part}
        label = f"{setting} = {values.pop()}" if len(values) == 1 else f"{setting} no. {number + 1}"
        labelled[part[0][0] if is_named else label] = [m for _, m in part]
    return labelled
