"""The `bench` command."""

from __future__ import annotations

import itertools
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from gcgpu import _backends
from gcgpu._base import native
from gcgpu._base.arguments import choice, integer
from gcgpu._channels import checked_channel
from gcgpu._cli.channel_options import ChannelOptions, pairs
from gcgpu._cli.console import progress_bar
from gcgpu._cli.options import (
    CheckName,
    CodeOptions,
    checks,
    items,
    numbers,
    text_option,
)
from gcgpu._codes import Code
from gcgpu._files.output import open_output
from gcgpu._report.figures import check_figure_path

if TYPE_CHECKING:
    from gcgpu._diagnose.measure import Place

BATCH_BYTES = 2**27
BATCH_CASES = 2**28
REFERENCE_CASES = 500


def bench(
    flags: CodeOptions,
    damage: ChannelOptions,
    words: Annotated[
        str | None,
        text_option("--words", metavar="N", help="Batch sizes; up to 128 MB of words if omitted."),
    ] = None,
    operations: Annotated[
        str, text_option("--operations", metavar="NAMES", help="What to time.")
    ] = "encode,decode,simulate,corpus,cold-start",
    check: CheckName = "exact",
    backend: Annotated[
        str | None,
        text_option(
            "--backend",
            metavar="NAMES",
            help="auto, cpu, cuda, cuda:N or reference; if omitted, all that make sense here.",
        ),
    ] = None,
    isa: Annotated[
        str | None,
        text_option(
            "--isa",
            metavar="NAMES",
            help="avx512, avx2, neon, portable or all; the widest if omitted.",
        ),
    ] = None,
    threads: Annotated[
        str | None,
        text_option("--threads", metavar="N", help="CPU threads; 1 and all cores if omitted."),
    ] = None,
    repeats: Annotated[int, text_option("--repeats", metavar="N", help="Timed runs of each.")] = 5,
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
) -> None:
    """Measure throughput, beside a copy of the same batch. Lists of values make a grid.

    The default is k = 128, 1024 and 4096 with 1 to w deletions. Every timed result is checked.
    corpus goes from a file to its counts, beside a plain read; cold-start does so in a new process,
    with an empty kernel cache.

    \b
    Example:
      gcgpu bench -k 1024,4096 --isa all --threads 1 --json bench.json --plot bench.png
    """
    from gcgpu._diagnose import bench_report as report
    from gcgpu._diagnose import measure
    from gcgpu._diagnose.machine import describe_machine
    from gcgpu._diagnose.measure_files import measure_on_file

    if plot:
        check_figure_path(plot)
    machine = describe_machine()
    places = _places(backend or ("cpu,cuda,auto" if machine["gpus"] else "cpu"), isa, threads)
    names = [choice("--operations", name, measure.OPERATIONS) for name in items(operations)]
    runs = [(name, place) for name in names for place in places if place.runs(name)]
    flags = replace(flags, k=flags.k or "128,1024,4096")
    batches = [
        (code, checked_channel(channel, code.n), _batch_size(code, count, places), one_check)
        for code, channel, count, one_check in pairs(
            flags, damage, numbers("--words", words), checks(check), default_amount="1-w"
        )
    ]
    repeats, measurements = integer("--repeats", repeats, 1), []
    with open_output(json) if json else nullcontext() as stream:
        with progress_bar(len(batches) * len(runs), "measurements") as advance:
            for workload in itertools.starmap(measure.Workload, batches):
                for name, place in runs:
                    timer = measure_on_file if name in measure.ON_FILES else measure.measure
                    measurements.append(timer(workload, name, place, repeats))
                    advance(1)
        if stream:
            stream.write(report.to_json(machine, measurements).encode())
    if json != "-":
        print(report.machine_line(machine), report.table(measurements), sep="\n")
    if plot:
        report.plot(machine, measurements, plot)


def _places(backends: str, isa: str | None, threads: str | None) -> list[Place]:
    from gcgpu._diagnose.measure import Place

    usable = native.instruction_sets()
    names = usable if isa == "all" else items(isa or native.default_instruction_set())
    sets = [choice("--isa", name, tuple(usable)) for name in names]
    counts = dict.fromkeys(numbers("--threads", threads or f"1,{native.default_threads()}"))
    places = []
    for backend in items(backends):
        for count in counts:
            _backends.choose(backend, _backends.validate(backend, count))
        if backend == "cpu":
            places += [Place("cpu", name, count) for name in sets for count in counts]
        elif backend in ("auto", "reference"):
            places.append(Place(backend))
        else:
            places += [Place(backend, on_device=True), Place(backend)]
    return places


def _batch_size(code: Code, given: int | None, places: list[Place]) -> int:
    if given is not None:
        return integer("--words", given, 1)
    cases = (
        REFERENCE_CASES if any(place.backend == "reference" for place in places) else BATCH_CASES
    )
    return max(min(8 * BATCH_BYTES // code.n, cases // code.cases), 1)
