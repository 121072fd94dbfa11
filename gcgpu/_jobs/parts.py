"""Decoding the parts of one file, in this process or on workers."""

from __future__ import annotations

import os
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcgpu._backends.counts import Counting, Counts, Decoded
from gcgpu._backends.pacer import Pacer
from gcgpu._backends.protocol import Backend
from gcgpu._codes import Decoder, EditCode, Symptoms, steps_of
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, is_dna, trusted
from gcgpu._formats.corpus.checksums import Crc
from gcgpu._formats.corpus.source import Checksums, CorpusSource
from gcgpu._formats.model import Batch, Reading, Source
from gcgpu._jobs.cluster import Workers
from gcgpu._jobs.job import Job, JobBackend
from gcgpu._jobs.outcomes import Outcomes
from gcgpu._jobs.report import ReportRows

# A task takes about a second, unless that leaves workers idle or too much would travel.
TASK_SECONDS, FIRST_TASK_STEPS = 1.0, 2**32
_LEAST_TASK_STEPS = 2**24
_MOST_TRAVELLING_BYTES = 2**22
_TRAVELLING_TASKS_PER_THREAD = 3


class Wanted(NamedTuple):
    """What is kept of each part, beside its counts."""

    messages: bool
    report: bool = False
    bad_words: bool = False


class Part(NamedTuple):
    outcomes: Outcomes
    messages: Batch | None
    report: ReportRows | None
    bad_words: Batch | None


class _CorpusRows(NamedTuple):
    """Rows that a worker reads for itself."""

    path: str
    rows: range


class _DecodingTask(NamedTuple):
    decoder: Decoder
    wanted: Wanted
    backend: str
    threads: int
    words: Batch | _CorpusRows
    later_words: int  # that its worker is likely to get after these


def decoded_here(
    job: Job, source: Source, decoder: Decoder, wanted: Wanted
) -> Generator[Part, None, None]:
    backend, keeps = job.start(source.count), any(wanted)
    reading = replace(backend.reading(decoder.code, not keeps), keeps_letters=wanted.bad_words)
    with closing(job.read(source, reading, decoder.code.k if keeps else 0)) as batches:
        yield from _decoded(batches, decoder, wanted, backend)


