"""The `bench` command."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Argument

from gcgpu import _backends
from gcgpu._bench.figure import check_x, save_runs
from gcgpu._bench.in_memory import measure
from gcgpu._bench.measurement import Run
from gcgpu._bench.on_files import measure_on_file
from gcgpu._bench.table import table
from gcgpu._bench.workload import IN_MEMORY, ON_FILES, Simulated, Stored, Where
from gcgpu._channels import checked_channel
from gcgpu._cli.channel_options import ChannelOptions, pairs
from gcgpu._cli.console import progress_bar, say
from gcgpu._cli.options import (
    CheckName,
    CodeOptions,
    checks,
    grid,
    items,
    numbers,
    text_option,
    whole_option,
)
from gcgpu._codes import Code
from gcgpu._core.arguments import choice, integer
from gcgpu._diagnose.machine import describe_machine, machine_line
from gcgpu._formats.output import open_output, refuse_overwriting
from gcgpu._formats.registry import open_source
from gcgpu._report.figures import check_figure_path
from gcgpu._system import native

BATCH_BYTES = 2**27
BATCH_CASES = 2**28
REFERENCE_CASES = 500


def bench(
    flags: CodeOptions,
    damage: ChannelOptions,
    file: Annotated[
        str | None,
        Argument(metavar="FILE", show_default=False, help="Your own words; random if omitted."),
    ] = None,
    words: Annotated[
        str | None,
        text_option("--words", metavar="N", help="Batch sizes; up to 128 MB of words if omitted."),
    ] = None,
    operations: Annotated[
        str | None,
        text_option(
            "--operations",
            metavar="NAMES",
            help="encode, decode, simulate, corpus or cold-start; all that apply if omitted.",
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
    repeats: Annotated[int, whole_option("--repeats", help="Timed runs of each.")] = 5,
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
        text_option("-x", "--x", metavar="k", help="Plot the time of a word against k, not bars."),
    ] = None,
) -> None:
    """Measure throughput, beside a copy of the same batch. Lists of values make a grid.

    The default is k = 128, 1024 and 4096 with 1 to w deletions. Every timed result is checked.
    corpus goes from a file to its counts, beside a plain read; cold-start does so in a new process,
    with an empty kernel cache. Of a FILE, those two take all, and decode takes the first words.

    \b
    Examples:
      gcgpu bench -k 1024,4096 --isa all --threads 1 --json bench.json --plot bench.png
      gcgpu bench -k 64,256,1024,4096 --operations decode --plot times.png -x k
      gcgpu bench corpus.h5
    """
    check_x(x)
    if plot or x:
        check_figure_path(plot := plot or "bench.png")
    machine = describe_machine()
    usual = ["cpu", "cpu,cuda,auto", "cpu,cuda,cuda:all,auto"][min(len(machine["gpus"]), 2)]
    places = _places(backend or usual, isa, threads)
    known = ("decode", *ON_FILES) if file else IN_MEMORY + ON_FILES
    names = [choice("--operations", n, known) for n in items(operations or ",".join(known))]
    jobs = [(name, place) for name in names for place in places if place.runs(name)]
    sizes = numbers("--words", words)
    workloads: list[Callable[[], Simulated | Stored]]
    if file:
        _check_file(file, damage, json, plot)
        source = open_source(file, say)
        source.require_kind(refused=("decoded",), wanted="codewords or received words")
        code, code_flags = flags.code(source.origin.code, source.name), flags.arguments()
        workloads = [
            partial(Stored, code, source, _batch_size(code, size, places), one_check)
            for size, one_check in grid(sizes, checks(check))
        ]
    else:
        flags, code_flags = replace(flags, k=flags.k or "128,1024,4096"), []
        workloads = [
            partial(
                Simulated,
                code,
                checked_channel(channel, code.n),
                _batch_size(code, size, places),
                one_check,
            )
            for code, channel, size, one_check in pairs(
                flags, damage, sizes, checks(check), default_amount="1-w"
            )
        ]
    repeats, run = integer("--repeats", repeats, 1), Run(machine, [])
    timers = dict.fromkeys(ON_FILES, partial(measure_on_file, flags=code_flags))
    with open_output(json) if json else nullcontext() as stream:
        with progress_bar(len(workloads) * len(jobs), "measurements") as advance:
            for workload in (build() for build in workloads):
                for name, place in jobs:
                    run.measurements.append(
                        timers.get(name, measure)(workload, name, place, repeats)
                    )
                    advance(1)
        if stream:
            stream.write(run.to_json().encode())
    if json != "-":
        print(machine_line(machine), table(run.measurements), sep="\n")
    if plot:
        save_runs({"": run}, plot, x)


def _check_file(file: str, damage: ChannelOptions, *outputs: str | None) -> None:
    if file == "-" or (os.path.exists(file) and not os.path.isfile(file)):
        raise ValueError(f"a benchmark reads its words many times, so {file} must be a plain file")
    if damage != ChannelOptions():
        raise ValueError(f"the words of {file} are already damaged; leave out the channel")
    for output in filter(None, outputs):
        refuse_overwriting(output, [file])


def _places(backends: str, isa: str | None, threads: str | None) -> list[Where]:
    usable = native.instruction_sets()
    names = usable if isa == "all" else items(isa or native.default_instruction_set())
    sets = [choice("--isa", name, tuple(usable)) for name in names]
    counts = dict.fromkeys(numbers("--threads", threads or f"1,{native.default_threads()}"))
    places = []
    for backend in items(backends):
        for count in counts:
            _backends.choose(backend, _backends.validate(backend, count))
        if backend == "cpu":
            places += [Where("cpu", name, count) for name in sets for count in counts]
        elif Where(backend).is_one_gpu:
            places += [Where(backend, on_device=True), Where(backend)]
        else:
            places.append(Where(backend))
    return places


def _batch_size(code: Code, given: int | None, places: list[Where]) -> int:
    if given is not None:
        return integer("--words", given, 1)
    cases = (
        REFERENCE_CASES if any(place.backend == "reference" for place in places) else BATCH_CASES
    )
    return max(min(8 * BATCH_BYTES // code.n, cases // code.cases), 1)
