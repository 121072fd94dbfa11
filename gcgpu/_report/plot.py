"""Failure rates as a picture."""

from __future__ import annotations

import os
import textwrap
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gcgpu._base.arguments import PathLike
from gcgpu._campaign.results import SweepResult
from gcgpu._rare.result import Estimate
from gcgpu._rare.rows import read_rates
from gcgpu._report.curves import Label, Result, curves_of, default_x
from gcgpu._report.figures import new_figure, save_figure
from gcgpu._report.marks import Mark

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
    "redundancy": "extra bits, n - k",
    "deletions": "deletions (the mean, for a range)",
    "edits": "edits (the mean, for a range)",
    "p_deletion": "probability of a deletion, per bit",
    "p_insertion": "probability of an insertion, per bit",
    "p_flip": "probability of a flip, per bit",
    "p_edit": "probability of an edit, per bit",
}
_LINES = {"exact": "-", "paper": "--", "nearest": "-."}
_LEGEND_ROWS = 24
_MOST_DECADES_TO_A_BOUND = 12  # below the data; a bound further down leaves the picture
_LEAST_DRAWN = 1e-290


def plot(
    results: Iterable[SweepResult | Estimate] | PathLike,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    title: str | None = None,
) -> Axes:
    """Draw failure rates with their 95% intervals, and the code's bound where it applies.

    Estimates are diamonds, and are named as such in the legend.

    Args:
        results: Counts, estimates or both, or the path of a file of either.
        ax: The Matplotlib axes to draw on. Those of a new pyplot figure if omitted.
        x: One of k, w, z, delta, deletions, edits, p_deletion, p_insertion, p_flip, p_edit (their
            sum), c, ell, n, rate and redundancy. The first that varies if omitted.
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
    chart = _Chart(read_rates(results) if is_path else results, x)  # type: ignore[arg-type]
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    chart.draw(ax, title)
    ax.legend(fontsize="small", ncols=chart.legend_columns, handlelength=3)
    return ax


def save_plot(results: list[Result], path: PathLike, x: str | None, title: str | None) -> None:
    chart = _Chart(results, x)
    figure = new_figure(6 + 3.5 * chart.legend_columns, 5.5)
    chart.draw(figure.subplots(), title)
    figure.legend(
        loc="outside right upper", fontsize="small", ncols=chart.legend_columns, handlelength=3
    )
    save_figure(figure, path)


class _Chart:
    def __init__(self, results: Iterable[Result], x: str | None) -> None:
        results = _drawable([results] if isinstance(results, Result) else list(results))
        self._x = x or default_x(results)
        self._shared, self._curves = curves_of(results, self._x)
        self._marks = [mark for marks in self._curves.values() for mark in marks]
        self.legend_columns = 1 + len(self._curves) // _LEGEND_ROWS

    def draw(self, axes: Axes, title: str | None) -> None:
        # The checks of one setting share a colour, and so do its counts and estimates.
        colours: dict[Label, str] = {}
        bounds: dict[tuple[tuple[float, float], ...], set[str]] = {}
        bound_names = set()
        for label, marks in self._curves.items():
            setting = tuple(item for item in label if item[0] not in ("check", "method"))
            colour = colours.setdefault(setting, f"C{len(colours)}")
            known = dict(self._shared + label)
            is_estimate = "method" in known
            name = _describe(label) or ("estimated" if is_estimate else "measured")
            draw_curve(axes, marks, colour, known["check"], is_estimate, name)
            if bound := tuple((mark.x, mark.bound) for mark in marks if mark.bound):
                bounds.setdefault(bound, set()).add(colour)
                bound_names.add("count of cases" if "family" in known else "the paper's bound")
        for bound, own in bounds.items():
            colour = own.pop() if len(own) == 1 else "0.3"
            axes.plot(*zip(*bound, strict=True), ":", color=colour, marker="_")
        if bounds:
            name = f"{' or '.join(sorted(bound_names, reverse=True))} (1 where trivial)"
            axes.plot([], [], ":", color="0.3", marker="_", label=name)
        if any(not mark.rate for mark in self._marks):
            add_limit_to_legend(axes)
        style_axes(axes, self._x, sorted({mark.x for mark in self._marks}))
        axes.set_ylim(self._limits())
        title = _describe(self._shared) if title is None else title
        axes.set_title(textwrap.fill(title, 60), parse_math=False)

    def _limits(self) -> tuple[float, float]:
        rates = [end for mark in self._marks for end in mark.interval if end]
        floor = min(rates) / 10**_MOST_DECADES_TO_A_BOUND
        rates += [mark.bound for mark in self._marks if mark.bound and mark.bound >= floor]
        return min(rates) / 2, max(rates) * 2


def _drawable(results: list[Result]) -> list[Result]:
    if strays := [result for result in results if not isinstance(result, Result)]:
        raise TypeError(f"{strays[0]!r:.60} is not a result of sweep, estimate or read_results")
    results = [r for r in results if isinstance(r, Estimate) or r.stats.words]
    kept = [r for r in results if isinstance(r, SweepResult) or r.interval[1] >= _LEAST_DRAWN]
    if left_out := len(results) - len(kept):
        message = f"{left_out} estimates are 0 or below {_LEAST_DRAWN:g}, and cannot be drawn"
        if not kept:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)
    if not kept:
        raise ValueError("there are no results to plot yet")
    return kept


def draw_curve(
    axes: Any, marks: list[Mark], colour: str, check: str, is_estimate: bool, label: str
) -> None:
    """Rates with 95% intervals; where nothing failed, a triangle at the upper limit."""
    face, marker = (colour, "o") if check == "exact" else ("white", "s")
    style = {"color": colour, "markerfacecolor": face, "markersize": 5}
    axes.plot(
        [mark.x for mark in marks],
        [mark.rate or float("nan") for mark in marks],
        _LINES[check],
        marker="D" if is_estimate else marker,
        label=label,
        **style,
    )
    for mark in marks:
        if mark.rate:
            axes.plot([mark.x] * 2, mark.interval, color=colour, marker="_", linewidth=1, zorder=1)
        else:
            axes.plot(mark.x, mark.interval[1], "v", **style | {"markersize": 8})


def add_limit_to_legend(axes: Any) -> None:
    axes.plot([], [], "v", color="0.3", markersize=8, label="no failures: upper limit")


def style_axes(axes: Any, x: str, values: list[float]) -> None:
    axes.set_yscale("log")
    is_wide = values[0] > 0 and values[-1] >= 4 * values[0]
    if is_wide and (x in ("k", "n", "w", "ell", "redundancy") or x.startswith("p_")):
        axes.set_xscale("log", base=10 if x.startswith("p_") else 2)
    if len(values) <= (8 if x == "redundancy" else 16) and x != "rate":
        axes.set_xticks(values, [f"{value:.10g}" for value in values])
        axes.set_xticks([], minor=True)
    axes.set_xlabel(_AXIS_LABELS.get(x, x))
    axes.set_ylabel("failure rate, with 95% interval")
    axes.grid(alpha=0.3)


def _describe(label: Label) -> str:
    forms = {"check": "{} check", "method": "{}", "family": "{} code"}
    return ", ".join(forms.get(name, f"{name} = {{}}").format(value) for name, value in label)
