"""The jobs that make words: `generate`, `encode` and `corrupt`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._channels import Channel, ChannelFacts, checked_channel
from gcgpu._codes import Code, check_own_methods, draw_received
from gcgpu._core.arguments import ceil_div
from gcgpu._formats.model import Batch, Origin, Reading, Source, batch_words
from gcgpu._jobs.job import Job

if TYPE_CHECKING:
    from gcgpu._jobs.sequencer import Sequencer


def generate(
    job: Job, code: Code, channel: Channel, count: int, seed: int, keep_sent: bool
) -> None:
    check_own_methods(code, channel)
    engine, buffers, facts = job.start(count), Buffers(), ChannelFacts(channel)
    step = batch_words((code.n + code.k) // 8)
    step += -step % facts.piece_words(code.n)

    def batch_from(start: int) -> Batch:
        numbers = range(start, min(start + step, count))
        messages, received = draw_received(code, channel, seed, engine, numbers, buffers)
        return Batch(received, messages.data if keep_sent else None)

    origin = Origin("received", code, channel, seed)
    job.write(
        origin, facts.room_for(code.n), map(batch_from, range(0, count, step)), engine.processor
    )


def encode(job: Job, source: Source, code: Code) -> None:
    job.check_input(source, ("codewords", "received"), "messages")
    engine: Any = job.start(source.count)
    reading = Reading(code, processor=engine.processor)

    def encoded(first: int, batch: Batch) -> Batch:
        messages, lengths = batch.words, batch.words.lengths
        if len(wrong := np.flatnonzero(lengths != code.k)):
            raise ValueError(
                f"{source.name}: word {first + wrong[0] + 1} has {lengths[wrong[0]]} bits, "
                f"but k={code.k}"
            )
        sent = code.encode(
            messages, out=reading.buffers.words(len(lengths), code.n), backend=engine
        )
        return batch._replace(words=sent, sent=messages.data[:, : ceil_div(code.k, 8)], status=None)

    with closing(job.read(source, reading, code.n)) as batches:
        results = (encoded(*numbered) for numbered in _numbered(batches))
        job.write(Origin("codewords", code), code.n, results, engine.processor)


def corrupt(
    job: Job, source: Source, code: Code | None, channel: Channel, sequencer: Sequencer
) -> None:
    job.check_input(source, ("decoded",), "codewords or received words")
    engine: Any = job.start(source.count)
    facts, seed = ChannelFacts(channel), sequencer.seed
    reading = Reading(code, processor=engine.processor)

    def checked(batches: Iterator[Batch]) -> Iterator[Batch]:
        for first, batch in _numbered(batches):
            lengths = batch.words.lengths
            unfit = (lengths < facts.shortest_word) | (lengths & facts.letter - 1 > 0)
            for row in np.flatnonzero(unfit)[:1]:
                checked_channel(channel, lengths[row], f"{source.name}: word {first + row + 1}")
            yield batch

    def damaged(batches: Iterator[Batch]) -> Iterator[Batch]:
        for first, batch in _numbered(batches):
            out = (
                reading.buffers.words(
                    len(batch.words), facts.room_for(8 * batch.words.data.shape[1])
                )
                if facts.damage
                else None
            )
            reads = channel.transmit(batch.words, seed, start=first, backend=engine, out=out)
            yield batch._replace(words=sequencer.oriented(reads, first))

    origin = Origin("received", code, channel, seed)
    # One channel would describe neither damage done twice, nor a sequencer.
    if source.origin.kind == "received" or not sequencer.is_idle:
        origin = Origin("received", code)
    with closing(job.read(source, reading)) as batches:
        reads = sequencer.ordered(damaged(sequencer.copied(checked(batches))))
        job.write(origin, 0, reads, engine.processor)


def _numbered(batches: Iterator[Batch]) -> Iterator[tuple[int, Batch]]:
    """Pair each batch with the number of its first word."""
    first = 0
    for batch in batches:
        yield first, batch
        first += len(batch.words)
