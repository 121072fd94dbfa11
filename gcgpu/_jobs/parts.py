"""Decoding the parts of one file, in this process or on workers."""

from __future__ import annotations

import os
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gcgpu import _backends
from gcgpu._backends.buffers import Buffers
from gcgpu._backends.pacer import Pacer
from gcgpu._backends.protocol import Backend
from gcgpu._backends.stored import StoredWords
from gcgpu._codes import CodeFacts, Decoder, EditCode, Symptoms, steps_of
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, is_dna, trusted
from gcgpu._formats.corpus.checksums import Crc
from gcgpu._formats.corpus.rows import Checksums
from gcgpu._formats.corpus.source import CorpusSource
from gcgpu._formats.model import Batch, Reading, Source, cut_to
from gcgpu._jobs.cluster import Workers
from gcgpu._jobs.job import Job
from gcgpu._jobs.outcomes import Outcomes
from gcgpu._jobs.report import ReportRows
from gcgpu._model.counts import Counting, Counts, Decoded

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


def decoded_here(
    job: Job, source: Source, decoder: Decoder, wanted: Wanted, engine: Backend
) -> Generator[Part, None, None]:
    if isinstance(source, CorpusSource):
        checksums = dict.fromkeys(source.layout.names, Crc())
        yield from _decoded_rows(source, range(source.count), checksums, decoder, wanted, engine)
        source.verify(checksums)
        return
    reading = Reading(decoder.code, keeps_letters=wanted.bad_words, processor=engine.processor)
    with closing(job.read(source, reading, decoder.code.k * any(wanted))) as batches:
        yield from _decoded(batches, decoder, wanted, engine)


