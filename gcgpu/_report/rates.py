"""Error rates as a picture."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from gcgpu._campaign.parameters import shortened
from gcgpu._campaign.results import SweepResult
from gcgpu._core.arguments import choice, printable
from gcgpu._estimate.result import Estimate, has_figure
from gcgpu._report import drawing
from gcgpu._report.curves import Filter, Label, Result, column_for, curves_of, default_x, entries_of
from gcgpu._report.marks import Y_LABELS, has_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DECADES_TO_A_BOUND = 12  # below the data; a bound further down leaves the picture
_MOST_DIGITS = 12  # more come from arithmetic, as in numpy.logspace, and not from the user
_LEAST_DRAWN = 1e-290


class RateChart:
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
        by = [by] if isinstance(by, str) else by
        self._shared, self._curves = curves_of(entries, self._x, y, by)
        self._marks = [mark for marks in self._curves.values() for mark in marks]
        if not self._marks:
            raise ValueError(f"{y} is 0 at every point, which a logarithmic axis cannot show")
        names = [", ".join(_describe(label or self._shared[:1])) for label in self._curves]
        self._names, self.shared = drawing.labelled(names, labels), _describe(self._shared)

    def draw(self, axes: Axes, owns_figure: bool) -> list[Any]:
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
        drawing.style_axes(axes, self._x, sorted({m.x for m in self._marks}), Y_LABELS[self._y])
        axes.set_ylim(self._limits())
        return handles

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
        warnings.warn(message, stacklevel=5)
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
        warnings.warn(message, stacklevel=5)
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
