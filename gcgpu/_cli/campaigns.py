"""Commands that measure failure rates and work with the results."""

from __future__ import annotations

import math
import os
from typing import Annotated, Any

from typer import Argument, Option

from gcgpu._bench.run_file import is_json, read_run
from gcgpu._campaign import failures, results
from gcgpu._campaign.point import Point
from gcgpu._campaign.results import SweepResult
from gcgpu._campaign.runner import Plan, run_plan
from gcgpu._campaign.stopping import StoppingRule
from gcgpu._campaign.table import SweepTable
from gcgpu._cli.channel_options import ChannelOptions, pairs
from gcgpu._cli.console import say
from gcgpu._cli.options import (
    CheckName,
    ClusterOptions,
    CodeOptions,
    RunOptions,
    Seed,
    WordCount,
    checks,
    items,
    optional_number,
    seed_from,
    text_option,
    whole_number,
)
from gcgpu._core.arguments import MAX_WORD_INDEX
from gcgpu._estimate import rows as estimates
from gcgpu._estimate.estimator import Goal
from gcgpu._estimate.grid import estimate_grid
from gcgpu._estimate.table import EstimateTable
from gcgpu._formats.output import refuse_overwriting
from gcgpu._formats.table import write_table
from gcgpu._jobs.cluster.workers import LostSchedulerError
from gcgpu._report import paper
from gcgpu._report.curves import X_COLUMNS
from gcgpu._report.figures import check_figure_path
from gcgpu._report.marks import Y_LABELS
from gcgpu._report.plot import chart_of, save_plot

DEFAULT_WORDS = "1e6"
STOPS = KeyboardInterrupt, SystemExit, LostSchedulerError  # SIGTERM is turned into the second

ResultsFiles = Annotated[
    list[str], Argument(metavar="RESULTS...", help="Files written by simulate or estimate.")
]
FigureFile = Annotated[
    str, text_option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf.")
]


def simulate(
    flags: CodeOptions,
    damage: ChannelOptions,
    run: RunOptions,
    cluster: ClusterOptions,
    words: Annotated[
        str | None,
        text_option(
            "--words",
            metavar="N",
            help="The most words at a point. If omitted, 1e6; no limit with --max-seconds.",
        ),
    ] = None,
    max_seconds: Annotated[
        float | None,
        text_option("--max-seconds", metavar="S", help="Stop a point after about this long."),
    ] = None,
    max_failures: Annotated[
        str | None,
        text_option("--max-failures", metavar="N", help="Stop a point at its Nth failure."),
    ] = None,
    max_errors: Annotated[
        str | None,
        text_option(
            "--max-errors", metavar="N", help="Stop a point at its Nth failure or miscorrection."
        ),
    ] = None,
    stop_below: Annotated[
        float | None,
        text_option(
            "--stop-below",
            metavar="RATE",
            help="Skip a code's later channels once a point's interval lies under this.",
        ),
    ] = None,
    details: Annotated[
        bool, Option("--details", help="Also count causes of failure, candidates and wrong bits.")
    ] = False,
    check: CheckName = "exact",
    seed: Seed = "0",
    output: Annotated[
        str | None,
        text_option(
            "-o", "--output", metavar="FILE", help="A CSV to append counts to, and to resume from."
        ),
    ] = None,
    save_failures: Annotated[
        str | None,
        text_option(
            "--save-failures", metavar="FILE", help="Keep the words that failed, for explain."
        ),
    ] = None,
) -> None:
    """Measure failure rates. Lists of values, and ranges such as 3..6, make a grid.

    The counts depend on the seed alone. With -o, the same command goes on where it stopped.

    \b
    Examples:
      gcgpu simulate -k 1024 -w 10 -c 3 --deletions 10 --words 1e7 --seed 1
      gcgpu simulate -k 128,256,512 -c 3,4 --deletions 0.5w,w --check exact,paper \\
          --words 1e9 --max-failures 200 --seed 1 -o results.csv
      gcgpu simulate --code edit -k 172 -w 8 --windows 1..2 --p-edit 1e-2..1e-4:5 \\
          --details --max-errors 100 --stop-below 1e-4
    """
    seeds = [seed_from(one) for one in items(seed)]
    points = [Point(*values) for values in pairs(flags, damage, checks(check), seeds)]
    rule = StoppingRule.of(
        optional_number("--max-failures", max_failures), optional_number("--max-errors", max_errors)
    )
    plan = _plan(
        points,
        words or (DEFAULT_WORDS if max_seconds is None else str(MAX_WORD_INDEX)),
        run,
        cluster,
        rule=rule,
        details=details,
        stop_below=stop_below,
        max_seconds=max_seconds,
        output=output,
        save_failures=save_failures,
    )
    found, shown = _run_with_table(plan)
    print(shown.text())
    is_short = any(r.stats.words == plan.words and not rule.after(r.stats).is_met for r in found)
    if rule.is_set and is_short and words is None:
        limits = (f"{n:,} {name}" for name, n in rule._asdict().items() if n < math.inf)
        say(
            f"stopped at the default of {plan.words:,} words, short of {' or '.join(limits)}; "
            "to go further, add a larger --words"
        )
    if save_failures:
        paths = dict.fromkeys(failures.paths_for(save_failures, points).values())
        say(f"the words that failed are in {', '.join(map(str, paths))}")


