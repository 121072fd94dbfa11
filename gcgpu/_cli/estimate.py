"""The `estimate` command."""

from __future__ import annotations

from typing import Annotated

from gcgpu._campaign.point import Point
from gcgpu._cli.channel_options import ChannelOptions, pairs
from gcgpu._cli.console import say
from gcgpu._cli.options import (
    CheckName,
    CodeOptions,
    Seed,
    Threads,
    checks,
    items,
    seed_from,
    text_option,
    whole_number,
)
from gcgpu._estimate.estimator import Goal
from gcgpu._estimate.grid import estimate_grid
from gcgpu._estimate.table import RANDOM_MESSAGES, EstimateTable


def estimate(
    flags: CodeOptions,
    damage: ChannelOptions,
    precision: Annotated[
        str,
        text_option(
            "--precision",
            metavar="SHARE",
            help="Stop a point when its 95% interval is this close, as in 0.05 or 5%.",
        ),
    ] = "0.05",
    max_samples: Annotated[
        str, text_option("--max-samples", metavar="N", help="Or after this many samples.")
    ] = "1e7",
    max_seconds: Annotated[
        float | None, text_option("--max-seconds", metavar="S", help="Or after about this long.")
    ] = None,
    check: CheckName = "exact",
    seed: Seed = "0",
    threads: Threads = None,
    output: Annotated[
        str | None,
        text_option(
            "-o", "--output", metavar="FILE", help="A CSV to add estimates to, and to resume from."
        ),
    ] = None,
) -> None:
    """Estimate failure rates that are too small to count. Lists of values make a grid.

    It serves the paper's codes and the edit code with one window, for damage inside their model
    and uniformly random messages. It runs on the CPU.

    \b
    Examples:
      gcgpu estimate -k 1024 -c 6 --deletions w
      gcgpu estimate -k 1024 --windows 2 -c 7,8 --check exact,paper
      gcgpu estimate --code edit -k 256,1024 -c 4,5,6 --edits 1-w -o estimates.csv
    """
    seeds = [seed_from(one) for one in items(seed)]
    points = [Point(*values) for values in pairs(flags, damage, checks(check), seeds)]
    goal = Goal(_share(precision), whole_number("--max-samples", max_samples), max_seconds)
    table = EstimateTable(points)
    try:
        with table.display:
            found = estimate_grid(points, goal, threads, output, table.update)
    except (KeyboardInterrupt, SystemExit):
        print(table.text())
        if output:
            say(f"the same command goes on after the last point in {output}")
        raise
    print(table.text())
    say(RANDOM_MESSAGES)
    if limits := sorted({result.stopped_by for result in found} - {"precision"}):
        flags_to_raise = " or ".join(f"--max-{limit}" for limit in limits)
        say(f"not every point reached the precision; to go further, raise {flags_to_raise}")


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ValueError(f"--precision {text!r} is not a share, such as 0.05 or 5%") from None
