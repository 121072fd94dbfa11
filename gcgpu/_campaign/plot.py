"""Failure rates as a picture."""

from __future__ import annotations

import textwrap
from typing import Any

from gcgpu._campaign.curves import Label, Mark, curves_of, default_x
from gcgpu._campaign.results import SweepResult
from gcgpu._figures import new_figure, save_figure
from gcgpu._files.model import PathLike

_AXIS_LABELS = {
    "k": "message bits, k",
    "n": "codeword bits, n",
    "c": "parity blocks, c",
    "w": "window bits, w",
    "z": "windows, z",
    "ell": "block bits, ell",
    "rate": "code rate",
    "deletions": "deletions (the mean, for a range)",
}
_CHECK_STYLES = {"exact": ("-", "o"), "paper": ("--", "s")}
_LEGEND_ROWS = 24


def plot_results(
    results: list[SweepResult], path: PathLike, x: str | None, title: str | None
) -> None:
    results = [result for result in results if result.stats.words]
    if not results:
        raise ValueError("there are no results to plot yet")
    x = x or default_x(results)
    shared, curves = curves_of(results, x)
    columns = 1 + len(curves) // _LEGEND_ROWS
    figure = new_figure(6 + 3.5 * columns, 5.5)
    axes = figure.subplots()

    # The two checks of one setting share a colour.
    colours: dict[Label, str] = {}
    bounds: dict[tuple[tuple[float, float], ...], list[str]] = {}
    for label, marks in curves.items():
        setting = tuple(item for item in label if item[0] != "check")
        colour = colours.setdefault(setting, f"C{len(colours)}")
        draw_curve(
            axes, marks, colour, dict(shared + label)["check"], _describe(label) or "measured"
        )
        bound = tuple((mark.x, mark.code.failure_bound) for mark in marks)
        bounds.setdefault(bound, []).append(colour)
    for bound, own in bounds.items():
        colour = own[0] if len(set(own)) == 1 else "0.3"
        axes.plot(*zip(*bound, strict=True), ":", color=colour, marker="_")
    axes.plot([], [], ":", color="0.3", marker="_", label="the paper's bound (1 where trivial)")
    if any(not mark.stats.failures for marks in curves.values() for mark in marks):
        add_limit_to_legend(axes)

    style_axes(axes, x, sorted({mark.x for marks in curves.values() for mark in marks}))
    axes.set_title(textwrap.fill(_describe(shared) if title is None else title), parse_math=False)
    figure.legend(loc="outside right upper", fontsize="small", ncols=columns, handlelength=3)
    save_figure(figure, path)


def draw_curve(axes: Any, marks: list[Mark], colour: str, check: str, label: str | None) -> None:
    """Rates with 95% intervals; where nothing failed, a triangle at the upper limit."""
    line, marker = _CHECK_STYLES[check]
    rates = [mark.stats.failure_rate or float("nan") for mark in marks]
    face = colour if check == "exact" else "white"
    style = {"color": colour, "markerfacecolor": face, "markersize": 5}
    axes.plot([mark.x for mark in marks], rates, line, marker=marker, label=label, **style)
    for mark in marks:
        low, high = mark.stats.interval
        if mark.stats.failures:
            axes.plot([mark.x] * 2, [low, high], color=colour, marker="_", linewidth=1, zorder=1)
        else:
            axes.plot(mark.x, high, "v", **style | {"markersize": 8})


def add_limit_to_legend(axes: Any) -> None:
    axes.plot([], [], "v", color="0.3", markersize=8, label="no failures: upper limit")


def style_axes(axes: Any, x: str, values: list[float]) -> None:
    axes.set_yscale("log")
    if values[0] > 0 and values[-1] >= 4 * values[0] and x in ("k", "n", "w", "ell"):
        axes.set_xscale("log", base=2)
    if len(values) <= 16 and x != "rate":
        axes.set_xticks(values, [f"{value:.10g}" for value in values])
        axes.set_xticks([], minor=True)
    axes.set_xlabel(_AXIS_LABELS.get(x, x))
    axes.set_ylabel("failure rate, with 95% interval")
    axes.grid(alpha=0.3)


def _describe(label: Label) -> str:
    return ", ".join(
        f"{value} check" if name == "check" else f"{name} = {value}" for name, value in label
    )
