"""The paper's simulations (Section VI), run again and set beside its numbers."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from gcgpu._campaign.point import Point
from gcgpu._campaign.results import SweepResult
from gcgpu._campaign.table import rate_text
from gcgpu._channels import LocalizedChannel
from gcgpu._codes import LocalizedCode
from gcgpu._core.arguments import Check, PathLike
from gcgpu._core.results import Stats
from gcgpu._estimate.result import Estimate
from gcgpu._estimate.table import estimate_text
from gcgpu._report.drawing import Look, add_limit_to_legend, draw_curve, style_axes
from gcgpu._report.figures import new_figure, save_figure
from gcgpu._report.marks import Y_LABELS, mark_of
from gcgpu._terminal.text import WIDTH, fitted

RUNS = 10**5
CHECKS: tuple[Check, ...] = ("paper", "exact")
FRACTIONS = (0.5, 0.75, 1.0)
SIGNIFICANCE = 0.001

# Failure rates by c and k, at 0.5w, 0.75w and w deletions.
PUBLISHED: dict[int, dict[int, tuple[float, float, float]]] = {
    3: {
        128: (9.06e-3, 3.19e-2, 4.19e-2),
        256: (5.06e-3, 2.43e-2, 4.11e-2),
        512: (3.81e-3, 2.36e-2, 3.96e-2),
        1024: (2.35e-3, 2.34e-2, 3.75e-2),
        2048: (2.09e-3, 2.28e-2, 3.59e-2),
        4096: (9.7e-4, 1.31e-2, 3.36e-2),
    },
    4: {
        128: (7e-5, 2.3e-4, 2.7e-4),
        256: (3e-5, 6e-5, 1.3e-4),
        512: (1e-5, 3e-5, 8e-5),
        1024: (1e-5, 3e-5, 5e-5),
        2048: (0, 0, 3e-5),
        4096: (0, 0, 0),
    },
    5: dict.fromkeys((128, 256, 512, 1024, 2048, 4096), (0, 0, 0)),
}


class Cell(NamedTuple):
    code: LocalizedCode
    fraction: float
    published: float

    @property
    def channel(self) -> LocalizedChannel:
        return LocalizedChannel(self.code.w, math.ceil(self.fraction * self.code.w))

    @property
    def column(self) -> str:
        return "w" if self.fraction == 1 else f"{self.fraction}w"


class Comparison(NamedTuple):
    cell: Cell
    paper: Stats
    exact: Stats
    estimates: dict[str, Estimate]  # by check, if there are any

    @property
    def differs(self) -> bool:
        """Compare with the paper by Fisher's exact test, which allows for error on both sides."""
        from scipy.stats import fisher_exact

        theirs, ours = round(self.cell.published * RUNS), self.paper.failures
        counts = [[theirs, RUNS - theirs], [ours, self.paper.words - ours]]
        return bool(fisher_exact(counts).pvalue < SIGNIFICANCE)


def cells() -> list[Cell]:
    return [
        Cell(LocalizedCode(k, c=c), fraction, rate)
        for c, table in PUBLISHED.items()
        for k, rates in table.items()
        for fraction, rate in zip(FRACTIONS, rates, strict=True)
    ]


def points(seed: int) -> list[Point]:
    return [Point(cell.code, cell.channel, check, seed) for cell in cells() for check in CHECKS]


def compare(results: list[SweepResult], estimates: list[Estimate]) -> list[Comparison]:
    stats = {(result.code, result.channel, result.check): result.stats for result in results}
    return [
        Comparison(
            cell,
            stats[cell.code, cell.channel, "paper"],
            stats[cell.code, cell.channel, "exact"],
            {e.check: e for e in estimates if (e.code, e.channel) == (cell.code, cell.channel)},
        )
        for cell in cells()
    ]


