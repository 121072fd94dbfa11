"""Measuring failure rates."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from gcgpu import _backends
from gcgpu._backends import pacer
from gcgpu._backends.buffers import Buffers
from gcgpu._backends.counts import Counts
from gcgpu._backends.pacer import Pacer
from gcgpu._backends.protocol import Backend, Work
from gcgpu._campaign.point import Point
from gcgpu._channels import Channel
from gcgpu._codes import (
    Code,
    Decoder,
    draw_received,
    steps_of,
)
from gcgpu._core import arguments
from gcgpu._core.arguments import Check
from gcgpu._core.results import DecodeResult, Stats
from gcgpu._progress import reporting
from gcgpu._system.deadline import stopping_at

STEP_SECONDS = 0.25
FIRST_STEPS = 2**25  # which take milliseconds
_FULL_STEP_WORDS = 2**12  # fewer leave lanes of the search idle, so such steps may take longer
_STAGE_BITS = 2**25
_MOST_LOCATED_WORDS = 2**22  # about the most bad words that one step may have to list
_MOST_STRETCH = 8  # of such a step for each GPU, which keeps room to list all of its words


@dataclass(frozen=True)
class Span:
    """The outcome of the words from `start` to `stop`."""

    start: int
    stats: Stats
    bad_words: tuple[int, ...] = ()  # the numbers of failed and miscorrected words, if asked for

    @property
    def stop(self) -> int:
        return self.start + self.stats.words


@dataclass(frozen=True)
class SimulationTask:
    """Words to simulate. It ends early at the word that is failure number `max_failures`."""

    point: Point
    start: int
    words: int
    max_failures: int | None = None
    locate: bool = False
    backend: str = "auto"
    threads: int | None = None
    max_seconds: float = math.inf
    later_words: float = 0  # that this process is likely to get after these


def simulate(
    code: Code,
    channel: Channel,
    words: int,
    seed: int,
    *,
    check: Check = "exact",
    backend: str = "auto",
    threads: int | None = None,
    max_failures: int | None = None,
    max_seconds: float | None = None,
    progress: bool | Callable[[Stats], object] | None = None,
) -> Stats:
    """Encode random messages, send them through the channel, decode them, and count.

    The words are those of `Words.random` and `channel.transmit` with this seed, so the counts are
    the same on every backend.

    Args:
        code: A built-in code, or a `CustomCode`.
        channel: Any channel, inside the code's model or not, or a `CustomChannel`.
        words: The most words to run.
        seed: From 0 to 2^64 - 1.
        check: As in `Code.decode`.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`.
        max_failures: Stop at the word that is this failure.
        max_seconds: Stop after about this long. The counts are those of the words that were run.
        progress: True shows the counts so far on standard error. A function is called with them a
            few times a second.

    Returns:
        The counts.

    Raises:
        ValueError: An argument is out of range, or the codewords are too short for the channel.

    Example:
        >>> code, channel = gcgpu.LocalizedCode(k=128, c=3), gcgpu.LocalizedChannel(7, 7)
        >>> stats = gcgpu.simulate(code, channel, words=10**4, seed=1, check="paper")
        >>> stats.failures, stats.failure_rate
        (522, 0.0522)
    """
    point, words = Point(code, channel, check, seed), arguments.word_index("words", words)
    threads = _backends.validate(backend, threads)
    limits, total = (failure_limit(max_failures), False, backend, threads), Stats()
    task = SimulationTask(point, 0, words, *limits, time_limit(max_seconds))
    with reporting(progress, repr) as report:
        for span in run_in_steps(task):
            total += span.stats
            report(total)
    return total


def failure_limit(max_failures: int | None) -> int | None:
    return None if max_failures is None else arguments.integer("max_failures", max_failures, 1)


def time_limit(max_seconds: float | None) -> float:
    return math.inf if max_seconds is None else arguments.positive("max_seconds", max_seconds)


def run_task(task: SimulationTask) -> Span:
    steps = list(run_in_steps(task))
    bad_words = tuple(word for step in steps for word in step.bad_words)
    return Span(task.start, sum((step.stats for step in steps), Stats()), bad_words)


def run_in_steps(task: SimulationTask) -> Generator[Span, None, None]:
    """Yield consecutive spans of a fraction of a second each."""
    trial, engine = task.point.trial, _backends.choose(task.backend, task.threads)
    locate = task.locate or task.max_failures is not None
    start, stop, allowed = task.start, task.start + task.words, task.max_failures
    steps = Pacer(1) if task.backend == "reference" else pacer_for(task.point)
    if trial and start < stop:
        engine.prepare(Work.of(trial))  # or compiling would count as slowness, and shrink the steps
    deadline, failures, buffers = time.monotonic() + task.max_seconds, 0, Buffers()
    count = bad = 0
    while start < stop and allowed != 0 and (start == task.start or time.monotonic() < deadline):
        wanted_seconds = STEP_SECONDS * (1 if count >= _FULL_STEP_WORDS else 4)
        size = steps.words_for(min(wanted_seconds, deadline - time.monotonic()))
        stretch = min((start - task.start + 1) // (bad + 1), _MOST_STRETCH * engine.gpus or 1)
        size = min(size, _MOST_LOCATED_WORDS * stretch) if locate else size
        count = step_size(task.point, start, stop, size)
        to_limit = math.inf if allowed is None else allowed * (start - task.start) / (failures + 1)
        later = min(stop - start - count + task.later_words, to_limit)
        engine.expect(later, deadline - time.monotonic())
        began = pacer.clock()
        try:
            with stopping_at(deadline):
                if trial:
                    counts = engine.simulate(trial, start, count, locate)
                else:
                    counts = simulate_in_stages(task, engine, range(start, start + count), buffers)
        except TimeoutError:
            if time.monotonic() < deadline:  # a user's method raised it
                raise
            return
        stats = counts.stats(pacer.clock() - began, engine.name)
        steps.note(count, stats.seconds)
        yield (span := _span_of(task, start, stats, counts, allowed))
        start, failures = span.stop, failures + stats.failures
        bad += stats.failures + stats.miscorrections
        allowed = None if allowed is None else allowed - span.stats.failures


def _span_of(
    task: SimulationTask, start: int, stats: Stats, counts: Counts, allowed: int | None
) -> Span:
    """Sum up a step. It is cut short at the word that is the last failure allowed."""
    failed, miscorrected = counts.failed, counts.miscorrected
    if allowed is not None and stats.failures >= allowed:
        failed = failed[:allowed]
        miscorrected, words = miscorrected[miscorrected < failed[-1]], int(failed[-1]) + 1 - start
        seconds = stats.seconds * words / stats.words
        stats = Stats(words, allowed, len(miscorrected), seconds, stats.backend)
    return Span(
        start, stats, tuple(np.union1d(failed, miscorrected).tolist() if task.locate else ())
    )


def step_size(point: Point, start: int, stop: int, wanted: int) -> int:
    """Give about the wanted number of words, ending with a piece of the channel."""
    return min(start + wanted + -(start + wanted) % point.piece_words, stop) - start


def simulate_in_stages(
    task: SimulationTask, engine: Backend, numbers: range, buffers: Buffers
) -> Counts:
    """Simulate one stage at a time on the host, in batches of bounded size."""
    point, start, parts = task.point, numbers.start, []
    code, size = point.code, max(_STAGE_BITS // (point.code.n + 64), 1)
    while start < numbers.stop:
        own = range(start, start + step_size(point, start, numbers.stop, size))
        messages, received = draw_received(
            code, point.channel, point.seed, engine, own, task.threads, buffers
        )
        out = DecodeResult(buffers.words(len(own), code.k), buffers.empty((len(own),)), "")
        result = Decoder(code, point.check).decode_bits(received, engine, None, out).kept
        parts.append(Counts.of(result, messages.data, code.k, start))
        start = own.stop
    return Counts.total(parts)


def pacer_for(point: Point) -> Pacer:
    return Pacer(FIRST_STEPS // steps_of(point.code))