def combine(
    files: ResultsFiles,
    output: Annotated[
        str, text_option("-o", "--output", metavar="FILE", help="The merged CSV.")
    ] = "-",
) -> None:
    """Merge files of counts, or of estimates. No range of words is counted twice.

    \b
    Example:
      gcgpu combine monday.csv tuesday.csv -o all.csv
    """
    merge = estimates.combine if estimates.holds_estimates(files) else results.combine
    read, kept = merge(list(files), output)
    rest = "; the others repeat or overlap them" if kept < read else ""
    say(f"kept {kept} of {read} rows{rest}")


def table(
    files: ResultsFiles,
    output: Annotated[str, text_option("-o", "--output", metavar="FILE", help="The CSV.")] = "-",
) -> None:
    """Write one row for each point, with its n, redundancy, rates and intervals, as for pgfplots.

    \b
    Example:
      gcgpu table results.csv estimates.csv -o points.csv
    """
    refuse_overwriting(output, files)
    points = [
        point.to_dict() | {"redundancy": point.code.n - point.code.k}
        for point in estimates.read_rates(*files)
    ]
    write_table(output, points)


def plot(
    files: Annotated[
        list[str],
        Argument(metavar="RESULTS...", help="Files written by simulate, estimate or bench --json."),
    ],
    output: FigureFile = "rates.png",
    x: Annotated[
        str | None,
        text_option(
            "-x",
            "--x",
            metavar="COLUMN",
            help=(
                f"One of {', '.join(X_COLUMNS)}; or a field of a custom part. The first that "
                "varies if omitted."
            ),
        ),
    ] = None,
    y: Annotated[
        str, text_option("-y", "--y", metavar="FIGURE", help=f"One of {', '.join(Y_LABELS)}.")
    ] = "error_rate",
    by: Annotated[
        str | None,
        text_option("--by", metavar="NAMES", help="What makes a curve, as in n,check."),
    ] = None,
    title: Annotated[str | None, text_option("--title", metavar="TEXT", help="The title.")] = None,
    labels: Annotated[
        list[str] | None,
        text_option("--label", metavar="TEXT", help="A curve's name. Give one for each, in order."),
    ] = None,
    bounds: Annotated[bool, Option("--bounds/--no-bounds", help="Draw the codes' bounds.")] = True,
    where: Annotated[
        list[str] | None,
        text_option("--where", metavar="NAME=VALUES", help="Only these points, as in c=3,4."),
    ] = None,
) -> None:
    """Plot counted and estimated error rates, with their intervals and the code's bound.

    The JSON of bench gives bars of throughput, or with -x k the time of a word against k.

    \b
    Examples:
      gcgpu plot results.csv -x k -o rates.png
      gcgpu plot laptop.json server.json -x k --where operation=decode -o times.png
    """
    check_figure_path(output)
    refuse_overwriting(output, files)
    conditions = [condition.partition("=") for condition in where or ()]
    if unnamed := [name for name, equals, _ in conditions if not equals]:
        raise ValueError(f"--where {unnamed[0]!r} is not a form such as k=128 or c=3,4")
    wanted: dict[str, list[str]] = {}
    for name, _, values in conditions:
        wanted.setdefault(name.strip(), []).extend(items(values))
    found: Any
    if any(map(is_json, files)):
        found = {os.path.splitext(file)[0]: read_run(file).measurements for file in files}
    else:
        found = estimates.read_rates(*files)
    choices = x, wanted or None, labels or None, bounds, y.replace("-", "_"), by and items(by)
    save_plot(chart_of(found, *choices), output, title)
    say(f"wrote {output}")


def reproduce(
    run: RunOptions,
    cluster: ClusterOptions,
    words: WordCount = "1e5",
    seed: Seed = "1",
    output: FigureFile = "reproduce.png",
    record: Annotated[
        str | None,
        text_option(
            "--results", metavar="FILE", help="A CSV to append counts to, and to resume from."
        ),
    ] = None,
    estimate: Annotated[
        bool, Option("--estimate", help="Also estimate every cell to 5%, the zeros included.")
    ] = False,
) -> None:
    """Run the paper's simulations again, and compare with its tables.

    \b
    Example:
      gcgpu reproduce --words 1e6 --estimate -o reproduce.png
    """
    check_figure_path(output)
    plan = _plan(paper.points(seed_from(seed)), words, run, cluster, output=record)
    if plan.words == 0:
        raise ValueError("--words 0 leaves nothing to compare; try --words 1e5")
    counted, _ = _run_with_table(plan)
    points = plan.points if estimate else []
    with (progress := EstimateTable(points)).display:
        estimated = estimate_grid(points, Goal(), run.threads, None, progress.update)
    comparisons = paper.compare(counted, estimated)
    print(paper.report(comparisons))
    paper.draw(comparisons, output)
    say(f"wrote {output}")


def _run_with_table(plan: Plan) -> tuple[list[SweepResult], SweepTable]:
    """Run a sweep. If it is stopped, print the table as far as it got."""
    shown = SweepTable(plan)
    try:
        with shown.display:
            return run_plan(plan, shown.update), shown
    except STOPS:
        print(shown.text())
        if plan.output:
            say(f"the same command goes on from {plan.output}")
        raise


def _plan(
    points: list[Point], words: str, run: RunOptions, cluster: ClusterOptions, **more: Any
) -> Plan:
    return Plan(
        points, whole_number("--words", words), **vars(run), cluster=cluster.cluster(), **more
    )
