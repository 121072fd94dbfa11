"""File-to-file jobs, behind both the commands and the Python functions."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from gcgpu import _backends
from gcgpu._base.arguments import Check, PathLike, ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.native import processor
from gcgpu._base.results import Stats, Status
from gcgpu._base.words import Words, differing, draw
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._files.formats import Source, open_writer
from gcgpu._files.model import Batch, Origin, batch_words
from gcgpu._files.output import refuse_overwriting
from gcgpu._files.pipeline import read_ahead, write_behind


@dataclass(frozen=True)
class Job:
    output: PathLike | None
    backend: str = "auto"
    threads: int | None = None
    progress: Callable[[int], None] = lambda words: None

    def __post_init__(self) -> None:
        _backends.validate(self.backend, self.threads)

    def write(self, origin: Origin, width: int, batches: Iterator[Batch]) -> None:
        def counted() -> Iterator[Batch]:
            for batch in batches:
                yield batch
                self.progress(len(batch.words))

        if self.output is None:
            for _ in counted():
                pass
            return
        with open_writer(self.output, origin, width) as writer:
            write_behind(writer, counted())

    def convert(
        self, source: Source, origin: Origin, width: int, change: Callable[[Batch, int], Batch]
    ) -> None:
        """`change` also gets the number of the batch's first word."""
        if self.output is not None:
            refuse_overwriting(self.output, [source.path])

        def changed(batches: Iterator[Batch]) -> Iterator[Batch]:
            first = 0
            for batch in batches:
                # Decoded rows may be far wider than the rows that were read.
                step = batch_words(width // 8)
                for at in range(0, len(batch.words), step):
                    yield change(batch.rows(slice(at, at + step)), first + at)
                first += len(batch.words)

        bits = origin.code.n if origin.code else 0
        with closing(read_ahead(source.batches(bits))) as batches:
            self.write(origin, width, changed(batches))


@dataclass
class Outcomes:
    """Counts of decoded words."""

    by_status: Array = field(default_factory=lambda: np.zeros(len(Status), np.int64))
    miscorrections: int | None = None  # unknown without the sent messages
    backends: set[str] = field(default_factory=set)
    seconds: float = 0.0

    def add(self, batch: Batch, k: int) -> None:
        assert batch.status is not None
        self.by_status += np.bincount(batch.status, minlength=len(Status))
        if batch.sent is not None:
            wrong = differing(batch.words, Words(batch.sent, k)) & (batch.status == Status.OK)
            self.miscorrections = (self.miscorrections or 0) + int(wrong.sum())

    @property
    def stats(self) -> Stats:
        words, ok = int(self.by_status.sum()), int(self.by_status[Status.OK])
        backend = "+".join(sorted(self.backends))
        return Stats(words, words - ok, self.miscorrections or 0, self.seconds, backend)


def generate(
    job: Job, code: Code, channel: Channel, count: int, seed: int, keep_sent: bool
) -> None:
    def batches() -> Iterator[Batch]:
        step = batch_words((code.n + code.k) // 8)
        for start in range(0, count, step):
            messages = draw(processor(job.threads), min(step, count - start), code.k, seed, start)
            sent = code.encode(messages, backend=job.backend, threads=job.threads)
            received = channel.transmit(
                sent, seed, start=start, backend=job.backend, threads=job.threads
            )
            yield Batch(received, messages.data if keep_sent else None)

    job.write(Origin("received", code, channel, seed), code.n, batches())


def encode(job: Job, source: Source, code: Code) -> None:
    def change(batch: Batch, first: int) -> Batch:
        lengths = batch.words.lengths
        if len(wrong := np.flatnonzero(lengths != code.k)):
            raise ValueError(
                f"{source.name}: word {first + wrong[0] + 1} has {lengths[wrong[0]]} bits, "
                f"but k={code.k}"
            )
        sent = code.encode(batch.words, backend=job.backend, threads=job.threads)
        return Batch(sent, batch.words.data[:, : ceil_div(code.k, 8)])

    job.convert(source, Origin("codewords", code), code.n, change)


def corrupt(job: Job, source: Source, code: Code | None, channel: Channel, seed: int) -> None:
    def change(batch: Batch, first: int) -> Batch:
        lengths, needed = batch.words.lengths, channel._shortest_word
        if len(short := np.flatnonzero(lengths < needed)):
            raise ValueError(
                f"{source.name}: word {first + short[0] + 1} has {lengths[short[0]]} bits, "
                f"too few for {channel!r}, which needs {needed}"
            )
        received = channel.transmit(
            batch.words, seed, start=first, backend=job.backend, threads=job.threads
        )
        return Batch(received, batch.sent)

    _refuse_decoded(source)
    origin = Origin("received", code, channel, seed)
    if source.origin.kind == "received":  # one channel would not describe damage done twice
        origin = Origin("received", code)
    job.convert(source, origin, 0, change)


def decode(job: Job, source: Source, code: Code, check: Check) -> Outcomes:
    outcomes, began = Outcomes(), time.perf_counter()

    def change(batch: Batch, first: int) -> Batch:
        result = code.decode(batch.words, check=check, backend=job.backend, threads=job.threads)
        outcomes.add(Batch(result.messages, batch.sent, result.status), code.k)
        outcomes.backends.add(result.backend)
        return Batch(result.messages, None, result.status)

    _refuse_decoded(source)
    job.convert(
        source, replace(source.origin, kind="decoded", code=code, check=check), code.k, change
    )
    outcomes.seconds = time.perf_counter() - began
    return outcomes


def _refuse_decoded(source: Source) -> None:
    if source.origin.kind == "decoded":
        raise ValueError(f"{source.name} holds decoded messages, not codewords or received words")
