"""Drawing some words of a simulation again, from their numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._backends.cpu import CpuBackend
from gcgpu._campaign.point import Point
from gcgpu._codes import draw_received
from gcgpu._core.words import Words
from gcgpu._formats.model import batch_words
from gcgpu._system.arrays import Array

_MOST_WORDS = 2**14


def drawn_again(point: Point, numbers: Array, threads: int | None) -> Iterator[tuple[Words, Words]]:
    """Yield batches of the sent messages and the received words. The numbers must ascend."""
    engine, buffers = CpuBackend(threads), Buffers()
    step = min(batch_words(point.code.n // 8), _MOST_WORDS)
    for own in (numbers[first : first + step] for first in range(0, len(numbers), step)):
        if point.trial:
            messages = buffers.words(len(own), point.code.k)
            received = buffers.words(len(own), 8 * point.trial.received_bytes)
            engine.draw(point.trial, 0, messages, received, own)
            yield messages, received
            continue
        parts = []
        for piece in np.split(own, np.flatnonzero(np.diff(own // point.piece_words)) + 1):
            span = range(int(piece[0]), int(piece[-1]) + 1)
            drawn = draw_received(point.code, point.channel, point.seed, engine, span, buffers)
            parts.append([words[piece - piece[0]] for words in drawn])
        messages, received = map(Words.concatenate, zip(*parts, strict=True))
        yield messages, received
