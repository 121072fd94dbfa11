"""Tables that choose a code for a target error rate."""

from __future__ import annotations

import itertools
import math
import sys
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from gcgpu._campaign.point import Point
from gcgpu._campaign.simulation import simulate
from gcgpu._codes import Code, CodeFacts, EditCode, family_of
from gcgpu._core.records import record_of
from gcgpu._core.results import Stats
from gcgpu._estimate.estimator import Goal, estimate_point, why_not_served
from gcgpu._estimate.result import Estimate, has_figure, scientific
from gcgpu._progress import reporting
from gcgpu._report import estimate_table, sweep_table
from gcgpu._report.text import WIDTH, aligned, with_prefix

_ROWS_PAST_TARGET = 2
_ENOUGH_FAILURES = 50
_WORDS_PER_TARGET = 30  # expected errors at the target, which tell a rate of half that from it
_LEAST_WORDS, _MOST_WORDS = 10**4, 2**60
_MOST_CASES_PER_READ = 10**8


class Brief(NamedTuple):
    target: float
    max_seconds: float  # for one code
    backend: str
    threads: int | None


def by_parities(points: list[Point], brief: Brief) -> str:
    """Make the table for points that differ in c alone, which rises."""
    code, channel = points[0].code, points[0].channel
    if not CodeFacts(code).corrects(channel):
        return _counted_by_parities(points, brief)
    codes = [point.code for point in points]
    by_bound = next((code for code in codes if code.failure_bound <= brief.target), None)
    estimates: dict[Code, Estimate] = {}
    by_estimate = None
    served = [point for point in points if not why_not_served(point.code, channel)]
    with (progress := estimate_table.EstimateTable(served)).display:
        for point in served:
            if by_estimate and point.code.c > _last_c(codes, by_bound or by_estimate, by_estimate):
                break
            goal = Goal(max_seconds=brief.max_seconds)
            found = estimate_point(point, goal, brief.threads, progress.update)
            estimates[point.code] = found
            if has_figure(found) and found.log10_interval[1] <= math.log10(brief.target):
                by_estimate = by_estimate or point.code

    marks = {"bound": by_bound} | ({"estimate": by_estimate} if estimates else {})
    rows = [
        [
            "c",
            "ell",
            "n",
            "rate",
            "cases",
            "bound",
            *(["estimate", "95% limit"] * bool(estimates)),
            "",
        ]
    ]
    for own in (own for own in codes if own.c <= _last_c(codes, *marks.values())):
        cells = [
            *_cells(own),
            f"{own.cases:,}",
            f"{own.failure_bound:.2e}" if own.failure_bound < 1 else "1",
        ]
        if own in estimates:
            cells += [estimate_table.estimate_text(estimates[own])]
            cells += [
                scientific(estimates[own].log10_interval[1]) if has_figure(estimates[own]) else "-"
            ]
        elif estimates:
            cells += ["-", "-"]
        names = [name for name, marked in marks.items() if marked is own]
        rows.append([*cells, f"<- {'both' if len(names) > 1 else names[0]}" if names else ""])
    return _with_notes(rows, _notes(points, brief.target, marks, list(estimates.values())))


def _last_c(codes: list[Code], *marked: Code | None) -> int:
    return max((code or codes[-1]).c for code in marked) + _ROWS_PAST_TARGET


def _cells(code: Code) -> list[str]:
    return [str(code.c), str(code.ell), str(code.n), f"{code.rate:.4f}"]


def _notes(
    points: list[Point], target: float, marks: dict[str, Code | None], estimates: list[Estimate]
) -> Iterator[str]:
    code, channel, check, _ = points[0].parts
    rough = ", ".join(str(found.code.c) for found in estimates if found.stopped_by != "precision")
    for name, marked in marks.items():
        if marked:
            yield f"By the {name}, the least c for {target:g} is {marked.c}."
        elif name == "estimate" and rough:
            yield "The estimates do not decide which c meets the target; raise --max-seconds."
        else:
            yield (
                f"No c up to {points[-1].code.c} meets the target {target:g} by its {name}; a "
                "larger --ell may."
            )
    yield family_of(code).bound_note
    if not estimates:
        yield f"There is no estimate: {why_not_served(code, channel)}."
        return
    yield f"~ marks an estimate, to 5%, for {channel!r} and the {check} check."
    if rough:
        yield f"It is less precise, or missing, for c = {rough}; `gcgpu estimate` can go further."


