"""Timing one operation through the public API, beside a copy of the same batch.

Both write into memory that is already there, so neither pays for page faults.
"""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends import gpu_number
from gcgpu._backends.cpu import CpuBackend
from gcgpu._base.arguments import Check
from gcgpu._base.arrays import module_of, to_host
from gcgpu._base.cuda import import_cupy, on_gpu
from gcgpu._base.results import Status
from gcgpu._base.words import Words, differing
from gcgpu._campaign.simulation import simulate
from gcgpu._channels import Channel
from gcgpu._codes import Code

IN_MEMORY, ON_FILES = ("encode", "decode", "simulate"), ("corpus", "cold-start")
OPERATIONS = IN_MEMORY + ON_FILES
SEED = 1
_SET_UP_CASES = 2**13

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

    def runs(self, operation: str) -> bool:
        """Tell whether the job can run here.

        A GPU simulates on the device, and reads from the host.
        """
        if not self.backend.startswith("cuda") or operation in ("encode", "decode"):
            return True
        return self.on_device == (operation == "simulate")

    @property
    def argument(self) -> Any:
        """Give what to pass as `backend=`."""
        is_cpu = self.backend == "cpu"
        return CpuBackend(self.threads, self.instruction_set) if is_cpu else self.backend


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
        """Count the cases of the whole batch."""
        return self.code._cases_in(self.received.lengths, self.check)

    def _check_expected(self) -> None:
        """Check the expected answers themselves, since timed results are compared with them."""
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

    @classmethod
    def of(
        cls,
        workload: Workload,
        operation: str,
        place: Place,
        set_up: float,
        warm_up: float,
        pairs: list[tuple[float, float]],
    ) -> Measurement:
        """Sum up pairs of times: the seconds of a run, and of the copy that followed it."""
        code, cases = workload.code, 0 if operation == "encode" else workload.cases
        work = repr(code), code.k, repr(workload.channel), workload.check, len(workload.received)
        own, copies = map(list, zip(*pairs, strict=True))
        return cls(operation, *work, cases, str(place), set_up, warm_up, own, copies)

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
    code, check, backend = workload.code, workload.check, place.argument
    with on_gpu(gpu_number(place.backend)) if is_gpu else nullcontext():
        clock: Clock = _event_clock if is_gpu else host_clock
        batch = workload.messages if operation == "encode" else workload.received
        copied = workload.received.data
        if place.on_device:
            batch, copied = batch.to_device(), workload.received.to_device().data
        copy = partial(module_of(copied).copyto, copied.copy(), copied)

        def call(words: Words, out: Any = None) -> Any:
            if operation == "encode":
                return code.encode(words, backend=backend, out=out)
            if operation == "decode":
                return code.decode(words, check=check, backend=backend, out=out)
            return simulate(code, workload.channel, len(words), SEED, check=check, backend=backend)

        def checked_run(earlier: Any) -> tuple[Any, float]:
            _spoil(earlier)
            result, seconds = clock(lambda: call(batch, earlier))
            if not _is_right(workload, operation, result):
                raise RuntimeError(f"{operation} of {code!r} on {place} gave a wrong result")
            return result, seconds

        set_up = host_clock(lambda: call(batch[: max(_SET_UP_CASES // code.cases, 1)]))[1]
        first, warm_up = checked_run(None)
        # Alternated, so that a change in the machine's load touches both alike.
        pairs = [(checked_run(first)[1], clock(copy)[1]) for _ in range(repeats)]
    return Measurement.of(workload, operation, place, set_up, warm_up, pairs)


def _spoil(result: Any) -> None:
    """Overwrite a result, or a run that wrote nothing would pass on the answers of the last."""
    words = getattr(result, "messages", result)
    if isinstance(words, Words):
        words.data[:, 0] ^= 0xFF


def _is_right(workload: Workload, operation: str, result: Any) -> bool:
    expected = workload.expected
    if operation == "encode":
        return bool(result == workload.sent)
    if operation == "simulate":
        return (result.failures, result.miscorrections) == (np.count_nonzero(expected.status), 0)
    return result.messages == expected.messages and np.array_equal(
        to_host(result.status), expected.status
    )


def host_clock(call: Callable[[], Any]) -> tuple[Any, float]:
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
