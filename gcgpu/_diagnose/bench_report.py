"""Measurements as a table, as JSON and as a picture."""

from __future__ import annotations

import json
import re
import statistics
from dataclasses import asdict
from typing import Any

from gcgpu._base.arguments import PathLike
from gcgpu._diagnose.measure import Measurement
from gcgpu._report.figures import new_figure, save_figure
from gcgpu._report.text import fitted, with_prefix

VERSION = 1


def short_code(code: str) -> str:
    """LocalizedCode(k=128, w=7, c=4, ell=7, generator='cauchy') as k=128 w=7 c=4 ell=7."""
    return " ".join(re.findall(r"^edit|\w+=\d+|vandermonde", code.lower()))


def machine_line(machine: dict[str, Any]) -> str:
    return "; ".join(
        [f"{machine['cpu']}, {machine['cores']} cores", *(machine["gpus"] or ["no GPU"])]
    )


def table(measurements: list[Measurement]) -> str:
    header = ["code", "check", "words", "operation", "where", "median", "spread"]
    header += ["words/s", "Gbit/s", "cases/s", "/copy", "copy", "set-up", "warm-up"]
    rows = [
        [
            *(short_code(m.code), m.check, f"{m.words:,}", m.operation, m.place),
            *(_milliseconds(m.median), f"{m.spread:.0%}", with_prefix(m.words / m.median)),
            f"{m.words * m.k / m.median / 1e9:.3g}",
            with_prefix(m.cases / m.median) if m.cases else "-",
            f"{m.copy_ratio:.2f}",
            *map(
                _milliseconds,
                (statistics.median(m.copy_seconds), m.set_up_seconds, m.warm_up_seconds),
            ),
        ]
        for m in measurements
    ]
    return fitted([header, *rows], 5)


def to_json(machine: dict[str, Any], measurements: list[Measurement]) -> str:
    records = [
        asdict(m)
        | {
            "median_seconds": m.median,
            "spread": m.spread,
            "words_per_second": m.words / m.median,
            "gbit_per_second": m.words * m.k / m.median / 1e9,
            "cases_per_second": m.cases / m.median,
            "copy_ratio": m.copy_ratio,
        }
        for m in measurements
    ]
    return (
        json.dumps({"version": VERSION, "hardware": machine, "measurements": records}, indent=1)
        + "\n"
    )


def plot(machine: dict[str, Any], measurements: list[Measurement], path: PathLike) -> None:
    operations = list(dict.fromkeys(m.operation for m in measurements))
    batches = list(dict.fromkeys((m.code, m.check, m.words) for m in measurements))
    places = list(dict.fromkeys(m.place for m in measurements))
    figure = new_figure(3.5 + 2.2 * len(operations), 2 + 0.25 * len(batches) * (len(places) + 1))
    panels = figure.subplots(1, len(operations), sharex=True, sharey=True, squeeze=False)[0]
    height, legend = 0.8 / len(places), {}
    for m in measurements:
        axes, number = panels[operations.index(m.operation)], places.index(m.place)
        y = batches.index((m.code, m.check, m.words)) - 0.4 + height * (number + 0.5)
        slow, median, fast, copy = (
            m.words * m.k / seconds / 1e9
            for seconds in (
                max(m.seconds),
                m.median,
                min(m.seconds),
                statistics.median(m.copy_seconds),
            )
        )
        spread = [[median - slow], [fast - median]]
        legend[m.place] = axes.barh(y, median, height, xerr=spread, color=f"C{number}")
        (legend["copy of the batch, or read of the file"],) = axes.plot(copy, y, "kd", markersize=4)
    for axes, operation in zip(panels, operations, strict=True):
        # A copy is many times faster, and would flatten the bars on a linear axis.
        axes.set(title=operation, xlabel="Gbit/s of message", xscale="log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(axis="x", alpha=0.3)
    names = [f"{short_code(code)}\n{words:,} words, {check}" for code, check, words in batches]
    panels[0].set_yticks(range(len(batches)), names, fontsize="small")
    panels[0].invert_yaxis()
    figure.legend(
        legend.values(), legend.keys(), loc="outside lower center", ncols=4, fontsize="small"
    )
    figure.suptitle(machine_line(machine), parse_math=False)
    save_figure(figure, path)


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"
