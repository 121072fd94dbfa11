"""The table of estimates, and their progress."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from gcgpu._campaign.parameters import PointColumns
from gcgpu._campaign.point import Point, point_of
from gcgpu._estimate.result import Estimate, has_figure, precision_of, scientific
from gcgpu._terminal.progress import Display, above_a_bar
from gcgpu._terminal.text import fitted

RANDOM_MESSAGES = (
    "These rates are for uniformly random messages. Other data can fail far more often, unless you "
    "XOR it with a random mask first."
)


def estimate_text(estimate: Estimate) -> str:
    """Spell an estimate with a tilde, unlike a count. If no sample has scored, give its limit."""
    value, (low, high) = estimate.log10_failure_rate, estimate.log10_interval
    if not has_figure(estimate):
        return "-"
    if value > float("-inf"):
        return f"~{scientific(value)}"
    return "0" if low == high else f"<{scientific(high)}"


def interval_text(estimate: Estimate) -> str:
    low, high = map(scientific, estimate.log10_interval)
    return f"[{low}, {high}]" if has_figure(estimate) else "-"


def _precision_text(estimate: Estimate) -> str:
    return f"{precision_of(estimate):.1%}" if precision_of(estimate) < 10 else "-"


class EstimateTable:
    """With its `display` open, pass it each estimate, finished or not. Draws on standard error."""

    def __init__(self, points: Iterable[Point]) -> None:
        self._columns = PointColumns(points)
        self._latest: dict[Point, Estimate] = {}
        self.display = Display(self._line, self._picture, logs=True)

    def update(self, estimate: Estimate) -> None:
        self._latest[point_of(estimate)] = estimate
        self.display.update(estimate)

    def _line(self, estimate: Estimate) -> str:
        return (
            f"point {len(self._latest)} of {len(self._columns)}, samples {estimate.samples:,}, "
            f"estimate {estimate_text(estimate)}, precision {_precision_text(estimate)}"
        )

    def _picture(self, estimate: Estimate, console: Any) -> Any:
        return above_a_bar(console, len(self._latest) - 1, len(self._columns), self._line(estimate))

    def text(self) -> str:
        figures = ["samples", "estimate", "95% interval", "precision", "bound", "seconds"]
        rows = [self._row(point, estimate) for point, estimate in self._latest.items()]
        return fitted(
            [[*self._columns.names, *figures, "stopped by"], *rows],
            len(self._columns.names),
            ("stopped by", "bound", "samples"),
        )

    def _row(self, point: Point, estimate: Estimate) -> list[str]:
        return [
            *self._columns.cells(point),
            f"{estimate.samples:,}",
            estimate_text(estimate),
            interval_text(estimate),
            _precision_text(estimate),
            f"{point.code.failure_bound:.2g}",
            f"{estimate.seconds:.1f}",
            estimate.stopped_by or "interrupt",
        ]
