"""Measuring failure rates."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gcgpu import _backends
from gcgpu._backends import pacer
from gcgpu._backends.buffers import Buffers
from gcgpu._backends.pacer import Pacer
from gcgpu._backends.protocol import Backend, Work
from gcgpu._campaign import details
from gcgpu._campaign.point import Point
from gcgpu._campaign.stopping import StoppingRule
from gcgpu._channels import Channel
from gcgpu._codes import Code, Decoder, draw_received, steps_of
from gcgpu._core import arguments
from gcgpu._core.arguments import Check
from gcgpu._core.results import DecodeResult, Stats
from gcgpu._model.counts import Counts
from gcgpu._system.arrays import Array
from gcgpu._system.background import side_by_side
from gcgpu._system.deadline import stopping_at
from gcgpu._terminal.progress import reporting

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
    """Words to simulate. It ends early at the word that meets the rule."""

    point: Point
    start: int
    words: int
    rule: StoppingRule = StoppingRule()  # noqa: RUF009  (a tuple)
    locate: bool = False
    backend: str = "auto"
    threads: int | None = None
    max_seconds: float = math.inf
    details: bool = False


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
    max_errors: int | None = None,
    max_seconds: float | None = None,
    details: bool = False,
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
        max_errors: Stop at the word that is this failure or miscorrection. Use it for a decoder
            that seldom admits failure.
        max_seconds: Stop after about this long. The counts are those of the words that were run.
        details: Also count `Stats.details`, which give the bit error rate.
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
    rule, seconds, total = (
        StoppingRule.of(max_failures, max_errors),
        time_limit(max_seconds),
        Stats(),
    )
    task = SimulationTask(point, 0, words, rule, False, backend, threads, seconds, details=details)
    with reporting(progress, repr) as report:
        for span in run_in_steps(task):
            total += span.stats
            report(total)
    return total


def time_limit(max_seconds: float | None) -> float:
    return math.inf if max_seconds is None else arguments.positive("max_seconds", max_seconds)


def run_task(task: SimulationTask) -> Span:
    steps = list(run_in_steps(task))
    bad_words = tuple(word for step in steps for word in step.bad_words)
    return Span(task.start, sum((step.stats for step in steps), Stats()), bad_words)


class _Step(NamedTuple):
    start: int
    stats: Stats
    bad: Array  # the numbers of its bad words, if they were located
    table: Array | None  # their details, if those were taken at once


def run_in_steps(task: SimulationTask) -> Generator[Span, None, None]:
    """Yield consecutive spans of a fraction of a second each."""
    steps = _counted_steps(task)
    step = next(steps, None)
    while step:
        stats, began, later = step.stats, pacer.clock(), list[_Step | None]()
        if task.details:
            find = partial(_details_of, task, step)
            if "cuda" in stats.backend:  # the CPU looks at the bad words while the GPU goes on
                (totals,) = side_by_side([find], lambda: later.append(next(steps, None)))  # noqa: B023
            else:
                totals = find()
            overlap = later[0].stats.seconds if later and later[0] else 0
            seconds = stats.seconds + max(pacer.clock() - began - overlap, 0)
            stats = replace(stats, details=totals, seconds=seconds)
        yield Span(step.start, stats, tuple(step.bad.tolist() if task.locate else ()))
        step = later[0] if later else next(steps, None)


def _counted_steps(task: SimulationTask) -> Iterator[_Step]:
    is_sure = not task.rule.is_set and task.max_seconds == math.inf
    trial, engine = (
        task.point.trial,
        _backends.choose(task.backend, task.threads, task.words * is_sure),
    )
    start, stop, left = task.start, task.start + task.words, task.rule
    steps = Pacer(1) if task.backend == "reference" else pacer_for(task.point)
    if trial and start < stop:
        engine.prepare(Work.of(trial))  # or compiling would count as slowness, and shrink the steps
    deadline, seen, buffers, count = time.monotonic() + task.max_seconds, Stats(), Buffers(), 0
    lists_all = task.locate or task.details or not trial
    while start < stop and not left.is_met and (not seen.words or time.monotonic() < deadline):
        wanted_seconds = STEP_SECONDS * (1 if count >= _FULL_STEP_WORDS else 4)
        size = steps.words_for(min(wanted_seconds, deadline - time.monotonic()))
        # Listing the bad words is slow, and a rule needs that only in the step that meets it.
        to_go = left.words_to_go(seen)
        locate = lists_all or (left.is_set and to_go < 2 * min(size, _MOST_LOCATED_WORDS))
        if locate:
            words_apart = (seen.words + 1) // (seen.failures + seen.miscorrections + 1)
            size = min(
                size, _MOST_LOCATED_WORDS * min(words_apart, _MOST_STRETCH * engine.gpus or 1)
            )
        else:
            size = int(min(size, 0.75 * to_go))
        count, began, table = step_size(task.point, start, stop, size), pacer.clock(), None
        try:
            with stopping_at(deadline):
                if trial:
                    counts = engine.simulate(trial, start, count, locate)
                else:
                    numbers = range(start, start + count)
                    counts, table = simulate_in_stages(task, engine, numbers, buffers)
        except TimeoutError:
            if time.monotonic() < deadline:  # a user's method raised it
                raise
            return
        stats = counts.stats(pacer.clock() - began, engine.name)
        steps.note(count, stats.seconds)
        if not locate and left.after(stats).is_met:  # sooner than seemed likely, so run it again
            lists_all = True
            continue
        stats, bad = _until_met(left if locate else StoppingRule(), start, counts, stats)
        yield _Step(start, stats, bad, table)
        start, seen, left = start + stats.words, seen + stats, left.after(stats)


def _until_met(rule: StoppingRule, start: int, counts: Counts, stats: Stats) -> tuple[Stats, Array]:
    """Cut a step short at the word that meets the rule. Also give its bad words' numbers."""
    failed, wrong = counts.failed, counts.miscorrected
    if (last := rule.last_word(counts)) is not None:
        failed, wrong, words = failed[failed <= last], wrong[wrong <= last], last + 1 - start
        seconds = stats.seconds * words / stats.words
        stats = Stats(words, len(failed), len(wrong), seconds, stats.backend)
    return stats, np.sort(np.concatenate([failed, wrong]))


