"""The commands that measure and compare speed."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace
from typing import Annotated

from typer import Argument, Exit

from gcgpu._bench.machine import machine_line
from gcgpu._bench.plan import OF_A_FILE, Batch, Plan, places_of
from gcgpu._bench.run_file import read_run
from gcgpu._bench.sampling import Limits
from gcgpu._bench.tables import comparison, run_table
from gcgpu._bench.workload import IN_MEMORY, ON_FILES
from gcgpu._cli.channel_options import ChannelOptions, pairs
from gcgpu._cli.console import progress_bar, say
from gcgpu._cli.options import (
    CheckName,
    CodeOptions,
    checks,
    grid,
    items,
    numbers,
    optional_number,
    text_option,
)
from gcgpu._formats.output import refuse_overwriting
from gcgpu._formats.registry import open_source
from gcgpu._report.figures import check_figure_path
from gcgpu._report.plot import chart_of, save_plot

_USUAL = "encode", "decode", "simulate", "corpus", "cold-start"


def bench(
    flags: CodeOptions,
    damage: ChannelOptions,
    file: Annotated[
        str | None,
        Argument(metavar="FILE", show_default=False, help="Your own words; random if omitted."),
    ] = None,
    words: Annotated[
        str | None,
        text_option(
            "--words", metavar="N", help="Batch sizes; up to 128 MB if omitted, or 512 MB on a GPU."
        ),
    ] = None,
    operations: Annotated[
        str | None,
        text_option(
            "--operations",
            metavar="NAMES",
            help=f"Any of {', '.join(IN_MEMORY + ON_FILES)}; or all. "
            f"If omitted, {', '.join(_USUAL)}.",
        ),
    ] = None,
    check: CheckName = "exact",
    backend: Annotated[
        str | None,
        text_option(
            "--backend",
            metavar="NAMES",
            help="auto, cpu, cuda, cuda:N, cuda:all or reference; if omitted, all that suit.",
        ),
    ] = None,
    isa: Annotated[
        str | None,
        text_option(
            "--isa",
            metavar="NAMES",
            help="gfni, avx512, avx2, neon, portable or all; the fastest if omitted.",
        ),
    ] = None,
    threads: Annotated[
        str | None,
        text_option("--threads", metavar="N", help="CPU threads; 1 and all cores if omitted."),
    ] = None,
    repeats: Annotated[
        str | None,
        text_option(
            "--repeats", metavar="N", help="Samples of each row; if omitted, until it is steady."
        ),
    ] = None,
    max_seconds: Annotated[
        float, text_option("--max-seconds", metavar="S", help="How long to wait for a steady row.")
    ] = 3.0,
    csv: Annotated[
        str | None, text_option("--csv", metavar="FILE", help="Write the rows as CSV.")
    ] = None,
    json: Annotated[
        str | None,
        text_option(
            "--json",
            metavar="[FILE]",
            help="Write JSON, with the hardware; in place of the table if no file is named.",
        ),
    ] = None,
    plot: Annotated[
        str | None,
        text_option(
            "--plot",
            metavar="[FILE]",
            help="Draw a .png, .svg or .pdf; bench.png if no file is named.",
        ),
    ] = None,
    x: Annotated[
        str | None,
        text_option("-x", "--x", metavar="NAME", help="Plot the time of a word against this."),
    ] = None,
) -> None:
    """Measure throughput, beside a copy of the same batch. Lists of values make a grid.

    The default is k = 128, 1024 and 4096 with 1 to w deletions. Each sample's result is checked.
    corpus goes from a file to its counts, beside a plain read; cold-start does so in a new process,
    with an empty kernel cache. Of a FILE, those two take all, and decode takes the first words.

    \b
    Examples:
      gcgpu bench -k 1024,4096 --isa all --threads 1 --json bench.json --plot bench.png
      gcgpu bench -k 64,256,1024,4096 --operations decode --plot times.png -x k
      gcgpu bench corpus.h5
    """
    if x not in (None, "k", "w", "c", "z", "ell", "words"):
        raise ValueError(f"times are drawn against k, w, c, z, ell or words, not {x!r}")
    if plot or x:
        check_figure_path(plot := plot or "bench.png")
    places = places_of(
        items(backend) if backend else (),
        items(isa) if isa else (),
        [count for count in numbers("--threads", threads) if count is not None],
    )
    sizes, code_flags = numbers("--words", words), []
    if file:
        _check_file(file, damage, json, csv, plot)
        source = open_source(file, say)
        source.require_kind(refused=("decoded",), wanted="codewords or received words")
        code, code_flags = flags.code(source.origin.code, source.name), flags.arguments()
        batches = [Batch(code, source, *rest) for rest in grid(sizes, checks(check))]
    else:
        flags = replace(flags, k=flags.k or "128,1024,4096")
        batches = [
            Batch(*own) for own in pairs(flags, damage, sizes, checks(check), default_amount="1-w")
        ]
    names = items(operations) if operations else [n for n in _USUAL if n in OF_A_FILE or not file]
    limits = Limits(optional_number("--repeats", repeats), max_seconds)
    plan = Plan(batches, names, places, limits, code_flags)
    try:
        with progress_bar(len(plan.rows), "rows") as advance:
            for _ in plan.measure(json, csv):
                advance(1)
    finally:
        if plan.run.measurements and "-" not in (json, csv):
            print(run_table(plan.run))
    if plot:
        chart = chart_of({"": plan.run.measurements}, x)
        chart.shared.append(machine_line(plan.run.machine))
        save_plot(chart, plot)


def compare(
    old: Annotated[str, Argument(metavar="OLD", help="A file written by bench --json.")],
    new: Annotated[str, Argument(metavar="NEW", help="A later one.")],
    fail_slower: Annotated[
        str | None,
        text_option(
            "--fail-slower",
            metavar="PERCENT",
            help="End with status 1 if a row got slower by more than this, and than its noise.",
        ),
    ] = None,
) -> None:
    """Compare the times of two benchmarks.

    \b
    Example:
      gcgpu compare before.json after.json --fail-slower 10%
    """
    if fail_slower and not re.fullmatch(r"\d+(\.\d+)? ?%", fail_slower):
        raise ValueError(f"--fail-slower {fail_slower!r} is not a percentage such as 10%")
    allowed = float(fail_slower[:-1]) / 100 if fail_slower else math.inf
    text, slower = comparison(read_run(old), read_run(new), allowed)
    print(text, flush=True)
    if slower:
        say(f"{slower} rows got slower by more than {fail_slower}")
        raise Exit(1)


def _check_file(file: str, damage: ChannelOptions, *outputs: str | None) -> None:
    if file == "-" or (os.path.exists(file) and not os.path.isfile(file)):
        raise ValueError(f"a benchmark reads its words many times, so {file} must be a plain file")
    if damage != ChannelOptions():
        raise ValueError(f"the words of {file} are already damaged; leave out the channel")
    for output in filter(None, outputs):
        refuse_overwriting(output, [file])
