"""Sampling until an estimate is precise enough."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from gcgpu import _backends
from gcgpu._campaign.point import Point
from gcgpu._campaign.simulation import STEP_SECONDS, time_limit
from gcgpu._channels import Channel, ChannelFacts
from gcgpu._codes import Code, CodeFacts
from gcgpu._core import arguments
from gcgpu._core.arguments import Check
from gcgpu._estimate.forcing import Forcer
from gcgpu._estimate.parts import LEAST_SAMPLES, parts_of
from gcgpu._estimate.result import LOG_DIGITS, Estimate
from gcgpu._estimate.scores import LogRate, total_of
from gcgpu._model.cases import most_cases
from gcgpu._model.shape import Shape
from gcgpu._system.deadline import stopping_at
from gcgpu._terminal.progress import reporting

MOST_PARITY_BITS = 2**15  # a thread's equations take a quarter of its square, in bytes
MAX_SAMPLES = 10**7
_GROWTH = 1.25  # between looks at the precision; looking after every sample would favour luck


@dataclass(frozen=True)
class Goal:
    precision: float = 0.05
    max_samples: int = MAX_SAMPLES
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        if not arguments.positive("precision", self.precision) < 1:
            raise ValueError(f"precision={self.precision} must be below 1; 0.05 stands for 5%")
        object.__setattr__(
            self, "max_samples", arguments.integer("max_samples", self.max_samples, 1)
        )
        time_limit(self.max_seconds)


def estimate(
    code: Code,
    channel: Channel,
    seed: int,
    *,
    check: Check = "exact",
    precision: float = 0.05,
    max_samples: int = MAX_SAMPLES,
    max_seconds: float | None = None,
    threads: int | None = None,
    progress: bool | Callable[[Estimate], object] | None = None,
) -> Estimate:
    """Estimate a failure rate, however small, by forcing wrong cases. It runs on the CPU.

    Unless time runs out, the result depends only on the seed, and not on the threads.

    Args:
        code: Any code with one window, or one of the paper's others with blocks of up to 16 bits.
        channel: Any whose damage is all inside the code's model.
        seed: From 0 to 2^64 - 1.
        check: As in `Code.decode`.
        precision: Stop when the interval's half-width is at most this share of the rate.
        max_samples: Or after this many samples.
        max_seconds: Or after about this long.
        threads: As in `Code.decode`.
        progress: As in `simulate`, with the estimate so far.

    Returns:
        The estimate, which says what stopped it.

    Raises:
        ValueError: An argument is out of range, or the code or the channel is not served.

    Example:
        >>> code, channel = gcgpu.LocalizedCode(k=1024, c=5), gcgpu.LocalizedChannel(10, 10)
        >>> result = gcgpu.estimate(code, channel, seed=1)
        >>> f"{result.failure_rate:.0e}", result.stopped_by
        ('4e-10', 'precision')
    """
    point, goal = Point(code, channel, check, seed), Goal(precision, max_samples, max_seconds)
    with reporting(progress, repr) as report:
        report(found := estimate_point(point, goal, threads, report))
    return found


def why_not_served(code: Code, channel: Channel) -> str:
    advice = "count its failures with simulate"
    shape = CodeFacts(code).shape
    if not shape:
        return f"estimates are for the built-in codes, not {code!r}; {advice}"
    if shape.is_edit and not shape.is_single_window:
        return (
            f"estimates of the edit code are for one window, not {code!r}: with more, rare "
            f"explanations that shift most of the word can hold nearly all of the rate; {advice}"
        )
    if not shape.is_single_window and shape.symbols > 1:
        return (
            f"estimates for several windows need blocks of up to 16 bits, unlike {code!r}: with "
            f"wider ones, samples that are too rare to draw can hold most of the rate; {advice}"
        )
    if not CodeFacts(code).corrects(channel):
        return f"{channel!r} can leave the model of {code!r}, so it has no estimate; {advice}"
    if ChannelFacts(channel).letter != shape.letter:
        return f"an estimate needs one alphabet for the code and the channel; {advice}"
    if code.c * code.ell > MOST_PARITY_BITS:
        return f"estimates are for up to {MOST_PARITY_BITS:,} parity bits, and {code!r} has more"
    return ""


def estimate_point(
    point: Point, goal: Goal, threads: int | None, report: Callable[[Estimate], object]
) -> Estimate:
    if reason := why_not_served(point.code, point.channel):
        raise ValueError(reason)
    trial = point.trial
    assert trial is not None
    parts = parts_of(trial, Forcer(_backends.validate("cpu", threads)))
    began = reported = time.monotonic()
    samples, deadline = 0, began + time_limit(goal.max_seconds)

    def total() -> LogRate:
        return total_of([part.rate() for part in parts])

    def result(stopped_by: str) -> Estimate:
        value, low, high = (round(float(end) / math.log(10), LOG_DIGITS) for end in total())
        seconds = time.monotonic() - began
        return Estimate(
            *point.parts,
            samples=samples,
            log10_failure_rate=value,
            log10_interval=(low, high),
            stopped_by=stopped_by,
            seconds=seconds,
        )

    while True:
        if is_starting := any(part.samples < LEAST_SAMPLES for part in parts):
            part = min(parts, key=lambda part: part.samples)
        elif total().relative_half_width <= goal.precision:
            return result("precision")
        else:
            part = max(parts, key=lambda part: part.rate().log_width)
        wanted = part.samples + 1 if is_starting else _GROWTH * part.samples
        while part.samples < wanted:
            if samples == goal.max_samples:
                return result("samples")
            if samples and time.monotonic() >= deadline:
                return result("seconds")
            count = min(_step_samples(trial.shape), goal.max_samples - samples)
            try:
                with stopping_at(deadline):
                    part.run(count)
            except TimeoutError:
                return result("seconds")
            samples += count
            if time.monotonic() - reported >= STEP_SECONDS:
                reported = time.monotonic()
                report(result(""))


def _step_samples(shape: Shape) -> int:
    """Give about a fraction of a second's samples. This follows from the code alone, so sums do."""
    equations = shape.c * shape.ell
    steps = shape.n * shape.c + equations**2 * (1 + equations // 256)
    steps += 0 if shape.is_single_window else most_cases(shape)
    return 1 << min(max((2**27 // steps).bit_length() - 1, 3), 11)
