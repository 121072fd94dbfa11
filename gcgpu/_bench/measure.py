"""Timing one operation through the public API, beside a copy of the same batch."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gcgpu._arguments import Check
from gcgpu._arrays import import_cupy, to_host
from gcgpu._backends import gpu_number
from gcgpu._backends.cpu import using_instruction_set
from gcgpu._backends.cuda.device import open_gpu
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._results import Status
from gcgpu._simulation import simulate
from gcgpu._words import Words, differing

OPERATIONS = ("encode", "decode", "simulate")
SEED = 1
_SET_UP_WORDS = 64

Clock = Callable[[Callable[[], Any]], tuple[Any, float]]


class Place(NamedTuple):
    """Where to run, and for a GPU whether the batch stays on it."""

    backend: str
    instruction_set: str | None = None
    threads: int | None = None
    on_device: bool = False

    def __str__(self) -> str:
        if self.backend.startswith("cuda"):
            return f"{self.backend} {'resident' if self.on_device else 'host-to-host'}"
        return f"cpu {self.instruction_set} x{self.threads}" if self.threads else self.backend


class Workload:
    def __init__(self, code: Code, channel: Channel, count: int, check: Check = "exact") -> None:
        self.code, self.channel, self.check = code, channel, check
        self.messages = Words.random(count, code.k, SEED)
        self.sent = code.encode(self.messages, backend="cpu")
        self.received = channel.transmit(self.sent, SEED, backend="cpu")
        self.expected = code.decode(self.received, check=check, backend="cpu")
        self._check_expected()

    @property
    def cases(self) -> int:
        """In the whole batch."""
        shape = self.code._shape
        counts = np.bincount(shape.n - self.received.lengths)[: shape.most_lost + 1].tolist()
        return sum(
            n * shape.cases_for(lost, self.check == "exact") for lost, n in enumerate(counts) if n
        )

    def _check_expected(self) -> None:
        """Timed results are compared with these, so they must be right themselves."""
        status = self.expected.status
        wrong = differing(self.expected.messages, self.messages) & (status != Status.AMBIGUOUS)
        if wrong.any():
            raise RuntimeError(
                f"word {wrong.argmax()} was not recovered by {self.code!r} under {self.channel!r}; "
                "a benchmark needs damage that the code corrects"
            )


@dataclass(frozen=True)
class Measurement:
    operation: str
    code: str
    k: int
    channel: str
    check: str
    words: int
    cases: int
    place: str
    set_up_seconds: float  # compiling and building tables, unless an earlier row did
    warm_up_seconds: float
    seconds: list[float]
    copy_seconds: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @property
    def spread(self) -> float:
        """Half the range, relative to the median."""
        return (max(self.seconds) - min(self.seconds)) / 2 / self.median

    @property
    def copy_ratio(self) -> float:
        return self.median / statistics.median(self.copy_seconds)


def measure(workload: Workload, operation: str, place: Place, repeats: int) -> Measurement:
    is_gpu = place.backend.startswith("cuda")
    device = open_gpu(gpu_number(place.backend)).current() if is_gpu else nullcontext()
    with using_instruction_set(place.instruction_set), device:
        clock: Clock = _event_clock if is_gpu else _host_clock
        batch = workload.messages if operation == "encode" else workload.received
        copied = workload.received.data
        if place.on_device:
            batch, copied = batch.to_device(), workload.received.to_device().data

        def call(words: Words) -> Any:
            where: dict[str, Any] = {"backend": place.backend, "threads": place.threads}
            if operation == "encode":
                return workload.code.encode(words, **where)
            if operation == "decode":
                return workload.code.decode(words, check=workload.check, **where)
            return simulate(
                workload.code, workload.channel, len(words), SEED, check=workload.check, **where
            )

        def checked_run() -> float:
            result, seconds = clock(lambda: call(batch))
            if not _is_right(workload, operation, result):
                raise RuntimeError(
                    f"{operation} of {workload.code!r} on {place} gave a wrong result"
                )
            return seconds

        set_up = _host_clock(
            lambda: call(batch[: 1 if workload.code._shape.repeats else _SET_UP_WORDS])
        )[1]
        warm_up = checked_run()
        # Alternated, so that a change in the machine's load touches both alike.
        # The better of two copies counts, as the first may have to fetch idle memory back.
        pairs = [
            (checked_run(), min(clock(copied.copy)[1] for _ in range(2))) for _ in range(repeats)
        ]
    return Measurement(
        operation,
        repr(workload.code),
        workload.code.k,
        repr(workload.channel),
        workload.check,
        len(batch),
        0 if operation == "encode" else workload.cases,
        str(place),
        set_up,
        warm_up,
        [own for own, _ in pairs],
        [copy for _, copy in pairs],
    )


def _is_right(workload: Workload, operation: str, result: Any) -> bool:
    expected = workload.expected
    if operation == "encode":
        return bool(result == workload.sent)
    if operation == "simulate":
        return (result.failures, result.miscorrections) == (np.count_nonzero(expected.status), 0)
    return result.messages == expected.messages and np.array_equal(
        to_host(result.status), expected.status
    )


def _host_clock(call: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    result = call()
    return result, time.perf_counter() - began


def _event_clock(call: Callable[[], Any]) -> tuple[Any, float]:
    cuda = import_cupy().cuda
    start, end = cuda.Event(), cuda.Event()
    cuda.get_current_stream().synchronize()
    start.record()
    start.synchronize()  # host work before the first launch must count too
    result = call()
    end.record()
    end.synchronize()
    return result, max(cuda.get_elapsed_time(start, end) / 1000, 1e-9)