def _details_of(task: SimulationTask, step: _Step) -> dict[str, int]:
    table = (
        details.of_numbers(task.point, step.bad, task.threads) if step.table is None else step.table
    )
    return details.totals(table[: len(step.bad)], step.stats.words * task.point.code.k)


def step_size(point: Point, start: int, stop: int, wanted: int) -> int:
    """Give about the wanted number of words, ending with a piece of the channel."""
    return min(start + wanted + -(start + wanted) % point.piece_words, stop) - start


def simulate_in_stages(
    task: SimulationTask, engine: Backend, numbers: range, buffers: Buffers
) -> tuple[Counts, Array | None]:
    """Simulate one stage at a time on the host, in batches of bounded size.

    Any details of the bad words are taken at once, as a custom part is slow to run again.
    """
    point, start, parts, tables = task.point, numbers.start, [], []
    code, size = point.code, max(_STAGE_BITS // (point.code.n + 64), 1)
    decoder = Decoder(code, point.check)
    while start < numbers.stop:
        own = range(start, start + step_size(point, start, numbers.stop, size))
        messages, received = draw_received(code, point.channel, point.seed, engine, own, buffers)
        out = DecodeResult(buffers.words(len(own), code.k), buffers.empty((len(own),)), "")
        result = decoder.decode_bits(received, engine, None, out).kept
        parts.append(counts := Counts.of(result, messages.data, code.k, start))
        if task.details:
            bad = np.union1d(counts.failed, counts.miscorrected) - start
            kept = DecodeResult(result.messages[bad], result.status[bad], result.backend)
            tables.append(
                details.of_words(decoder, messages[bad], received[bad], kept, task.threads)
            )
        start = own.stop
    return Counts.total(parts), np.concatenate(tables) if tables else None


def pacer_for(point: Point) -> Pacer:
    return Pacer(FIRST_STEPS // steps_of(point.code))
