"""The answers of `design`, as text."""

from __future__ import annotations

import math
import textwrap
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gcgpu._campaign.point import Point
from gcgpu._campaign.table import rate_text
from gcgpu._codes import Code, CodeFacts, family_of
from gcgpu._core.records import record_of
from gcgpu._core.results import Stats
from gcgpu._design.search import Outcome, by_cost, cheapest
from gcgpu._design.trials import FINE, Brief, Trial, by_bound, counted, narrower, tried
from gcgpu._estimate.estimator import why_not_served
from gcgpu._estimate.result import Estimate
from gcgpu._estimate.table import RANDOM_MESSAGES, estimate_text, interval_text
from gcgpu._terminal.text import WIDTH, aligned, with_prefix

_ROWS_PAST_TARGET = 2
_CODES_IN_TIME = 1.8  # a search for one window takes as long as so many codes may
_COUNT_HEADER = ["errors/words", "error rate", "95% interval"]


def for_message(codes: Sequence[Code], point: Point, brief: Brief) -> str:
    """The codes differ in c and ell alone. The point has their channel, check and seed."""
    facts = CodeFacts(codes[0])
    is_quick, is_inside = facts.model.windows == 1, facts.corrects(point.channel)
    no_estimate = why_not_served(codes[0], point.channel) if is_inside else ""
    deadline = time.monotonic() + (_CODES_IN_TIME * brief.max_seconds if is_quick else math.inf)

    def try_out(code: Code, *precision: float) -> Trial | None:
        seconds = min(deadline - time.monotonic(), brief.max_seconds)
        own = replace(point, code=code), brief._replace(max_seconds=seconds)
        return tried(*own, *precision) if seconds > 0 else None

    found = cheapest(codes, brief.target, by_bound if no_estimate else try_out)
    trials = {trial.code: trial for trial in found.trials}
    if (best := found.best) and isinstance(best.evidence, Estimate):
        finer = try_out(best.code, FINE)
        if finer and finer.meets(brief.target):
            trials[best.code] = narrower(best, finer)
    header = ["bound", "estimate", "95% interval"] if is_inside else _COUNT_HEADER
    rows = [["c", "ell", "extra bits", "rate", *header, ""]]
    for code in sorted(trials, key=lambda code: (code.redundancy, code.c)):
        cells = [*map(str, (code.c, code.ell, code.redundancy)), f"{code.rate:.4f}"]
        rows.append([*cells, *_figures(trials[code]), "<-" if best and code == best.code else ""])
    notes = list(_verdict(found, brief.target, is_inside))
    if not is_inside:
        notes.append(f"{point.channel!r} can leave the code's model, so errors were counted.")
    elif no_estimate:
        notes.append(f"This goes by the bound alone: {no_estimate}.")
    else:
        notes.append(f"~ marks an estimate for {point.channel!r} and the {point.check} check.")
        if sure := next((c for c in by_cost(codes) if c.failure_bound <= brief.target), None):
            notes.append(f"The bound asks for {sure.redundancy} extra bits, with {_flags(sure)}.")
    return _with_notes(rows, [*notes, *[family_of(codes[0]).bound_note] * is_inside])


def _flags(code: Code) -> str:
    return f"c={code.c} and ell={code.ell}"


def _verdict(found: Outcome, target: float, is_inside: bool) -> Iterator[str]:
    if found.best:
        code = found.best.code
        yield f"The cheapest code shown to meet {target:g} has {code.redundancy} extra bits:"
        yield repr(code)
        if code.ell != CodeFacts(code).defaults["ell"]:
            yield f"Pass ell={code.ell}, as that is not the default."
    elif found.is_out_of_reach:
        remedy = "" if is_inside else "; a larger -w or more --windows may"
        yield f"None of these meets the target {target:g}, and more bits will not{remedy}."
    else:
        yield f"These trials do not decide which code meets {target:g}; raise --max-seconds."
    if found.unsettled:
        listed = "; ".join(map(_flags, by_cost(found.unsettled)[:6]))
        yield f"Cheaper codes were too close to call, or not reached in time: {listed}."


def _figures(trial: Trial) -> list[str]:
    if isinstance(found := trial.evidence, Stats):
        return _count_cells(found)
    bound = f"{trial.code.failure_bound:.2e}" if trial.code.failure_bound < 1 else "1"
    if found is None:
        return [bound, "-", "-"]
    return [bound, estimate_text(found), interval_text(found)]


def for_strands(points: Sequence[Point], brief: Brief) -> str:
    """Count errors for each point in turn, up to a little past the first that meets the target."""
    rows = [["k", "w", "z", "c", "rate", *_COUNT_HEADER, "s/read", ""]]
    best, is_open, past_target, backend = None, False, 0, ""
    for point in points:
        trial, record = counted(point, brief), record_of(point.code)
        stats = trial.evidence
        assert isinstance(stats, Stats)
        backend = stats.backend
        best = best or (point.code if trial.meets(brief.target) else None)
        is_open |= not trial.misses(brief.target)
        seconds = f"{stats.seconds / stats.words:.1e}" if stats.words else "-"
        cells = [*(str(record[name]) for name in "kwzc"), f"{point.code.rate:.2f}"]
        rows.append([*cells, *_count_cells(stats), seconds, "<-" if point.code is best else ""])
        if (past_target := past_target + bool(best)) > _ROWS_PAST_TARGET:
            break
    how = (
        f"Frame errors were counted on {point.channel!r}, under the {point.check} check. k is in "
        f"bits and w in bases. Times are of the whole simulation, on the {backend} backend."
    )
    if best:
        verdict = f"The highest rate that is shown to meet {brief.target:g} is that of {best!r}."
    elif is_open:
        verdict = (
            f"The counts do not decide which code meets {brief.target:g}; raise --max-seconds."
        )
    else:
        verdict = f"None of these meets the target {brief.target:g}; shorter strands may."
    return _with_notes(rows, [how, verdict])


def _count_cells(stats: Stats) -> list[str]:
    errors, (low, high) = stats.failures + stats.miscorrections, stats.error_interval
    interval = f"[{f'{low:.1e}' if low else 0}, {high:.1e}]"
    words = f"{stats.words:,}" if stats.words < 10**6 else with_prefix(stats.words)
    return [f"{errors}/{words}", rate_text(stats), interval]


def _with_notes(rows: list[list[str]], notes: list[str]) -> str:
    filled = (textwrap.fill(note, WIDTH) for note in (*notes, RANDOM_MESSAGES))
    return "\n".join([aligned(rows), *filled])
