"""The counts of decoded words, whether they came from an array, a file or a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcgpu._core.results import DecodeResult, Stats, Status
from gcgpu._core.words import differing, trusted
from gcgpu._system.arrays import Array

_NO_WORDS = np.zeros(0, np.int64)


class Counts(NamedTuple):
    """If the bad words were to be located, this also lists their numbers in order."""

    by_status: NDArray[np.int64] = np.zeros(len(Status), np.int64)
    miscorrections: int = 0
    failed: NDArray[np.int64] = _NO_WORDS
    miscorrected: NDArray[np.int64] = _NO_WORDS

    @classmethod
    def of(cls, result: DecodeResult, sent: Array, k: int, start: int | None = None) -> Counts:
        """Count on the host, and compare with the packed rows of `sent` unless that is None.

        With `start`, the number of the first word, the bad words are located.
        """
        is_ok, wrong = result.status == int(Status.OK), _NO_WORDS
        if sent is not None:
            messages = trusted(sent, np.full(len(sent), k, np.int32))
            wrong = np.flatnonzero(is_ok & differing(result.messages, messages))
        failed = np.flatnonzero(~is_ok)
        by_status = np.bincount(result.status[failed], minlength=len(Status))
        by_status[Status.OK] = len(is_ok) - len(failed)
        if start is None:
            return cls(by_status, len(wrong))
        return cls(by_status, len(wrong), start + failed, start + wrong)

    @classmethod
    def total(cls, parts: Sequence[Counts]) -> Counts:
        by_status, miscorrections, failed, miscorrected = zip(cls(), *parts, strict=True)
        return cls(
            np.sum(by_status, axis=0),
            sum(miscorrections),
            np.concatenate(failed),
            np.concatenate(miscorrected),
        )

    @property
    def words(self) -> int:
        return int(self.by_status.sum())

    @property
    def failures(self) -> int:
        return self.words - int(self.by_status[Status.OK])

    def stats(self, seconds: float, backend: str) -> Stats:
        return Stats(self.words, self.failures, self.miscorrections, seconds, backend)


class Counting(NamedTuple):
    """Asks a backend to count what it decodes. The batch must be on the host."""

    sent: Array = None  # the packed messages to compare with, if they are known
    keeps_messages: bool = True

    def of_rows(self, rows: slice) -> Counting:
        return self if self.sent is None else self._replace(sent=self.sent[rows])


@dataclass(slots=True)
class Decoded:
    backend: str
    result: DecodeResult | None  # unless the messages were not to be kept
    counts: Counts | None = None  # if they were asked for

    @classmethod
    def of(cls, result: DecodeResult, counting: Counting | None, k: int) -> Decoded:
        """Finish the work of a decoder that does not count by itself."""
        return cls(result.backend, result, counting and Counts.of(result, counting.sent, k))

    @property
    def kept(self) -> DecodeResult:
        assert self.result is not None
        return self.result
