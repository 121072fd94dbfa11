"""Error rates as a picture."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from gcgpu._campaign.results import SweepResult
from gcgpu._core.arguments import PathLike, choice, printable
from gcgpu._estimate.result import Estimate, has_figure
from gcgpu._estimate.rows import read_rates
from gcgpu._report import drawing
from gcgpu._report.curves import Filter, Label, Result, column_for, curves_of, default_x, entries_of
from gcgpu._report.figures import new_figure, save_figure
from gcgpu._report.legend import place_legend, set_title
from gcgpu._report.marks import Y_LABELS, has_value
from gcgpu._report.parameters import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DECADES_TO_A_BOUND = 12  # below the data; a bound further down leaves the picture
_MOST_DIGITS = 12  # more come from arithmetic, as in numpy.logspace, and not from the user
_LEAST_DRAWN = 1e-290


def plot(
    results: Iterable[SweepResult | Estimate] | PathLike,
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

    Args:
        results: Counts, estimates or both, or the path of a file of either.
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
    is_path = isinstance(results, str | os.PathLike)
    listed = read_rates(results) if is_path else results  # type: ignore[arg-type]
    chart = _Chart(listed, x, where, labels, bounds, y, by)  # type: ignore[arg-type]
    if ax is not None:
        chart.draw(ax, title, owns_figure=False)
        return ax
    from matplotlib import pyplot

    chart.draw(ax := pyplot.subplots(layout="constrained")[1], title, owns_figure=True)
    return ax


def save_plot(results: list[Result], path: PathLike, title: str | None, **choices: Any) -> None:
    figure = new_figure(7.5, 4.8)
    _Chart(results, **choices).draw(figure.subplots(), title, owns_figure=True)
    save_figure(figure, path)


class _Chart:
    def __init__(
        self,
        results: Iterable[Result],
        x: str | None,
        where: Filter | None,
        labels: Sequence[str] | None,
        bounds: bool,
        y: str = "error_rate",
        by: str | Sequence[str] | None = None,
    ) -> None:
        self._y, self._has_bounds = choice("y", y, tuple(Y_LABELS)), bounds
        drawable = _drawable([results] if isinstance(results, Result) else list(results))
        entries = entries_of(_having(y, [e.result for e in entries_of(drawable, where)]), None)
        self._x = column_for(x, entries) if x else default_x(entries)
        names = [by] if isinstance(by, str) else by
        self._shared, self._curves = curves_of(entries, self._x, y, names)
        self._marks = [mark for marks in self._curves.values() for mark in marks]
        if not self._marks:
            raise ValueError(f"{y} is 0 at every point, which a logarithmic axis cannot show")
        self._names = [", ".join(_describe(label or self._shared[:1])) for label in self._curves]
        if labels is not None:
            labels = [labels] if isinstance(labels, str) else list(labels)
            if len(labels) != len(self._names):
                listed = "; ".join(self._names)
                raise ValueError(
                    f"there are {len(labels)} labels for {len(self._names)} curves: {listed}"
                )
            self._names = list(map(str, labels))

    def draw(self, axes: Axes, title: str | None, owns_figure: bool) -> None:
        looks, curves = self._looks(), list(self._curves.values())
        handles = [
            drawing.draw_curve(axes, *own) for own in zip(curves, looks, self._names, strict=True)
        ]
        if self._has_bounds:
            handles += self._draw_bounds(axes, looks)
        if any(not mark.rate for mark in self._marks):
            handles.append(drawing.add_limit_to_legend(axes))
        if any(mark.failure_rate is not None for mark in self._marks):
            handles.append(drawing.add_miscorrections_to_legend(axes))
        drawing.style_axes(axes, self._x, sorted({m.x for m in self._marks}), self._y)
        axes.set_ylim(self._limits())
        set_title(axes, title, _describe(self._shared))
        place_legend(axes, handles, may_grow=owns_figure)

    def _looks(self) -> list[drawing.Look]:
        """Give each curve a look.

        The checks, counts and estimates of one setting share a colour.
        """
        numbers: dict[Label, int] = {}
        looks, curves = [], list(self._curves.values())
        for place, (label, marks) in enumerate(self._curves.items()):
            setting = tuple(item for item in label if item[0] not in ("check", "method"))
            known, number = dict(self._shared + label), numbers.setdefault(setting, len(numbers))
            above = sum(drawing.hides(marks, earlier) for earlier in curves[:place])
            looks.append(
                drawing.Look(number, known.get("check", "exact"), "method" in known, min(above, 4))
            )
        return looks

    def _draw_bounds(self, axes: Axes, looks: list[drawing.Look]) -> list[Any]:
        colours: dict[tuple[tuple[float, float], ...], set[str]] = {}
        names: set[str] = set()
        for marks, look in zip(self._curves.values(), looks, strict=True):
            if bound := tuple((mark.x, mark.bound) for mark in marks if mark.bound):
                colours.setdefault(bound, set()).add(look.colour)
                names.update(mark.bound_name for mark in marks if mark.bound)
        for bound, own in colours.items():
            colour = own.pop() if len(own) == 1 else "0.3"
            axes.plot(*zip(*bound, strict=True), ":", color=colour, marker="_")
        name = f"{' or '.join(sorted(names, reverse=True))} (1 where trivial)"
        return list(axes.plot([], [], ":", color="0.3", marker="_", label=name)) if names else []

    def _limits(self) -> tuple[float, float]:
        rates = [end for mark in self._marks for end in (*mark.interval, mark.failure_rate) if end]
        floor = min(rates) / 10**_MOST_DECADES_TO_A_BOUND
        rates += [m.bound for m in self._marks if self._has_bounds and m.bound and m.bound >= floor]
        return min(rates) / 2, max(rates) * 2


def _drawable(results: list[Result]) -> list[Result]:
    if strays := [result for result in results if not isinstance(result, Result)]:
        raise TypeError(f"{strays[0]!r:.60} is not a result of sweep, estimate or read_results")
    results = [r for r in results if isinstance(r, Estimate) or r.stats.words]
    kept = [
        r
        for r in results
        if isinstance(r, SweepResult) or (r.interval[1] >= _LEAST_DRAWN and has_figure(r))
    ]
    if left_out := len(results) - len(kept):
        message = (
            f"{left_out} estimates have no figure yet, or are 0 or below {_LEAST_DRAWN:g}, and "
            "cannot be drawn"
        )
        if not kept:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)
    if not kept:
        raise ValueError("there are no results to plot yet")
    return kept


def _having(y: str, results: list[Result]) -> list[Result]:
    kept = [r for r in results if has_value(r.stats if isinstance(r, SweepResult) else r, y)]
    if left_out := len(results) - len(kept):
        cause = "" if y == "words_per_second" else "; it needs a sweep with details"
        message = f"{left_out} of {len(results)} results have no {y}{cause}"
        if not kept:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)
    return kept


def _describe(label: Label) -> list[str]:
    forms = {"check": "{} check", "method": "{}", "family": "{} code", "channel": "{} channel"}
    return [
        forms[name].format(text) if name in forms else f"{printable(name)} = {text}"
        for name, value in label
        for text in [f"{value:.4g}" if _is_long_fraction(value) else shortened(value)]
    ]


def _is_long_fraction(value: Any) -> bool:
    return isinstance(value, float) and len(repr(value)) > _MOST_DIGITS