def decoded_on(
    workers: Workers, job: Job, source: Source, decoder: Decoder, wanted: Wanted
) -> Generator[Part, None, None]:
    checksums = Checksums()
    travels = any(wanted) or not isinstance(source, CorpusSource)
    pacer = Pacer(FIRST_TASK_STEPS // steps_of(decoder.code))
    tasks = (
        _DecodingTask(decoder, wanted, job.backend, workers.threads, words)
        for words in _shares(source, decoder, pacer, workers.slots(), travels, wanted)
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
    work = task.decoder, task.wanted, _backends.choose(task.backend, task.threads)
    if isinstance(task.words, Batch):
        return list(_decoded([task.words], *work)), {}
    path, rows = task.words
    try:
        source = CorpusSource(path)
    except FileNotFoundError:
        raise ValueError(f"a worker cannot see {path}; it must be on a shared disk") from None
    checksums = dict.fromkeys(source.layout.names, Crc())
    return list(_decoded_rows(source, rows, checksums, *work)), checksums


def _decoded_rows(
    source: CorpusSource,
    rows: range,
    checksums: Checksums,
    decoder: Decoder,
    wanted: Wanted,
    engine: Backend,
) -> Iterator[Part]:
    """A backend reads the words itself, unless they are needed here or reading is negligible."""
    reading, shape = Reading(processor=engine.processor), CodeFacts(decoder.code).shape
    needs_words = decoder.both_strands or wanted.report or wanted.bad_words
    # Rows that are far too short for the code would decode to too much.
    are_short = 8 * source.layout.row_bytes < decoder.code.k // 2
    batches: Generator[Any, None, None]
    if (
        shape
        and shape.is_single_window
        and not (needs_words or are_short or engine.name == "reference")
    ):
        batches = source.to_decode(rows, checksums, reading, only_counts=not wanted.messages)
    else:
        batches = cut_to(
            map(source.as_batch, source.part(rows, checksums, reading)), decoder.code.k
        )
    with closing(batches):
        yield from _decoded(batches, decoder, wanted, engine)


def _decoded(
    batches: Iterable[Batch | StoredWords], decoder: Decoder, wanted: Wanted, engine: Backend
) -> Iterator[Part]:
    buffers, k = Buffers(), decoder.code.k
    for number, batch in enumerate(batches):
        count, out = len(batch if isinstance(batch, StoredWords) else batch.words), None
        if any(wanted):
            out = DecodeResult(buffers.words(count, k), buffers.empty((count,)), "")
        began = time.perf_counter()
        if isinstance(batch, StoredWords):
            part = _part_of_stored(batch, decoder, engine, out)
        else:
            part = _part_of(batch, decoder, wanted, engine, out, is_first=number == 0)
        yield part._replace(outcomes=replace(part.outcomes, seconds=time.perf_counter() - began))


def _part_of_stored(
    words: StoredWords, decoder: Decoder, engine: Backend, out: DecodeResult | None
) -> Part:
    shape = CodeFacts(decoder.code).shape
    assert shape is not None
    counts = engine.decode_stored(shape, words, decoder.check == "exact", out)
    symptoms = Symptoms.of_counts(counts, words.lengths, lambda: words.batches(engine.processor))
    compared = len(words) * (len(words.columns.widths) > 1)
    outcomes = Outcomes(counts, compared, frozenset(engine.name.split("+")), None, symptoms)
    return Part(outcomes, Batch(out.messages, None, out.status) if out else None, None, None)


def _part_of(
    batch: Batch,
    decoder: Decoder,
    wanted: Wanted,
    engine: Backend,
    out: DecodeResult | None,
    is_first: bool,
) -> Part:
    words, counting = batch.words, Counting(batch.sent, out is not None)
    if batch.clusters is None:
        decoded = decoder.decode(words, engine, None, out, counting)
        symptoms = Symptoms.of(decoder, words, decoded, tries_reversed=is_first)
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
    )
    threads = engine.processor.threads
    return Part(
        outcomes,
        _messages_of(batch, decoded.kept) if wanted.messages else None,
        ReportRows.of(batch, decoder, decoded.kept, threads) if wanted.report else None,
        _bad_words_of(batch, decoded, decoder.code.k) if wanted.bad_words else None,
    )


def _decoded_clusters(clusters: list[Words], decoder: Decoder, engine: Backend) -> DecodeResult:
    from gcgpu._codes.groups.decoding import decode_numbered  # imports rapidfuzz

    assert isinstance(decoder.code, EditCode)
    reads, count = Words.concatenate(clusters), len(clusters)
    groups = np.repeat(np.arange(count), list(map(len, clusters)))
    return decode_numbered(decoder.code, reads, groups, count, decoder.both_strands, engine)


def _bad_words_of(batch: Batch, decoded: Decoded, k: int) -> Batch:
    sent = batch.sent if decoded.counts and decoded.counts.miscorrections else None
    located = Counts.of(decoded.kept, sent, k, start=0)
    rows = np.union1d(located.failed, located.miscorrected)
    return batch.rows(rows)._replace(numbers=rows + 1)


def _messages_of(batch: Batch, result: DecodeResult) -> Batch:
    # Messages of reads are written as DNA too, and no base of them is unknown.
    unknown = np.zeros(len(batch.words), np.int32) if is_dna(batch.words) else None
    messages = trusted(result.messages.data, result.messages.lengths, unknown)
    return Batch(messages, None, result.status, batch.names, result.reversed)


def _shares(
    source: Source, decoder: Decoder, pacer: Pacer, slots: int, travels: bool, wanted: Wanted
) -> Iterator[Batch | _CorpusRows]:
    """Cut a file into the words of tasks."""
    code, count = decoder.code, source.count or 0
    limits = [max(ceil_div(count, 4 * slots), _LEAST_TASK_STEPS // steps_of(code))] * bool(count)
    limits += [8 * _MOST_TRAVELLING_BYTES // code.n] * travels

    def ranges(total: int) -> Iterator[range]:
        stop = 0
        while (start := stop) < total:
            size = max(min([pacer.words_for(TASK_SECONDS), *limits]), 1)
            # Ending at a multiple of a power of two, it seldom shares a chunk with the next.
            stop = min(start + size - (start + size) % (1 << size.bit_length() - 1), total)
            yield range(start, stop)

    if isinstance(source, CorpusSource):
        for rows in ranges(count):
            yield _CorpusRows(os.path.realpath(source.path), rows)
        return
    for batch in source.batches(Reading(code, keeps_letters=wanted.bad_words)):
        for rows in ranges(len(batch.words)):
            yield batch.rows(slice(rows.start, rows.stop))
