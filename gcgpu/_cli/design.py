"""The `design` command."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from gcgpu._campaign.simulation import Point
from gcgpu._channels import Channel
from gcgpu._cli.channel_options import ChannelOptions
from gcgpu._cli.options import (
    CheckName,
    CodeOptions,
    Seed,
    Threads,
    checks,
    only,
    seed_from,
    text_option,
)
from gcgpu._codes import Code, family_for
from gcgpu._codes.parameters import MAX_C
from gcgpu._rare.estimator import Goal, estimate_point, why_not_served
from gcgpu._rare.result import Estimate
from gcgpu._report.estimate_table import EstimateTable, estimate_text
from gcgpu._report.text import aligned

ROWS_PAST_TARGET = 2


def design(
    flags: CodeOptions,
    damage: ChannelOptions,
    target: Annotated[
        float,
        text_option("--target", metavar="RATE", help="The failure probability to stay under."),
    ] = 1e-9,
    check: CheckName = "exact",
    seed: Seed = "0",
    max_seconds: Annotated[
        float, text_option("--max-seconds", metavar="S", help="The most for one estimate.")
    ] = 10.0,
    threads: Threads = None,
) -> None:
    """List the codes for each c, and mark the least that meets the target: by its bound, and by
    the upper end of its estimated rate. The estimate is for w deletions or edits, unless you
    give a channel.

    \b
    Example:
      gcgpu design -k 1024 -w 10 --target 1e-9
    """
    if not 0 < target < 1:
        raise ValueError(f"--target {target} must lie between 0 and 1, as 1e-9 does")
    if flags.c is not None:
        raise ValueError("design goes through every c; leave out -c")
    codes = _codes_by_c(flags)
    channel = only(damage.channels(codes[0]._model), "channel")
    setting = channel, only(checks(check), "check"), seed_from(seed)
    points = [Point(code, *setting) for code in codes if not why_not_served(code, channel)]
    by_bound = next((code for code in codes if code.failure_bound <= target), None)
    estimates: dict[Code, Estimate] = {}
    by_estimate = None
    with EstimateTable(points) as progress:
        for point in points:
            if by_estimate and point.code.c > _last_c(codes, by_bound or by_estimate, by_estimate):
                break
            found = estimate_point(point, Goal(max_seconds=max_seconds), threads, progress.update)
            estimates[point.code] = found
            if by_estimate is None and found.log10_interval[1] <= math.log10(target):
                by_estimate = point.code

    marks = {"bound": by_bound} | ({"estimate": by_estimate} if estimates else {})
    shown = [code for code in codes if code.c <= _last_c(codes, *marks.values())]
    header = ["c", "ell", "n", "rate", "redundancy", "cases/word", *marks, ""]
    print(aligned([header, *(_row(code, estimates, marks) for code in shown)]))
    for name in (name for name, code in marks.items() if code is None):
        print(f"No c up to {codes[-1].c} meets the target {target:g} by its {name}; ", end="")
        print("a larger --ell may.")
    print(*_notes(codes[0], channel, list(estimates.values())), sep="\n")


def _last_c(codes: list[Code], *marked: Code | None) -> int:
    return max((code or codes[-1]).c for code in marked) + ROWS_PAST_TARGET


def _row(code: Code, estimates: dict[Code, Estimate], marks: dict[str, Code | None]) -> list[str]:
    cells = [str(code.c), str(code.ell), str(code.n), f"{code.rate:.4f}", str(code.redundancy)]
    cells += [f"{code.cases:,}", f"{code.failure_bound:.2e}" if code.failure_bound < 1 else "1"]
    if estimates:
        cells.append(estimate_text(estimates[code]) if code in estimates else "-")
    names = " and the ".join(name for name, marked in marks.items() if marked is code)
    return [*cells, f"<- least c by the {names}" if names else ""]


def _notes(code: Code, channel: Channel, estimates: list[Estimate]) -> Iterator[str]:
    yield code._bound_note
    if not estimates:
        yield f"There is no estimate: {why_not_served(code, channel)}."
        return
    yield f"~ marks an estimate, to 5%, for {channel!r} and the {estimates[0].check} check."
    if rough := [str(found.code.c) for found in estimates if found.stopped_by != "precision"]:
        yield f"It is less precise for c = {', '.join(rough)}; `gcgpu estimate` can go further."


def _codes_by_c(flags: CodeOptions) -> list[Code]:
    options = only(flags.each(), "code")
    least = family_for(options)._least_c(options)
    codes = [only(replace(flags, c=str(least)).codes(), "code")]
    for c in range(least + 1, MAX_C + 1):
        try:
            codes += replace(flags, c=str(c)).codes()
        except ValueError:  # the field has no room for more parities
            break
    return codes
