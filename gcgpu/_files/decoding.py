"""Decoding files, one or several. Workers may decode the batches, but only this process writes."""

from __future__ import annotations

import os
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from gcgpu._base.arguments import Check, ceil_div
from gcgpu._cluster import Cluster, Pool
from gcgpu._codes import Code
from gcgpu._files.batch_decoder import BatchDecoder, Request
from gcgpu._files.corpus.checksums import Crc
from gcgpu._files.corpus.source import Checksums, CorpusSource
from gcgpu._files.jobs import Job, Place
from gcgpu._files.model import Batch, Reading, Source
from gcgpu._files.outcomes import Outcomes
from gcgpu._files.output import refuse_overwriting

# A task takes a core about a second, unless that leaves workers idle or too much would travel.
TASK_STEPS = 2**32
_LEAST_TASK_STEPS = 2**24
_MOST_TRAVELLING_BYTES = 2**22
_TRAVELLING_TASKS_PER_THREAD = 3


class Input(NamedTuple):
    source: Source
    code: Code


class _Range(NamedTuple):
    """Rows of a corpus, which a worker reads for itself."""

    path: str
    rows: range


class _Task(NamedTuple):
    request: Request
    backend: str
    threads: int
    words: Batch | _Range
    later_words: int  # that its worker is likely to get after these


class _Done(NamedTuple):
    outcomes: Outcomes
    checksums: Checksums
    batches: list[Batch]


def decode(
    job: Job, inputs: list[Input], check: Check, cluster: Cluster, both_strands: bool = False
) -> Outcomes:
    """Decode files and count. With several inputs, or a folder's name, `job.output` is a folder."""
    began, total = time.perf_counter(), Outcomes()
    jobs = [replace(job, output=output) for output in _outputs(job, inputs)]
    for own, (source, code) in zip(jobs, inputs, strict=True):
        code._check_own_methods()
        code._is_exact(check)
        own.check_input(source, ("decoded",), "codewords or received words")
    with cluster.open(job.backend, job.threads) as pool:
        for own, (source, code) in zip(jobs, inputs, strict=True):
            request = Request(code, check, both_strands, own.output is not None)
            outcomes = (
                _on_workers(pool, own, source, request) if pool else _here(own, source, request)
            )
            total.include(outcomes)
            if hint := outcomes.why_many_failed(code):
                source.notify(f"{source.name}: {hint}")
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
        if os.path.exists(path):
            refuse_overwriting(path, [one.source.path for one in inputs])
            if os.path.samefile(output, os.path.dirname(source.path) or "."):
                raise ValueError(
                    f"{source.path} would be decoded into {path}, which is already there "
                    "beside it; "
                    "name another folder, or remove that file"
                )
        taken[path] = source.path
    os.makedirs(output, exist_ok=True)
    return list(taken)


def _here(job: Job, source: Source, request: Request) -> Outcomes:
    place = job.place(source.count)
    decoder = BatchDecoder(request, place)
    batches = source.batches(place.reading(request.code, not request.keeps_messages))
    origin = request.origin_from(source.origin)
    job.convert(source, batches, origin, request.code.k, lambda batch, _: decoder.decode(batch))
    return decoder.outcomes


def _on_workers(pool: Pool, job: Job, source: Source, request: Request) -> Outcomes:
    outcomes, checksums = Outcomes(), Checksums()
    travels = request.keeps_messages or not isinstance(source, CorpusSource)
    tasks = (
        _Task(request, job.backend, pool.threads, words, later_words)
        for words, later_words in _parts(source, request, pool.slots(), travels)
    )

    def decoded() -> Generator[Batch, None, None]:
        queued = _TRAVELLING_TASKS_PER_THREAD if travels else None
        with closing(pool.in_order(decode_on_worker, tasks, queued)) as answers:
            for _, done in answers:
                outcomes.include(done.outcomes)
                for name, crc in done.checksums.items():
                    checksums[name] = checksums.get(name, Crc()).then(crc)
                yield from done.batches
                if not request.keeps_messages:
                    job.progress(done.outcomes.stats.words)
        if isinstance(source, CorpusSource):
            source.verify(checksums)

    with closing(decoded()) as batches:
        job.write(request.origin_from(source.origin), request.code.k, batches)
    return outcomes


def _parts(
    source: Source, request: Request, slots: int, travels: bool
) -> Iterator[tuple[Batch | _Range, int]]:
    code, count = request.code, source.count or 0
    size = min(
        max(ceil_div(count, 4 * slots), _LEAST_TASK_STEPS // code._steps), TASK_STEPS // code._steps
    )
    size = size if count else TASK_STEPS // code._steps
    if travels:
        size = min(size, 8 * _MOST_TRAVELLING_BYTES // code.n)
    size = max(size, 1)
    if isinstance(source, CorpusSource):
        for first in range(0, count, size):
            rows = range(first, min(first + size, count))
            yield _Range(os.path.realpath(source.path), rows), (count - rows.stop) // slots
        return
    for batch in source.batches(Reading(code)):
        for first in range(0, len(batch.words), size):
            yield batch.rows(slice(first, first + size)), 0


def decode_on_worker(task: _Task) -> _Done:
    request, words, checksums = task.request, task.words, Checksums()
    count = len(words.rows) if isinstance(words, _Range) else len(words.words)
    place = Place(task.backend, task.threads, count + task.later_words)
    if isinstance(words, _Range):
        try:
            source = CorpusSource(words.path)
        except FileNotFoundError:
            raise ValueError(
                f"a worker cannot see {words.path}; it must be on a shared disk"
            ) from None
        checksums = dict.fromkeys(source.layout.names, Crc())
        reading = place.reading(request.code, not request.keeps_messages)
        batches: Iterator[Batch] = map(source.as_batch, source.part(words.rows, checksums, reading))
    else:
        batches = iter([words])
    decoder = BatchDecoder(request, place)
    kept = [batch for batch in map(decoder.decode, batches) if request.keeps_messages]
    return _Done(decoder.outcomes, checksums, kept)