def _counted_by_parities(points: list[Point], brief: Brief) -> str:
    counts: dict[Point, Stats] = {}
    for point, stats in _counted(points, brief):
        # Damage outside the model sets a floor that parities do not lower.
        earlier = list(counts.values())[-_ROWS_PAST_TARGET:]
        counts[point] = stats
        if (
            len(earlier) == _ROWS_PAST_TARGET
            and stats.error_interval[1] > earlier[0].error_interval[0]
        ):
            break
    best = _first_under(counts, brief.target)
    rows = [["c", "ell", "n", "rate", *_COUNT_HEADER, ""]]
    for point, stats in counts.items():
        rows.append(
            [*_cells(point.code), *_count_cells(stats), "<- least" if point == best else ""]
        )
    why = (
        f"{points[0].channel!r} can leave the code's model, so no bound holds, and errors were "
        "counted."
    )
    return _with_notes(
        rows, iter([why, _verdict(counts, brief.target, "a larger -w or more --windows")])
    )


def strand_codes(
    bases: int, ws: list[int], zs: list[int], cs: list[int], ells: list[int]
) -> list[Code]:
    """List the codes worth trying, from the highest rate down.

    An empty list leaves a choice open.
    """
    codes: list[Code] = []
    for w, z in itertools.product(ws or (1, 2, 4), zs or range(1, 9)):
        erased = z if w == 1 else 2 * z
        for c in cs or range(erased + 1, erased + 4):
            for ell in ells or range(max(2 * w, 8), 17, 2):
                try:
                    code = EditCode(2 * bases - c * ell, w, z, c, ell=ell, alphabet="dna")
                except ValueError:  # the strand is too short for it, or the field too small
                    continue
                if zs or code.cases <= _MOST_CASES_PER_READ:
                    codes.append(code)
                if not ells:
                    break
    return sorted(codes, key=lambda code: (-code.k, code.cases))


def for_strands(points: list[Point], brief: Brief) -> str:
    counts = dict(_counted(points, brief))
    best = _first_under(counts, brief.target)
    rows = [["k", "w", "z", "c", "rate", *_COUNT_HEADER, "s/read", ""]]
    for point, stats in counts.items():
        record = record_of(point.code)
        seconds = f"{stats.seconds / stats.words:.1e}" if stats.words else "-"
        cells = [*(str(record[name]) for name in "kwzc"), f"{point.code.rate:.2f}"]
        rows.append([*cells, *_count_cells(stats), seconds, "<-" if point == best else ""])
    _, channel, check, _ = points[0].parts
    how = (
        f"Frame errors were counted on {channel!r}, under the {check} check. k is in bits and w in "
        "bases. Times are of the whole simulation, on the "
        f"{next(iter(counts.values())).backend} backend."
    )
    return _with_notes(rows, iter([how, _verdict(counts, brief.target, "shorter strands")]))


_COUNT_HEADER = ["errors/words", "error rate", "95% interval"]


def _counted(points: list[Point], brief: Brief) -> Iterator[tuple[Point, Stats]]:
    """Count errors for each point in turn, up to a little past the first that meets the target."""
    words = min(max(math.ceil(_WORDS_PER_TARGET / brief.target), _LEAST_WORDS), _MOST_WORDS)
    past_target = 0
    with reporting(sys.stderr.isatty(), lambda code: f"counting {code!r}") as report:
        for point in points:
            report(point.code)
            code, channel, check, seed = point.parts
            stats = simulate(
                code,
                channel,
                words,
                seed,
                check=check,
                backend=brief.backend,
                threads=brief.threads,
                max_failures=_ENOUGH_FAILURES,
                max_seconds=brief.max_seconds,
            )
            yield point, stats
            past_target += bool(past_target) or stats.error_interval[1] <= brief.target
            if past_target > _ROWS_PAST_TARGET:
                return


def _count_cells(stats: Stats) -> list[str]:
    errors, (low, high) = stats.failures + stats.miscorrections, stats.error_interval
    interval = f"[{f'{low:.1e}' if low else 0}, {high:.1e}]"
    words = f"{stats.words:,}" if stats.words < 10**6 else with_prefix(stats.words)
    return [f"{errors}/{words}", sweep_table.rate_text(stats), interval]


def _first_under(counts: dict[Point, Stats], target: float) -> Point | None:
    return next((point for point, own in counts.items() if own.error_interval[1] <= target), None)


def _verdict(counts: dict[Point, Stats], target: float, remedy: str) -> str:
    if best := _first_under(counts, target):
        return f"The highest rate that is shown to meet {target:g} is that of {best.code!r}."
    if any(stats.error_interval[0] <= target for stats in counts.values()):
        return (
            f"The counts do not decide which code meets {target:g}; raise --max-seconds or "
            "--target."
        )
    return f"None of these meets the target {target:g}; {remedy} may."


def _with_notes(rows: list[list[str]], notes: Iterator[str]) -> str:
    return "\n".join([aligned(rows), *(textwrap.fill(note, WIDTH) for note in notes)])