def decoded_on(
    workers: Workers, job: Job, source: Source, decoder: Decoder, wanted: Wanted
) -> Generator[Part, None, None]:
    checksums = Checksums()
    travels = any(wanted) or not isinstance(source, CorpusSource)
    pacer = Pacer(FIRST_TASK_STEPS // steps_of(decoder.code))
    tasks = (
        _DecodingTask(decoder, wanted, job.backend, workers.threads, words, later_words)
        for words, later_words in _shares(source, decoder, pacer, workers.slots(), travels, wanted)
    )
    queued = _TRAVELLING_TASKS_PER_THREAD if travels else None
    with closing(workers.in_order(decode_on_worker, tasks, queued)) as answers:
        for _, (parts, own_checksums) in answers:
            whole = sum((part.outcomes for part in parts), Outcomes())
            pacer.note(whole.counts.words, whole.seconds)
            for name, crc in own_checksums.items():
                checksums[name] = checksums.get(name, Crc()).then(crc)
            yield from parts
    if isinstance(source, CorpusSource):
        source.verify(checksums)


def decode_on_worker(task: _DecodingTask) -> tuple[list[Part], Checksums]:
    words, checksums = task.words, Checksums()
    count = len(words.rows) if isinstance(words, _CorpusRows) else len(words.words)
    backend = JobBackend(task.backend, task.threads, count + task.later_words)
    if isinstance(words, _CorpusRows):
        try:
            source = CorpusSource(words.path)
        except FileNotFoundError:
            raise ValueError(
                f"a worker cannot see {words.path}; it must be on a shared disk"
            ) from None
        checksums = dict.fromkeys(source.layout.names, Crc())
        reading = backend.reading(task.decoder.code, only_counts=not any(task.wanted))
        batches: Iterable[Batch] = map(source.as_batch, source.part(words.rows, checksums, reading))
    else:
        batches = [words]
    return list(_decoded(batches, task.decoder, task.wanted, backend)), checksums


def _decoded(
    batches: Iterable[Batch], decoder: Decoder, wanted: Wanted, backend: JobBackend
) -> Iterator[Part]:
    keeps_messages = any(wanted)
    for number, batch in enumerate(batches):
        words, buffers, began, out = batch.words, backend.buffers, time.perf_counter(), None
        engine = backend.for_batch(len(words))
        if keeps_messages:
            out = DecodeResult(
                buffers.words(len(words), decoder.code.k), buffers.empty((len(words),)), ""
            )
        counting = Counting(batch.sent, keeps_messages)
        if batch.clusters is None:
            decoded = decoder.decode(words, engine, None, out, counting)
            symptoms = Symptoms.of(decoder, words, decoded, tries_reversed=number == 0)
        else:
            result = _decoded_clusters(batch.clusters, decoder, engine)
            decoded, symptoms = Decoded.of(result, counting, decoder.code.k), Symptoms()
        assert decoded.counts is not None
        is_reversed = decoded.result.reversed if decoded.result else None
        outcomes = Outcomes(
            decoded.counts,
            0 if batch.sent is None else len(words),
            frozenset(decoded.backend.split("+")),
            None if is_reversed is None else int(np.count_nonzero(is_reversed)),
            symptoms,
            time.perf_counter() - began,
        )
        yield Part(
            outcomes,
            _messages_of(batch, decoded.kept) if wanted.messages else None,
            ReportRows.of(batch, decoder, decoded.kept, backend.threads) if wanted.report else None,
            _bad_words_of(batch, decoded.kept, decoder.code.k) if wanted.bad_words else None,
        )


def _decoded_clusters(clusters: list[Words], decoder: Decoder, engine: Backend) -> DecodeResult:
    from gcgpu._groups.decoding import decode_numbered  # imports rapidfuzz

    assert isinstance(decoder.code, EditCode)
    reads, count = Words.concatenate(clusters), len(clusters)
    groups = np.repeat(np.arange(count), list(map(len, clusters)))
    return decode_numbered(decoder.code, reads, groups, count, decoder.both_strands, engine)


def _bad_words_of(batch: Batch, result: DecodeResult, k: int) -> Batch:
    located = Counts.of(result, batch.sent, k, start=0)
    rows = np.union1d(located.failed, located.miscorrected)
    return batch.rows(rows)._replace(numbers=rows + 1)


def _messages_of(batch: Batch, result: DecodeResult) -> Batch:
    # Messages of reads are written as DNA too, and no base of them is unknown.
    unknown = np.zeros(len(batch.words), np.int32) if is_dna(batch.words) else None
    messages = trusted(result.messages.data, result.messages.lengths, unknown)
    return Batch(messages, None, result.status, batch.names, result.reversed)


def _shares(
    source: Source, decoder: Decoder, pacer: Pacer, slots: int, travels: bool, wanted: Wanted
) -> Iterator[tuple[Batch | _CorpusRows, int]]:
    """Cut a file into the words of tasks. Each comes with how many a worker may get after it."""
    code, count = decoder.code, source.count or 0
    limits = [max(ceil_div(count, 4 * slots), _LEAST_TASK_STEPS // steps_of(code))] * bool(count)
    limits += [8 * _MOST_TRAVELLING_BYTES // code.n] * travels

    def ranges(total: int) -> Iterator[range]:
        stop = 0
        while (start := stop) < total:
            stop = min(start + max(min([pacer.words_for(TASK_SECONDS), *limits]), 1), total)
            yield range(start, stop)

    if isinstance(source, CorpusSource):
        for rows in ranges(count):
            yield _CorpusRows(os.path.realpath(source.path), rows), (count - rows.stop) // slots
        return
    for batch in source.batches(Reading(code, keeps_letters=wanted.bad_words)):
        for rows in ranges(len(batch.words)):
            yield batch.rows(slice(rows.start, rows.stop)), 0
