"""Commands that turn one file of words into another."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import numpy as np
from typer import Argument, Exit, Option

from gcgpu._backends import choose
from gcgpu._channels import checked_channel
from gcgpu._cli.channel_options import ChannelOptions
from gcgpu._cli.console import progress_bar, say
from gcgpu._cli.options import (
    CheckName,
    ClusterOptions,
    CodeOptions,
    InputFile,
    OutputFile,
    RunOptions,
    Seed,
    WordCount,
    checks,
    only,
    seed_from,
    text_option,
    whole_number,
    whole_option,
)
from gcgpu._codes import CodeFacts, EditCode
from gcgpu._core.arguments import word_index
from gcgpu._core.results import Stats, Status
from gcgpu._core.words import Words
from gcgpu._formats.model import Batch, Reading, Source
from gcgpu._formats.output import open_output, refuse_overwriting
from gcgpu._formats.rates import kind_of
from gcgpu._formats.registry import open_source
from gcgpu._formats.text.reads.marks import shown
from gcgpu._jobs import decoding, making
from gcgpu._jobs.inputs import Input, open_sources
from gcgpu._jobs.job import Job
from gcgpu._jobs.outcomes import Outcomes
from gcgpu._jobs.sequencer import Sequencer
from gcgpu._model.counts import Counts


def encode(
    flags: CodeOptions, run: RunOptions, file: InputFile = "-", output: OutputFile = "-"
) -> None:
    """Encode messages of k bits, one per line.

    \b
    Example:
      echo 1100101001111000 | gcgpu encode -k 16 -w 4 -c 3
    """
    source = open_source(file, say)
    code = flags.code(source.origin.code, source.name)
    with _job(output, run, source.count) as job:
        making.encode(job, source, code)


def corrupt(
    flags: CodeOptions,
    damage: ChannelOptions,
    run: RunOptions,
    file: InputFile = "-",
    seed: Seed = "0",
    copies: Annotated[
        float | None,
        text_option("--copies", metavar="MEAN", help="Read each word a Poisson number of times."),
    ] = None,
    either_strand: Annotated[
        bool, Option("--either-strand", help="Reverse and complement half of the reads.")
    ] = False,
    shuffle: Annotated[bool, Option("--shuffle", help="Write them in a random order.")] = False,
    output: OutputFile = "-",
) -> None:
    """Damage each word. -w or --unrestricted is enough; -k is optional.

    \b
    Examples:
      gcgpu corrupt codewords.txt -w 10 --deletions 1-10 --seed 1 -o received.txt
      gcgpu corrupt codewords.txt -w 8 --windows 2 --edits 1-8 --mix 2:1:1
      gcgpu corrupt strands.fasta --alphabet dna --p-edit 0.01 --copies 10 --shuffle
    """
    source, code = open_source(file, say), None
    if source.origin.code or flags.k is not None:
        code = flags.code(source.origin.code, source.name)
    channels = damage.channels(CodeFacts(code).model if code else flags.model())
    sequencer = Sequencer(seed_from(seed), copies, either_strand, shuffle)
    with _job(output, run, source.count if copies is None else None) as job:
        making.corrupt(job, source, code, only(channels, "channel"), sequencer)


def decode(
    flags: CodeOptions,
    run: RunOptions,
    cluster: ClusterOptions,
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="FILE...",
            show_default=False,
            help="Files, or a folder of corpora; - or none is standard input.",
        ),
    ] = None,
    check: CheckName = "exact",
    counts_only: Annotated[bool, Option("--counts-only", help="Write no messages.")] = False,
    both_strands: Annotated[
        bool, Option("--both-strands", help="Also try each read's reverse complement.")
    ] = False,
    groups: Annotated[
        bool, Option("--groups", help="Decode the reads under each line of = together.")
    ] = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with status 1 if any word fails.")
    ] = False,
    sent: Annotated[
        list[str] | None,
        text_option(
            "--sent", metavar="FILE", help="The messages that were sent; once for each input."
        ),
    ] = None,
    report: Annotated[
        str | None,
        text_option(
            "--report",
            metavar="FILE",
            help="Write a CSV row for each word: its candidates and edits.",
        ),
    ] = None,
    save_failures: Annotated[
        str | None,
        text_option(
            "--save-failures",
            metavar="FILE",
            help="Keep the words that failed or were miscorrected.",
        ),
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print the counts as JSON; messages then need -o.")
    ] = False,
    output: Annotated[
        str | None,
        text_option(
            "-o",
            "--output",
            metavar="FILE",
            help="Output, or a folder for several inputs. If omitted, standard output; "
            "but with several inputs or with workers, only counts.",
        ),
    ] = None,
) -> None:
    """Decode received words. A corpus names its own code.

    Each word gives its message, or one of ambiguous, no-match and bad-length. Reads in
    FASTA or FASTQ give FASTA, in which that label follows the name of a read that failed.

    \b
    Examples:
      gcgpu decode received.txt -k 1024 -w 10 -o messages.txt
      gcgpu decode corpus.h5 -o decoded.h5
      gcgpu decode reads.fastq.gz --code edit -k 172 -w 8 --windows 2 -o messages.fasta
      gcgpu decode clusters.txt --groups --alphabet dna -k 172 --windows 4 -c 6
      gcgpu decode day1.h5 day2.h5 -o decoded --workers 2
      gcgpu decode received.npy -k 1024 -w 10 --sent messages.npy --json --report words.csv
    """
    sources = open_sources(files or ["-"], sent or [], say, groups)
    records = decoding.Records(report, save_failures)
    inputs = [Input(one, flags.code(one.origin.code, one.name)) for one in sources]
    if groups and not isinstance(inputs[0].code, EditCode):
        raise ValueError("--groups is for the edit code; add --code edit or --alphabet dna")
    if groups and any(records):
        raise ValueError("--report and --save-failures are for single reads, not for --groups")
    if counts_only and output is not None:
        raise ValueError("--counts-only writes nothing; leave out -o")
    if as_json and "-" in (output, *records):
        raise ValueError("--json takes standard output; name a file for the other output")
    if output and output not in ("-", os.devnull) and any(map(os.path.isdir, files or ())):
        output = os.path.join(output, "")  # a folder, also if the input holds one corpus
    counts_only = counts_only or as_json or "-" in records
    if output is None and not counts_only and len(sources) == 1 and cluster == ClusterOptions():
        output = "-"
    elif output is None and not counts_only:
        say("no messages will be written; add -o for them, or --counts-only to silence this note")
    counts = [source.count for source in sources if source.count is not None]
    with _job(output, run, sum(counts) if len(counts) == len(sources) else None, cluster) as job:
        outcomes = decoding.decode(
            job, inputs, only(checks(check), "check"), cluster.cluster(), both_strands, records
        )
    for kind, own in outcomes.items():
        stats, named = own.stats, {"input": kind} if len(outcomes) > 1 else {}
        counted = f"words: {stats.words:,}; backend: {stats.backend or run.backend}; {own}"
        say(f"{kind}: {counted}" if named else counted)
        if as_json:  # which has no NaN, the rate of no words
            print(
                json.dumps(named | {n: v if v == v else None for n, v in stats.to_dict().items()})
            )
    if strict and any(
        own.counts.failures or own.counts.miscorrections for own in outcomes.values()
    ):
        raise Exit(1)


def explain(
    flags: CodeOptions,
    file: Annotated[
        str,
        Argument(
            metavar="FILE|WORD", show_default=False, help="Input, or a word in bits or bases."
        ),
    ] = "-",
    check: CheckName = "exact",
    word: Annotated[int | None, whole_option("--word", help="Only the Nth word, from 1.")] = None,
    output: Annotated[
        str, text_option("-o", "--output", metavar="FILE", help="Output text.")
    ] = "-",
) -> None:
    """Show each case of a word's decoding, and why it stands or falls.

    \b
    Example (Example 3 of the paper):
      gcgpu explain -k 16 -w 4 -c 3 --generator vandermonde 110010011100000001100110000001
    """
    if re.fullmatch("[01]+|[ACGTN]+|[acgtn]{8,}", file) and not os.path.exists(file):
        given = Words.from_strings(file) if file.isdecimal() else Words.from_dna(file)
        code, batches = flags.code(), iter([Batch(given)])
    else:
        source = open_source(file, say)
        refuse_overwriting(output, [file])
        code = flags.code(source.origin.code, source.name)
        batches = source.batches(Reading(code))
    words = (batch.rows(slice(at, at + 1)) for batch in batches for at in range(len(batch.words)))
    chosen_check = only(checks(check), "check")
    with open_output(output) as stream:
        for number, one in enumerate(words, 1):
            if word in (None, number):
                gap = "\n" if word is None and number > 1 else ""
                name = f": {shown(one.names[0])}" if one.names else ""
                text = code.explain(one.words, check=chosen_check)
                stream.write(f"{gap}Word {number}{name}\n{text}\n".encode())
                stream.flush()
            if word == number:
                return
        if word is not None:
            raise ValueError(f"--word {word} is not in the input; words are numbered from 1")


def generate(
    flags: CodeOptions,
    damage: ChannelOptions,
    run: RunOptions,
    words: WordCount,
    seed: Seed = "0",
    sent: Annotated[
        bool, Option("--sent/--no-sent", help="Keep the sent messages in a corpus.")
    ] = True,
    output: OutputFile = "-",
) -> None:
    """Write the received words of random messages.

    \b
    Example:
      gcgpu generate -k 1024 -w 10 --deletions 1-10 --words 1e6 --seed 1 -o corpus.h5
    """
    code, count = flags.code(), word_index("--words", whole_number("--words", words))
    channel = checked_channel(only(damage.channels(CodeFacts(code).model), "channel"), code.n)
    with _job(output, run, count) as job:
        making.generate(job, code, channel, count, seed_from(seed), sent)


def info(
    file: InputFile = "-",
    verify: Annotated[
        bool, Option("--verify/--no-verify", help="Read a corpus through and check it.")
    ] = True,
) -> None:
    """Describe a file of words, of results or of estimates.

    \b
    Example:
      gcgpu info corpus.h5
    """
    if rates := _facts_of_rates(file):
        print(rates)
        return
    source = open_source(file, say)
    facts = source.facts() | {"words": f"{source.count or 0:,}"}
    if verify or not source.has_checksums:
        facts |= _facts_of_words(source)
    if verify and source.has_checksums:
        facts["checksums"] = "match"
    print("\n".join(f"{name}: {value}" for name, value in facts.items()))


def _facts_of_words(source: Source) -> dict[str, str]:
    by_status, ends = np.zeros(len(Status), np.int64), set[int]()
    with progress_bar(source.count, "words") as advance:
        for batch in source.batches(Reading(takes_failures=True)):
            whole, status = batch.words.lengths, batch.status
            if status is not None and status.any():
                by_status += np.bincount(status[status > 0], minlength=len(Status))
                whole = whole[status == 0]
            if len(whole):
                by_status[Status.OK] += len(whole)
                ends |= {int(whole.min()), int(whole.max())}
            advance(len(batch.words))
    counts = Counts(by_status)
    facts = {"words": f"{counts.words:,}"}
    if ends:
        facts["lengths"] = f"{min(ends)} to {max(ends)} bits"
    # Messages are equally long. Among other words, what looks like a failure is an empty word.
    if counts.words and ((counts.failures and len(ends) <= 1) or source.origin.kind == "decoded"):
        facts["outcomes"] = str(Outcomes(counts))
    return facts


def _facts_of_rates(file: str) -> str:
    """Describe a file of results or of estimates. Any other file gives no facts."""
    from gcgpu._campaign.results import read_results
    from gcgpu._estimate.rows import read_estimates

    if not (kind := kind_of(file)):
        return ""
    if kind == "estimates":
        return f"format: gcgpu estimates\npoints: {len(read_estimates(file)):,}"
    totals = [result.stats for result in read_results(file)]
    total = sum(totals, Stats())
    counts = {"points": len(totals), "words": total.words, "failures": total.failures}
    counts["miscorrections"] = total.miscorrections
    return "\n".join(["format: gcgpu results", *(f"{k}: {v:,}" for k, v in counts.items())])


@contextmanager
def _job(
    output: str | None, run: RunOptions, total: int | None, cluster: ClusterOptions | None = None
) -> Iterator[Job]:
    # A bar would garble words that are printed to, or typed at, the same terminal.
    with progress_bar(total, "words", shown=output != "-" or not sys.stdout.isatty()) as advance:
        job = Job(output, run.backend, run.threads, advance)
        if run.backend != "auto" and not (cluster and cluster.scheduler):
            choose(run.backend, run.threads)  # an unusable backend is an error even without input
        yield job
