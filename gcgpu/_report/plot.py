"""Failure rates as a picture."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gcgpu._base.arguments import PathLike
from gcgpu._campaign.results import SweepResult, read_results
from gcgpu._report.curves import Label, Mark, curves_of, default_x
from gcgpu._report.figures import new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
_BOUND_LABEL = "the paper's bound (1 where trivial)"
_CHECK_STYLES = {"exact": ("-", "o"), "paper": ("--", "s")}
_LEGEND_ROWS = 24
_MOST_DECADES_TO_A_BOUND = 12  # below the data; a bound further down leaves the picture


def plot(
    results: Iterable[SweepResult] | PathLike,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    title: str | None = None,
) -> Axes:
    """Draw failure rates with their 95% intervals, and the paper's bound where it applies.

    Args:
        results: From `sweep` or `read_results`, or the path of a results file.
        ax: The Matplotlib axes to draw on. Those of a new pyplot figure if omitted.
        x: One of k, w, z, delta, deletions, c, ell, n and rate. The first that varies if omitted.
        title: What the curves share, if omitted.

    Returns:
        The axes.

    Raises:
        ValueError: There are no results, or not all of them have a value for `x`.

    Example:
        >>> codes = [gcgpu.LocalizedCode(k, 7, 3) for k in (64, 128)]
        >>> axes = gcgpu.plot(gcgpu.sweep(codes, gcgpu.LocalizedChannel(7, 7), 10**4, seed=1))
        >>> axes.get_xlabel()
        'message bits, k'
    """
    is_path = isinstance(results, str | os.PathLike)
    chart = _Chart(read_results(results) if is_path else results, x)  # type: ignore[arg-type]
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    chart.draw(ax, title)
    ax.legend(fontsize="small", ncols=chart.legend_columns, handlelength=3)
    return ax


def save_plot(results: list[SweepResult], path: PathLike, x: str | None, title: str | None) -> None:
    chart = _Chart(results, x)
    figure = new_figure(6 + 3.5 * chart.legend_columns, 5.5)
    chart.draw(figure.subplots(), title)
    figure.legend(
        loc="outside right upper", fontsize="small", ncols=chart.legend_columns, handlelength=3
    )
    save_figure(figure, path)


class _Chart:
    def __init__(self, results: Iterable[SweepResult], x: str | None) -> None:
        results = [results] if isinstance(results, SweepResult) else list(results)
        if strays := [result for result in results if not isinstance(result, SweepResult)]:
            raise TypeError(f"{strays[0]!r:.60} is not a result of sweep or read_results")
        if not (results := [result for result in results if result.stats.words]):
            raise ValueError("there are no results to plot yet")
        self._x = x or default_x(results)
        self._shared, self._curves = curves_of(results, self._x)
        self._marks = [mark for marks in self._curves.values() for mark in marks]
        self.legend_columns = 1 + len(self._curves) // _LEGEND_ROWS

    def draw(self, axes: Axes, title: str | None) -> None:
        # The two checks of one setting share a colour.
        colours: dict[Label, str] = {}
        bounds: dict[tuple[tuple[float, float], ...], set[str]] = {}
        for label, marks in self._curves.items():
            setting = tuple(item for item in label if item[0] != "check")
            colour = colours.setdefault(setting, f"C{len(colours)}")
            check = dict(self._shared + label)["check"]
            draw_curve(axes, marks, colour, check, _describe(label) or "measured")
            if bound := tuple((mark.x, mark.bound) for mark in marks if mark.bound):
                bounds.setdefault(bound, set()).add(colour)
        for bound, own in bounds.items():
            colour = own.pop() if len(own) == 1 else "0.3"
            axes.plot(*zip(*bound, strict=True), ":", color=colour, marker="_")
        if bounds:
            axes.plot([], [], ":", color="0.3", marker="_", label=_BOUND_LABEL)
        if any(not mark.stats.failures for mark in self._marks):
            add_limit_to_legend(axes)
        style_axes(axes, self._x, sorted({mark.x for mark in self._marks}))
        axes.set_ylim(self._limits())
        title = _describe(self._shared) if title is None else title
        axes.set_title(textwrap.fill(title), parse_math=False)

    def _limits(self) -> tuple[float, float]:
        rates = [end for mark in self._marks for end in mark.stats.interval if end]
        floor = min(rates) / 10**_MOST_DECADES_TO_A_BOUND
        rates += [mark.bound for mark in self._marks if mark.bound and mark.bound >= floor]
        return min(rates) / 2, max(rates) * 2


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