def report(comparisons: list[Comparison]) -> str:
    parts = []
    for c in PUBLISHED:
        own = [comparison for comparison in comparisons if comparison.cell.code.c == c]
        header = ["k", "deletions", "R", "bound", "published", "paper check", "exact check"]
        header += [f"~{check}" for check in own[0].estimates]
        table = fitted([header, *map(_row, own)], 2, optional=("bound", "R"))
        parts.append(f"c = {c}, {own[0].paper.words:,} words per cell\n{table}")
    findings = (
        textwrap.fill(text, WIDTH, subsequent_indent="    ") for text in _findings(comparisons)
    )
    return "\n\n".join([*parts, "\n".join(findings)])


def _row(comparison: Comparison) -> list[str]:
    cell, paper, exact, estimates = comparison
    return [
        str(cell.code.k),
        f"{cell.column} = {cell.channel.deletions}",
        f"{cell.code.rate:.2f}",
        f"{cell.code.failure_bound:.2g}",
        ("*" if comparison.differs else "") + (f"{cell.published:.2e}" if cell.published else "0"),
        rate_text(paper),
        rate_text(exact),
        *map(estimate_text, estimates.values()),
    ]


def _findings(comparisons: list[Comparison]) -> Iterator[str]:
    differing = [comparison for comparison in comparisons if comparison.differs]
    yield "< marks a 95% upper limit where no word failed. Fractions of w are rounded up."
    if comparisons[0].estimates:
        yield "~ marks an estimate: its failures were forced and weighted, not counted."
    yield (
        f"* marks the {len(differing)} of {len(comparisons)} cells where the published rate and "
        f"the paper check differ (Fisher's test, p < {SIGNIFICANCE})."
    )
    groups: dict[tuple[int, str], list[str]] = {}
    for cell, paper, *_ in differing:
        ratio = f"{paper.failure_rate / cell.published:.2f}" if cell.published else "published 0"
        groups.setdefault((cell.code.c, cell.column), []).append(f"{ratio} (k = {cell.code.k})")
    for (c, column), ratios in sorted(groups.items()):
        yield f"  c = {c}, {column} deletions, measured / published: {', '.join(ratios)}"
    strongest = sum((row.paper for row in comparisons if row.cell.code.c == 5), Stats())
    yield (
        f"At c = 5 the paper saw no failure in {RUNS:,} runs per cell; here the paper check has "
        f"{strongest.failures} in {strongest.words:,} words over all cells."
    )
    wrong = sum(row.paper.miscorrections + row.exact.miscorrections for row in comparisons)
    yield f"Miscorrections: {wrong}."


def draw(comparisons: list[Comparison], path: PathLike) -> None:
    """Draw the comparison, with estimates if there are any, as counts show nothing at c = 5."""
    is_estimate = bool(comparisons[0].estimates)
    shown = (3, 4, 5) if is_estimate else (3, 4)
    figure = new_figure(10, 5)
    panels = figure.subplots(1, len(shown), sharey=True)
    for c, axes in zip(shown, panels, strict=True):
        for number, fraction in enumerate(FRACTIONS):
            own = [
                row for row in comparisons if (row.cell.code.c, row.cell.fraction) == (c, fraction)
            ]
            colour, column = f"C{number}", own[0].cell.column
            for check in CHECKS:
                figures = [row.estimates.get(check) or getattr(row, check) for row in own]
                marks = list(map(mark_of, PUBLISHED[c], figures))
                label = f"{check} check{', estimated' if is_estimate else ''}, {column} deletions"
                aside = number * (check == "exact")  # those curves nearly coincide
                draw_curve(axes, marks, Look(number, check, is_estimate, aside), label)
            rates = [row.cell.published or math.nan for row in own]
            label = f"published, {column} deletions"
            axes.plot(list(PUBLISHED[c]), rates, "x", color=colour, markersize=8, label=label)
        style_axes(axes, "k", list(PUBLISHED[c]), Y_LABELS["error_rate"])
        axes.set_title(f"c = {c}, w = log2 k")
        axes.label_outer()
    if not is_estimate:
        add_limit_to_legend(panels[1])
        panels[1].legend(handles=panels[1].lines[-1:], loc="upper right", fontsize="small")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=3, fontsize="small", handlelength=3
    )
    save_figure(figure, path)
