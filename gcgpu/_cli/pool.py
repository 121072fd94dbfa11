"""The commands that take a file to DNA and back."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gcgpu._cli.console import say
from gcgpu._cli.options import InputFile, RunOptions, text_option, whole_option
from gcgpu._formats.model import Batch, Reading
from gcgpu._formats.output import check_writable, open_output, refuse_overwriting
from gcgpu._formats.registry import strand_writer
from gcgpu._pools.inputs import sources_at
from gcgpu._pools.restoring import restored
from gcgpu._pools.storing import (
    STRANDS_AT_ONCE,
    checked_options,
    checked_primers,
    pool_for,
    with_primers,
)
from gcgpu._terminal.progress import reporting


def store(
    run: RunOptions,
    file: InputFile = "-",
    bases: Annotated[
        int, whole_option("--bases", help="The length of a strand, from 60 to 300.")
    ] = 150,
    spare: Annotated[
        float, text_option("--spare", metavar="X", help="Extra strands for each data strand.")
    ] = 0.2,
    primers: Annotated[
        str | None,
        text_option(
            "--primers",
            metavar="FORWARD,REVERSE",
            help="Add these primers, each given from 5' to 3'.",
        ),
    ] = None,
    lines: Annotated[bool, Option("--lines", help="Write a strand a line, and no names.")] = False,
    output: Annotated[
        str,
        text_option(
            "-o", "--output", metavar="FILE", help="A .fasta, .fastq, .sam, .csv, .tsv or .txt."
        ),
    ] = "-",
) -> None:
    """Turn any file into strands of DNA.

    \b
    Example:
      gcgpu store photo.jpg -o strands.fasta --bases 150 --spare 0.2
    """
    checked_options(bases, spare)
    flanks = checked_primers(primers)
    refuse_overwriting(output, [file])
    with strand_writer(output, lines) as writer:
        content = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
        header, strands = pool_for(content, bases, spare, run.backend, run.threads)
        for first in range(0, len(strands), STRANDS_AT_ONCE):
            writer.write(Batch(with_primers(strands[first : first + STRANDS_AT_ONCE], flanks)))
    outer, density = header.outer, 8 * len(content) / (len(strands) * bases)
    rows = outer.data_rows + outer.spare_rows
    where = f" in each of {outer.blocks:,} blocks" if outer.blocks > 1 else ""
    added = f", and {len(''.join(flanks))} of primers" if any(flanks) else ""
    say(f"strands: {len(strands):,} of {bases} bases{added}; bits per base: {density:.3f}")
    say(f"survives the loss of {outer.spare_rows / rows:.1%}: {outer.spare_rows:,} strands{where}")


def restore(
    run: RunOptions,
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="READS...",
            show_default=False,
            help="Files or folders; - or none is standard input.",
        ),
    ] = None,
    pool: Annotated[
        str | None,
        text_option(
            "--pool",
            metavar="N",
            help="Which of several pools: its number, or the start of its SHA-256.",
        ),
    ] = None,
    max_seconds: Annotated[
        float | None,
        text_option("--max-seconds", metavar="S", help="Give up after about this long."),
    ] = None,
    output: Annotated[
        str, text_option("-o", "--output", metavar="FILE", help="The file to give back.")
    ] = "-",
) -> None:
    """Give back a stored file from reads of its strands, or else write nothing.

    The reads need no clustering and no trimming. They may be in any order and of either strand.

    \b
    Example:
      gcgpu restore run1.fastq.gz run2.fastq.gz -o photo.jpg
    """
    sources = [source for file in files or ["-"] for source in sources_at(file, say)]
    refuse_overwriting(output, [source.path for source in sources])
    if output != "-":
        check_writable(output)
    batches = (batch.words for source in sources for batch in source.batches(Reading()))
    with reporting(sys.stderr.isatty(), str) as report:
        content, margin, others = restored(
            batches, run.backend, run.threads, report, pool, max_seconds
        )
    with open_output(output) as stream:
        stream.write(content)
    say(f"bytes: {len(content):,}; the SHA-256 matches")
    say(margin)
    if others:
        say(f"warning: {others}")
