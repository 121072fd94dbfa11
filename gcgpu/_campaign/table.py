"""The table of a sweep: live on a terminal, plain lines elsewhere."""

from __future__ import annotations

import time
from typing import Any

from gcgpu._campaign.parameters import PointColumns
from gcgpu._campaign.point import Point
from gcgpu._campaign.runner import Plan
from gcgpu._campaign.simulation import time_limit
from gcgpu._codes import CodeFacts
from gcgpu._core.results import Stats
from gcgpu._terminal.progress import Display, above_a_bar
from gcgpu._terminal.text import aligned, duration, fitted, with_prefix

_MOVED_BELOW = (
    *("miscorrected", "backend", "bound", "95% interval", "words/s", "left", "bit error rate"),
)


def rate_text(stats: Stats) -> str:
    """Spell the rate of failures and miscorrections, or its upper limit if there are none."""
    if not stats.words:
        return "-"
    return f"{stats.error_rate:.2e}" if stats.error_rate else f"<{stats.error_interval[1]:.2e}"


def interval_text(stats: Stats) -> str:
    low, high = stats.error_interval
    return f"[{f'{low:.2e}' if low else 0}, {high:.2e}]" if stats.words else "-"


class SweepTable:
    """With its `display` open, pass `update` to the runner. Draws on standard error."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._columns = PointColumns(plan.points)
        self._totals: dict[Point, Stats] = {}
        self._speeds: dict[Point, float] = {}
        self._current: Point | None = None
        self._began = time.monotonic()
        self._fresh_words = 0
        self.display = Display(self._line, self._picture, logs=True)

    def update(self, point: Point, total: Stats, fresh_words: int) -> None:
        now = time.monotonic()
        if point != self._current:
            self._current, self._began, self._fresh_words = point, now, 0
        self._totals[point] = total
        self._fresh_words += fresh_words
        if self._fresh_words:
            self._speeds[point] = self._fresh_words / (now - self._began)
        self.display.update(point)

    def text(self) -> str:
        """Give the table of the points that have been reached."""
        rows = [self._header(False), *(self._row(point, False) for point in self._totals)]
        movable = "backend", "bound", "miscorrected", "words"
        return fitted(rows, len(self._columns.names), movable, ("words/s", "backend", "bound"))

    def _line(self, point: Point) -> str:
        cells = zip(self._header(True), self._row(point, True), strict=True)
        return ", ".join(f"{name} {value}" for name, value in cells)

    def _picture(self, current: Point, console: Any) -> Any:
        from rich.table import Column, Table
        from rich.text import Text

        shown = list(self._totals)[-max(console.height - 5, 1) :]
        rows = [self._header(True), *(self._row(point, True) for point in shown)]
        # What a narrow terminal has no room for goes below, for the current point only.
        notes = [f"point {len(self._totals)} of {len(self._columns)}"]
        for name in _MOVED_BELOW:
            if name in rows[0] and len(aligned(rows).partition("\n")[0]) > console.width:
                moved = rows[0].index(name)
                notes.append(f"{name} {rows[-1][moved]}")
                rows = [row[:moved] + row[moved + 1 :] for row in rows]
        total = self._totals[current]
        done = len(self._totals) - 1 + total.words / max(total.words + self._words_left(total), 1)
        columns = (Column(name, justify="right", no_wrap=True) for name in rows[0])
        table = Table(*columns, box=None, pad_edge=False)
        for row in rows[1:]:
            table.add_row(*map(Text, row))
        return above_a_bar(console, done, len(self._columns), table, ", ".join(notes))

    def _header(self, is_running: bool) -> list[str]:
        counts = ["words", "failures", "miscorrected", "error rate", "95% interval", "bound"]
        counts += ["bit error rate"] * self._plan.details
        names = [*self._columns.names, *counts, "words/s", "backend"]
        return [*names, "left"] if is_running else names

    def _row(self, point: Point, is_running: bool) -> list[str]:
        total, speed = self._totals[point], self._speeds.get(point)
        bound = CodeFacts(point.code).bound_under(point.channel)
        cells = [
            *self._columns.cells(point),
            *(f"{count:,}" for count in (total.words, total.failures, total.miscorrections)),
            rate_text(total),
            interval_text(total),
            "-" if bound is None else f"{bound:.2g}",
            *[f"{total.bit_error_rate:.2e}" if total.words else "-"] * self._plan.details,
            with_prefix(speed) if speed else "-",
            total.backend or "-",
        ]
        if not is_running:
            return cells
        if not speed or point != self._current:
            return [*cells, "-"]
        allowed = time_limit(self._plan.max_seconds) - (time.monotonic() - self._began)
        return [*cells, duration(min(self._words_left(total) / speed, max(allowed, 0)))]

    def _words_left(self, total: Stats) -> float:
        to_limit = self._plan.rule.after(total).words_to_go(total)
        return max(min(self._plan.words - total.words, to_limit), 0)
