"""File-to-file jobs, behind both the commands and the Python functions."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gcgpu import _backends
from gcgpu._backends.auto import AutoBackend
from gcgpu._base.arguments import PathLike, ceil_div
from gcgpu._base.buffers import Buffers
from gcgpu._channels import Channel
from gcgpu._channels.base import checked_channel
from gcgpu._codes import Code
from gcgpu._codes.drawing import draw_received
from gcgpu._files.formats import open_writer
from gcgpu._files.model import Batch, Origin, Reading, Source, batch_words
from gcgpu._files.output import refuse_overwriting
from gcgpu._files.pipeline import read_ahead, write_behind
from gcgpu._files.sequencer import Sequencer

GPU_BATCHES_AT_ONCE = 4  # or the calls for each would take as long as its copy

# This is called with a batch and the number of its first word.
Change = Callable[[Batch, int], Batch]


class Place:
    """The backend of a job's batches, and the memory that suits it."""

    def __init__(self, backend: str, threads: int | None, words: int | None) -> None:
        self.engine, self.threads = _backends.choose(backend, threads), threads
        self.buffers, self._is_pinned, self._words_left = Buffers(), False, words or 0
        if self.engine.name == "cuda":
            self._pin(_backends.gpu_number(backend))

    def backend_for(self, words: int) -> Any:
        """What to pass as `backend` for the job's next batch."""
        self._words_left = max(self._words_left - words, 0)
        if isinstance(self.engine, AutoBackend):
            self.engine.later_words = self._words_left
            if self.engine.leading_gpu is not None and not self._is_pinned:
                self._pin(self.engine.leading_gpu)
        return self.engine

    def reading(self, code: Code | None, only_counts: bool = False) -> Reading:
        at_once = GPU_BATCHES_AT_ONCE if only_counts and self._is_pinned else 1
        return Reading(code, buffers=self.buffers, threads=self.threads, batches_at_once=at_once)

    def _pin(self, number: int | None) -> None:
        from gcgpu._backends.cuda.device import open_gpu
        from gcgpu._backends.cuda.transfer import pinned_memory

        self.buffers.switch_to(partial(pinned_memory, open_gpu(number)))
        self._is_pinned = True


def _ahead(
    source: Source, batches: Generator[Batch, None, None]
) -> AbstractContextManager[Iterator[Batch]]:
    """The batches, read ahead on a thread unless the source has threads of its own for that."""
    return closing(batches if source.reads_ahead else read_ahead(batches))


def ignore(words: int) -> None:
    pass


@dataclass(frozen=True)
class Job:
    output: PathLike | None
    backend: str = "auto"
    threads: int | None = None
    progress: Callable[[int], None] = ignore  # given the words that were just finished

    def __post_init__(self) -> None:
        object.__setattr__(self, "threads", _backends.validate(self.backend, self.threads))

    def place(self, words: int | None) -> Place:
        return Place(self.backend, self.threads, words)

    def write(self, origin: Origin, width: int, batches: Iterator[Batch]) -> None:
        has_names = False

        def counted() -> Iterator[Batch]:
            nonlocal has_names
            for batch in batches:
                has_names |= bool(batch.names)
                yield batch
                self.progress(len(batch.words))

        if self.output is None or os.fspath(self.output) == os.devnull:
            for _ in counted():
                pass
            return
        with open_writer(self.output, origin, width, self.threads) as writer:
            write_behind(writer, counted())
        if has_names and not writer.keeps_names:
            message = "only FASTA holds the names of reads; this output has their words, in order"
            warnings.warn(message, stacklevel=2)

    def convert(
        self,
        source: Source,
        batches: Generator[Batch, None, None],
        origin: Origin,
        width: int,
        change: Change,
    ) -> None:
        def changed(batches: Iterator[Batch]) -> Iterator[Batch]:
            first = 0
            for batch in batches:
                # Decoded rows may be far wider than the rows that were read.
                step = max(len(batch.words), 1) if self.output is None else batch_words(width // 8)
                for at in range(0, len(batch.words), step):
                    yield change(batch.rows(slice(at, at + step)), first + at)
                first += len(batch.words)

        with _ahead(source, batches) as ahead:
            self.write(origin, width, changed(ahead))

    def check_input(self, source: Source, refused: tuple[str, ...], wanted: str) -> None:
        if self.output is not None:
            refuse_overwriting(self.output, [source.path])
        source.require_kind(refused, wanted)


def generate(
    job: Job, code: Code, channel: Channel, count: int, seed: int, keep_sent: bool
) -> None:
    code._check_own_methods()
    channel._check_own_methods()
    place, step = job.place(count), batch_words((code.n + code.k) // 8)
    step += -step % channel._piece_words(code.n)

    def batch_from(start: int) -> Batch:
        numbers = range(start, min(start + step, count))
        engine = place.backend_for(len(numbers))
        messages, received = draw_received(
            code, channel, seed, engine, numbers, job.threads, place.buffers
        )
        return Batch(received, messages.data if keep_sent else None)

    origin = Origin("received", code, channel, seed)
    job.write(origin, channel._room_for(code.n), map(batch_from, range(0, count, step)))


def encode(job: Job, source: Source, code: Code) -> None:
    job.check_input(source, ("codewords", "received"), "messages")
    place = job.place(source.count)

    def change(batch: Batch, first: int) -> Batch:
        lengths = batch.words.lengths
        if len(wrong := np.flatnonzero(lengths != code.k)):
            raise ValueError(
                f"{source.name}: word {first + wrong[0] + 1} has {lengths[wrong[0]]} bits, "
                f"but k={code.k}"
            )
        out = place.buffers.words(len(lengths), code.n)
        sent = code.encode(batch.words, out=out, backend=place.backend_for(len(lengths)))
        return batch._replace(
            words=sent, sent=batch.words.data[:, : ceil_div(code.k, 8)], status=None
        )

    job.convert(
        source, source.batches(place.reading(code)), Origin("codewords", code), code.n, change
    )


def corrupt(
    job: Job, source: Source, code: Code | None, channel: Channel, sequencer: Sequencer
) -> None:
    job.check_input(source, ("decoded",), "codewords or received words")
    place, seed = job.place(source.count), sequencer.seed

    def checked(batches: Iterator[Batch]) -> Iterator[Batch]:
        first = 0
        for batch in batches:
            lengths, needed = batch.words.lengths, channel._shortest_word
            for row in np.flatnonzero((lengths < needed) | (lengths % channel._letter > 0))[:1]:
                checked_channel(channel, lengths[row], f"{source.name}: word {first + row + 1}")
            yield batch
            first += len(lengths)

    def damaged(batches: Iterator[Batch]) -> Iterator[Batch]:
        first = 0
        for batch in batches:
            backend = place.backend_for(len(batch.words))
            reads = channel.transmit(batch.words, seed, start=first, backend=backend)
            yield batch._replace(words=sequencer.oriented(reads, first))
            first += len(reads)

    origin = Origin("received", code, channel, seed)
    # One channel would describe neither damage done twice, nor a sequencer.
    if source.origin.kind == "received" or sequencer != Sequencer(seed):
        origin = Origin("received", code)
    batches = source.batches(place.reading(code))
    with _ahead(source, batches) as ahead:
        job.write(origin, 0, sequencer.ordered(damaged(sequencer.copied(checked(ahead)))))
