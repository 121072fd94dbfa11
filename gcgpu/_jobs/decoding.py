"""Decoding files, one or several. Workers may decode their parts, but only this process writes."""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcgpu import _backends
from gcgpu._codes import Decoder, check_own_methods
from gcgpu._core.arguments import Check
from gcgpu._core.words import unknown_bases
from gcgpu._formats.model import Batch, Origin, Source
from gcgpu._formats.output import refuse_overwriting
from gcgpu._formats.rates import refuse_replacing_rates
from gcgpu._formats.registry import open_writer
from gcgpu._jobs.cluster import Cluster, Workers
from gcgpu._jobs.inputs import Input, repeats_among
from gcgpu._jobs.job import Job
from gcgpu._jobs.outcomes import Outcomes
from gcgpu._jobs.parts import Part, Wanted, decoded_here, decoded_on
from gcgpu._jobs.report import open_report


class Records(NamedTuple):
    """The files that tell of single words. Each serves all inputs."""

    report: str | None = None
    bad_words: str | None = None


def decode(
    job: Job,
    inputs: list[Input],
    check: Check,
    cluster: Cluster,
    both_strands: bool = False,
    records: Records = Records(),  # noqa: B008  (it is immutable)
) -> dict[str, Outcomes]:
    """Decode files, and count those of each code and channel apart.

    With several inputs, or a folder's name, `job.output` is a folder.
    """
    began, files, outputs = time.perf_counter(), [], _outputs(job, inputs)
    for output, (source, code) in zip(outputs, inputs, strict=True):
        check_own_methods(code)
        own = replace(job, output=output)
        files.append((own, source, Decoder(code, check, both_strands)))
        own.check_input(source, ("decoded",), "codewords or received words")
    _check_records(records, inputs, outputs)
    repeats, totals = repeats_among(inputs), defaultdict[str, Outcomes](Outcomes)
    with ExitStack() as stack:
        recorder = _Recorder(records, inputs, stack)
        workers = stack.enter_context(cluster.open(job.backend, job.threads))
        for number, (own, source, decoder) in enumerate(files):
            if whole := repeats.get(number):
                source.notify(
                    f"{source.name} has the same words as {whole.name}, so they are counted once"
                    + "; give each corpus a seed of its own" * (source.origin.seed is not None)
                )
            if whole and own.output is None:
                job.progress(source.count or 0)
                continue
            outcomes = _decode_file(own, source, decoder, workers, None if whole else recorder)
            if not whole:
                now = time.perf_counter()
                totals[inputs[number].kind] += replace(outcomes, seconds=now - began)
                began = now
    return dict(totals)


class _Recorder:
    """Writes the records, which appear when the stack is closed."""

    def __init__(self, records: Records, inputs: list[Input], stack: ExitStack) -> None:
        self.report = self.bad_words = None
        self._records, self._sources = records, [source for source, _ in inputs]
        self._keeps_sent = all(source.has_sent for source in self._sources)
        if records.report is not None:
            self.report = stack.enter_context(open_report(records.report, len(inputs) > 1))
        if records.bad_words is not None:
            code = inputs[0].code
            writer = open_writer(records.bad_words, Origin("received", code), code.n)
            self.bad_words = stack.enter_context(writer)

    def add(self, source: Source, words_before: int, part: Part) -> None:
        if self.report and part.report:
            self.report.add(source.name, words_before, part.report)
        if not (self.bad_words and (bad := part.bad_words) and len(bad.words)):
            return
        if len(self._sources) > 1:
            bad = bad._replace(inputs=np.full(len(bad.words), self._sources.index(source) + 1))
        sent = bad.sent if self._keeps_sent else None
        self.bad_words.write(
            bad._replace(sent=sent, numbers=words_before + np.asarray(bad.numbers))
        )
        if unknown_bases(bad.words).any() and not self.bad_words.keeps_names:
            raise ValueError(
                f"{self._records.bad_words} cannot hold the N of reads that failed, which might "
                "then decode; name a .fasta file"
            )


def _decode_file(
    job: Job, source: Source, decoder: Decoder, workers: Workers | None, recorder: _Recorder | None
) -> Outcomes:
    outcomes, code = Outcomes(), decoder.code
    records = (bool(recorder.report), bool(recorder.bad_words)) if recorder else ()
    work = job, source, decoder, Wanted(job.output is not None, *records)
    engine = _backends.choose("cpu", job.threads) if workers else job.start(source.count)
    parts = decoded_on(workers, *work) if workers else decoded_here(*work, engine)

    def messages() -> Iterator[Batch]:
        nonlocal outcomes
        for part in parts:
            if recorder:
                recorder.add(source, outcomes.counts.words, part)
            outcomes += part.outcomes
            if part.messages:
                yield part.messages
            else:
                job.progress(part.outcomes.counts.words)

    with closing(parts):
        origin = replace(source.origin, kind="decoded", code=code, check=decoder.check)
        job.write(origin, code.k, messages(), engine.processor)
    if hint := outcomes.symptoms.hint(code):
        source.notify(f"{source.name}: {hint}")
    return outcomes


def _check_records(records: Records, inputs: list[Input], outputs: list[str | None]) -> None:
    taken = {os.path.realpath(path) for path in outputs if path}
    for path in filter(None, records):
        refuse_overwriting(path, _paths_of(inputs))
        if (real := os.path.realpath(path)) in taken:
            name = "standard output" if path == "-" else path
            raise ValueError(f"two outputs would go to {name}; name another file for one")
        taken.add(real)
    if records.bad_words and len({code for _, code in inputs}) > 1:
        raise ValueError(f"{records.bad_words} cannot hold the failures of different codes")


def _paths_of(inputs: list[Input]) -> list[str]:
    return [path for source, _ in inputs for path in source.paths]


def _outputs(job: Job, inputs: list[Input]) -> list[str | None]:
    if job.output is None or (output := os.fspath(job.output)) == os.devnull:
        return [None] * len(inputs)
    if len(inputs) == 1 and not (output.endswith(os.sep) or os.path.isdir(output)):
        return [output]
    if output == "-" or os.path.isfile(output):
        raise ValueError(f"several files are decoded into a folder, and {output} is not one")
    taken: dict[str | None, str] = {}
    for source, _ in inputs:
        if source.path == "-":
            raise ValueError("standard input has no name to give a file in the output folder")
        path = os.path.join(output, source.name_for_output)
        if path in taken:
            raise ValueError(f"{taken[path]} and {source.path} would both be decoded into {path}")
        if os.path.exists(path):
            refuse_overwriting(path, _paths_of(inputs))
            if os.path.samefile(output, os.path.dirname(source.path) or "."):
                raise ValueError(
                    f"{source.path} would be decoded into {path}, which is already there "
                    "beside it; "
                    "name another folder, or remove that file"
                )
        refuse_replacing_rates(path)
        taken[path] = source.path
    os.makedirs(output, exist_ok=True)
    return list(taken)
