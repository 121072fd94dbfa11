"""Decoding files: one or several, here or on workers that read the files themselves."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gcgpu._base.arguments import Check, ceil_div
from gcgpu._base.results import DecodeResult
from gcgpu._cluster import Cluster, Pool
from gcgpu._codes import Code
from gcgpu._files.corpus.checksums import Crc
from gcgpu._files.corpus.source import Checksums, CorpusSource
from gcgpu._files.formats import format_of, open_source
from gcgpu._files.jobs import Job, Place
from gcgpu._files.model import Batch, Source
from gcgpu._files.outcomes import Outcomes
from gcgpu._files.output import refuse_overwriting

# A range takes a core about a second, unless that leaves workers idle.
RANGE_STEPS = 2**32
_LEAST_RANGE_STEPS = 2**24


class Input(NamedTuple):
    source: Source
    code: Code


class _Task(NamedTuple):
    """What travels to a worker."""

    number: int  # of the input
    path: str
    code: Code
    check: Check
    job: Job
    rows: range | None  # of a corpus; None for a whole file
    later_words: int = 0  # that its worker is likely to get after these


class _Done(NamedTuple):
    outcomes: Outcomes
    checksums: Checksums
    notes: list[str]


def decode(job: Job, inputs: list[Input], check: Check, cluster: Cluster) -> Outcomes:
    """With several inputs, or a folder's name, `job.output` is a folder."""
    began, total = time.perf_counter(), Outcomes()
    jobs = [replace(job, output=output) for output in _outputs(job, inputs)]
    for own, (source, code) in zip(jobs, inputs, strict=True):
        code._is_exact(check)
        own.check_input(source, ("decoded",), "codewords or received words")
    with cluster.open(job.backend, job.threads) as pool:
        if pool is None:
            each = [_decode_here(own, *one, check) for own, one in zip(jobs, inputs, strict=True)]
        else:
            each = _decode_on_workers(pool, jobs, inputs, check)
    for outcomes, (source, code) in zip(each, inputs, strict=True):
        total.include(outcomes)
        if outcomes.is_hopeless:
            cause = code._why_all_fail(outcomes.stats.words, outcomes.shortest, outcomes.longest)
            source.notify(f"{source.name}: {cause}")
    total.seconds = time.perf_counter() - began
    return total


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
        refuse_overwriting(
            path, [one.source.path for one in inputs] if os.path.exists(path) else []
        )
        taken[path] = source.path
    os.makedirs(output, exist_ok=True)
    return list(taken)


def _decode_here(job: Job, source: Source, code: Code, check: Check) -> Outcomes:
    place = job.place(source.count)
    batches = source.batches(place.reading(code, job.output is None))
    return _decode_batches(job, place, source, batches, code, check)


def _decode_batches(
    job: Job,
    place: Place,
    source: Source,
    batches: Generator[Batch, None, None],
    code: Code,
    check: Check,
) -> Outcomes:
    outcomes = Outcomes()

    def change(batch: Batch, first: int) -> Batch:
        count, buffers = len(batch.words), place.buffers
        out, engine = None, place.backend_for(count)
        if job.output is not None:
            out = DecodeResult(buffers.words(count, code.k), buffers.empty((count,)), "")
        counts = code._count(engine, batch.words, check, batch.sent, out)
        outcomes.add(counts, batch.sent is not None, engine.name)
        if outcomes.is_hopeless:
            outcomes.measure(batch.words.lengths)
        return batch._replace(words=out.messages, sent=None, status=out.status) if out else batch

    origin = replace(source.origin, kind="decoded", code=code, check=check)
    job.convert(source, batches, origin, code.k, change)
    return outcomes


def _decode_on_workers(
    pool: Pool, jobs: list[Job], inputs: list[Input], check: Check
) -> list[Outcomes]:
    each = [Outcomes() for _ in inputs]
    checksums: list[Checksums] = [{} for _ in inputs]
    for job, (source, _) in zip(jobs, inputs, strict=True):
        is_stream = job.output and (job.output == "-" or _is_special(job.output))
        if is_stream or not os.path.isfile(source.path):
            raise ValueError("workers read and write files themselves, not pipes; name the files")
    with ExitStack() as stack:
        drafts = _drafts(jobs, stack)
        tasks = (
            task
            for number, (one, draft) in enumerate(zip(inputs, drafts, strict=True))
            for task in _tasks(pool, number, one, check, Job(draft, jobs[0].backend, pool.threads))
        )
        for task, done in stack.enter_context(closing(pool.in_order(decode_on_worker, tasks))):
            number, job = task.number, jobs[task.number]
            each[number].include(done.outcomes)
            for name, crc in done.checksums.items():
                checksums[number][name] = checksums[number].get(name, Crc()).then(crc)
            for note in done.notes:
                inputs[number].source.notify(note)
            if job.output and task.job.output:
                os.replace(task.job.output, os.path.realpath(job.output))
            job.progress(done.outcomes.stats.words)
    for (source, _), own in zip(inputs, checksums, strict=True):
        if isinstance(source, CorpusSource):
            source.verify(own)
    return each


def _is_special(path: str | os.PathLike[str]) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _drafts(jobs: list[Job], stack: ExitStack) -> list[str | None]:
    """Workers write into hidden folders, so that what a killed one leaves is removed with them."""
    folders: dict[Path, str] = {}
    drafts: list[str | None] = []
    for job in jobs:
        if job.output is None:
            drafts.append(None)
            continue
        format_of(job.output)
        parent = Path(os.path.realpath(job.output)).parent
        if parent not in folders:
            folder = tempfile.TemporaryDirectory(".part", ".gcgpu.", parent, True)
            folders[parent] = stack.enter_context(folder)
        drafts.append(os.path.join(folders[parent], Path(job.output).name))
    return drafts


def _tasks(pool: Pool, number: int, one: Input, check: Check, job: Job) -> Iterator[_Task]:
    source, code = one
    whole = _Task(number, os.path.abspath(source.path), code, check, job, None)
    if job.output is not None or not isinstance(source, CorpusSource):
        yield whole
        return
    slots = pool.slots()
    share = max(ceil_div(source.count, 4 * slots), _LEAST_RANGE_STEPS // code._steps)
    size = max(min(share, RANGE_STEPS // code._steps), 1)
    for first in range(0, source.count, size):
        rows = range(first, min(first + size, source.count))
        yield whole._replace(rows=rows, later_words=(source.count - rows.stop) // slots)


def decode_on_worker(task: _Task) -> _Done:
    notes: list[str] = []
    try:
        source = open_source(task.path, notes.append)
    except FileNotFoundError:
        raise ValueError(f"a worker cannot see {task.path}; it must be on a shared disk") from None
    if task.rows is None or not isinstance(source, CorpusSource):
        return _Done(_decode_here(task.job, source, task.code, task.check), {}, notes)
    place = task.job.place(len(task.rows) + task.later_words)
    checksums = dict.fromkeys(source.layout.names, Crc())
    parts = source.part(task.rows, checksums, place.reading(task.code, only_counts=True))
    batches = (source.as_batch(rows) for rows in parts)
    outcomes = _decode_batches(task.job, place, source, batches, task.code, task.check)
    return _Done(outcomes, checksums, notes)
