"""The one plotter, for error rates and for benchmarks."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from gcgpu._bench.measurement import Measurement
from gcgpu._bench.run_file import is_json, read_run
from gcgpu._campaign.results import SweepResult
from gcgpu._core.arguments import PathLike
from gcgpu._estimate.result import Estimate
from gcgpu._estimate.rows import read_rates
from gcgpu._report.curves import Filter, Result
from gcgpu._report.figures import new_figure, save_figure
from gcgpu._report.legend import place_legend, set_title
from gcgpu._report.rates import RateChart
from gcgpu._report.speeds import SpeedChart

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    results: Iterable[SweepResult | Estimate | Measurement] | PathLike,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    title: str | None = None,
    labels: Sequence[str] | None = None,
    bounds: bool = True,
    where: Filter | None = None,
    y: str = "error_rate",
    by: str | Sequence[str] | None = None,
) -> Axes:
    """Draw error rates with their 95% intervals, and the code's bound where it applies.

    Where some errors are miscorrections, a cross marks the failure rate and a bar joins the two.
    Estimates are diamonds, and are named as such in the legend. That goes below the axes if it
    would hide anything.

    The rows of `bench` are drawn as bars of throughput, or with `x` as the time of a word.

    Args:
        results: Counts, estimates or both, or the rows of a benchmark, or the path of their file.
        ax: The Matplotlib axes to draw on. Those of a new pyplot figure if omitted.
        x: One of k, w, z, delta, deletions, edits, p_deletion, p_insertion, p_flip, p_edit (their
            sum), c, ell, n, rate and redundancy, or a numeric field of a custom part. The
            first that varies if omitted. If a field is named rate, the code's is "code.rate".
        title: What the curves share, if omitted.
        labels: One for each curve, in the order of the legend, in place of their parameters.
        bounds: Whether to draw the bounds.
        where: Draw only some results: those for which a function is true, or that have the values
            in a mapping such as `{"c": 4, "k": [128, 256]}`.
        y: "error_rate", "failure_rate", "words_per_second", or for results with details
            "bit_error_rate" or any key of `Stats.details`, which is drawn per word.
        by: The parameters that make a curve, such as "c" or ["n", "check"]. If omitted, each curve
            has all but `x` in common.

    Returns:
        The axes.

    Raises:
        ValueError: There are no results, or not all of them have a value for `x`, none has
            one for `y`, or `by` leaves two points of a curve at one `x`.

    Example:
        >>> codes = [gcgpu.LocalizedCode(k, 7, 3) for k in (64, 128)]
        >>> axes = gcgpu.plot(gcgpu.sweep(codes, gcgpu.LocalizedChannel(7, 7), 10**4, seed=1))
        >>> axes.get_xlabel()
        'message bits, k'
    """
    if isinstance(results, str | os.PathLike):
        results = read_run(results).measurements if is_json(results) else read_rates(results)
    listed: list[Any] = [results] if isinstance(results, Result | Measurement) else list(results)
    is_timed = bool(listed) and all(isinstance(row, Measurement) for row in listed)
    chart = chart_of({"": listed} if is_timed else listed, x, where, labels, bounds, y, by)
    if owns_figure := ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    assert ax is not None
    _draw(chart, ax, title, owns_figure)
    return ax


def chart_of(
    results: list[Result] | dict[str, list[Measurement]],
    x: str | None = None,
    where: Filter | None = None,
    labels: Sequence[str] | None = None,
    bounds: bool = True,
    y: str = "error_rate",
    by: str | Sequence[str] | None = None,
) -> RateChart | SpeedChart:
    """Take counts and estimates, or runs of benchmarks by their names."""
    if not isinstance(results, dict):
        return RateChart(results, x, where, labels, bounds, y, by)
    if by or y != "error_rate":
        raise ValueError("y and by are for counts and estimates, not for benchmarks")
    return SpeedChart(results, x, where, labels)


def save_plot(chart: RateChart | SpeedChart, path: PathLike, title: str | None = None) -> None:
    figure = new_figure(7.5, 4.8)
    _draw(chart, figure.subplots(), title, owns_figure=True)
    save_figure(figure, path)


def _draw(chart: RateChart | SpeedChart, axes: Axes, title: str | None, owns_figure: bool) -> None:
    handles = chart.draw(axes, owns_figure)
    set_title(axes, title, chart.shared)
    place_legend(axes, handles, may_grow=owns_figure)
