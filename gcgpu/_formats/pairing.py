"""Received words with the messages that were sent, where the two come from different places."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words, trusted
from gcgpu._formats.model import Batch, Reading, Source


class PairedSource(Source):
    """The words of one file with the messages of another: its `sent`, or else its words."""

    has_sent = True

    def __init__(self, received: Source, sent: Source) -> None:
        if received.path == sent.path == "-":
            raise ValueError("standard input cannot hold both the words and the sent messages")
        super().__init__(received.path, received.notify)
        self.origin, self.count = received.origin, received.count
        self.received, self._sent = received, sent
        if None not in (received.count, sent.count) and received.count != sent.count:
            raise _unequal_counts(self.name, received.count or 0, sent.name, sent.count or 0)

    @property
    def paths(self) -> list[str]:
        return [self.path, self._sent.path]

    @property
    def name_for_output(self) -> str:
        return self.received.name_for_output

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        assert reading.code is not None
        k, names = reading.code.k, (self.name, self._sent.name)
        with (
            closing(self.received.batches(reading)) as batches,
            closing(self._sent.batches(Reading(processor=reading.processor))) as others,
        ):
            yield from paired(batches, (self._messages_in(b, k) for b in others), k, *names)

    def _messages_in(self, batch: Batch, k: int) -> Words:
        if batch.sent is None:
            return batch.words
        if code := self._sent.origin.code:
            k = code.k
        elif batch.sent.shape[1] != ceil_div(k, 8):
            k = 8 * batch.sent.shape[1]
        return trusted(batch.sent, np.full(len(batch.sent), k, np.int32))


def paired(
    batches: Iterable[Batch], messages: Iterator[Words], k: int | None, name: str, sent_name: str
) -> Iterator[Batch]:
    """Give each word its message, however the two are cut. Without k, the first message sets it."""
    held, done, later = Words.from_strings([]), 0, iter(batches)
    for batch in later:
        rows, wanted = [], len(batch.words)
        while wanted:
            if not len(held):
                if (more := next(messages, None)) is None:
                    left = wanted + sum(len(own.words) for own in later)
                    raise _unequal_counts(name, done + left, sent_name, done)
                held = more
                continue
            part, held = held[:wanted], held[wanted:]
            k = int(part.lengths[0]) if k is None else k
            if len(wrong := np.flatnonzero(part.lengths != k)):
                raise ValueError(
                    f"message {done + wrong[0] + 1} of {sent_name} has {part.lengths[wrong[0]]} "
                    f"bits, but those of {name} have k={k}"
                )
            rows.append(part.data[:, : ceil_div(k, 8)])
            wanted, done = wanted - len(part), done + len(part)
        if rows:
            yield batch._replace(sent=np.concatenate(rows) if rows[1:] else rows[0])
    if extra := len(held) + sum(map(len, messages)):
        raise _unequal_counts(name, done, sent_name, done + extra)


def _unequal_counts(name: str, words: int, sent_name: str, messages: int) -> ValueError:
    return ValueError(
        f"{name} has {words:,} words, but {sent_name} has {messages:,} messages; "
        "there must be one for each word, in the same order"
    )
