"""The `design` command."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from gcgpu._campaign.point import Point
from gcgpu._cli.channel_options import ChannelOptions
from gcgpu._cli.families import code_for
from gcgpu._cli.options import (
    CodeOptions,
    RunOptions,
    Seed,
    checks,
    only,
    seed_from,
    text_option,
    whole_option,
)
from gcgpu._codes import MAX_C, Code, CodeFacts, Model
from gcgpu._core.arguments import positive
from gcgpu._design.strands import strand_codes
from gcgpu._design.tables import for_message, for_strands
from gcgpu._design.trials import Brief
from gcgpu._terminal.progress import reporting

_LONGER_BLOCKS = 32  # bits beyond the default, up to which ell is searched


def design(
    flags: CodeOptions,
    damage: ChannelOptions,
    run: RunOptions,
    bases: Annotated[
        int | None,
        whole_option("--bases", help="Choose k, w, z and c for strands of N bases."),
    ] = None,
    target: Annotated[
        float | None,
        text_option(
            "--target",
            metavar="RATE",
            help="The error rate to stay under: 1e-9; 1e-3 with --bases.",
        ),
    ] = None,
    check: Annotated[
        str | None,
        text_option("--check", metavar="NAME", help="exact if omitted; nearest with --bases."),
    ] = None,
    seed: Seed = "0",
    max_seconds: Annotated[
        float,
        text_option(
            "--max-seconds",
            metavar="S",
            help="The most for one code; with one window, under twice that in all.",
        ),
    ] = 10.0,
) -> None:
    """Find the code with the fewest extra bits whose 95% interval lies under the target.

    It searches c and ell, for w deletions or edits unless you give a channel. Inside the code's
    model it estimates the rate; outside, it counts errors. The messages are uniformly random.

    \b
    Examples:
      gcgpu design -k 1024 -w 10 --target 1e-9
      gcgpu design --bases 110 --p-edit 0.002 --target 1e-2
    """
    if target is None:
        target = 1e-9 if bases is None else 1e-3
    if not 0 < target < 1:
        raise ValueError(f"--target {target} must lie between 0 and 1, as 1e-9 does")
    if bases is None:
        codes = _codes_for_message(flags)
        model = CodeFacts(codes[0]).model
    else:
        codes = _codes_for_strands(flags, damage, bases)
        model = Model("edit", 1, 1, alphabet="dna")
    channel = only(damage.channels(model), "channel")
    chosen_check = only(checks(check or ("exact" if bases is None else "nearest")), "check")
    first = Point(codes[0], channel, chosen_check, seed_from(seed))
    with reporting(sys.stderr.isatty(), lambda code: f"trying {code!r}") as report:
        brief = Brief(
            target, positive("--max-seconds", max_seconds), run.backend, run.threads, report
        )
        if bases is None:
            text = for_message(codes, first, brief)
        else:
            text = for_strands([replace(first, code=code) for code in codes], brief)
    print(text)


def _codes_for_message(flags: CodeOptions) -> list[Code]:
    if flags.c is not None:
        raise ValueError("design goes through every c; leave out -c")
    if flags.k is None:
        raise ValueError("the code is not given; add -k, as in -k 1024, or --bases, for DNA")
    options, codes = only(flags.each(), "code"), []
    for c in range(2, MAX_C + 1):
        # Too few parities, a field too small, or too many cases rule a code out.
        with suppress(ValueError):
            usual = code_for({**options, "c": c})
            for ell in [usual.ell] if flags.ell else range(2, usual.ell + _LONGER_BLOCKS + 1):
                with suppress(ValueError):
                    codes.append(code_for({**options, "c": c, "ell": ell}))
    return codes or flags.codes()  # which then names the fault


def _codes_for_strands(flags: CodeOptions, damage: ChannelOptions, bases: int) -> list[Code]:
    others = replace(flags, w=None, windows=None, c=None, ell=None, family=None, alphabet=None)
    if others != CodeOptions() or {flags.family, flags.alphabet} - {None, "edit", "dna"}:
        raise ValueError(
            "--bases chooses an edit code for DNA; only -w, --windows, -c and --ell go with it"
        )
    if damage == ChannelOptions():
        raise ValueError("--bases needs the channel, as in --p-edit 0.01")
    lists = flags.lists()
    given = [
        [own for own in lists[name] if own is not None] for name in ("w", "windows", "c", "ell")
    ]
    if not (codes := strand_codes(bases, *given)):
        raise ValueError(
            f"no code has strands of {bases} bases with these options; try --bases 110"
        )
    return codes
