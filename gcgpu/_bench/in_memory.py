"""Timing one operation through the public API, beside a copy of the same batch.

Both write into memory that is already there, so neither pays for page faults.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from gcgpu._backends import gpu_number
from gcgpu._bench.measurement import Measurement
from gcgpu._bench.workload import SEED, Where
from gcgpu._campaign.simulation import simulate
from gcgpu._core.words import Words
from gcgpu._system.arrays import module_of
from gcgpu._system.bus import to_host
from gcgpu._system.cuda import import_cupy, on_gpu

_SET_UP_CASES = 2**13

Clock = Callable[[Callable[[], Any]], tuple[Any, float]]


def measure(workload: Any, operation: str, place: Where, repeats: int) -> Measurement:
    """Time "decode" of any workload, or "encode" or "simulate" of a simulated one."""
    is_gpu = place.is_one_gpu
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
    cases = 0 if operation == "encode" else workload.cases
    job = operation, repr(code), code.k, workload.origin, check, len(batch), cases, str(place)
    return Measurement(*job, set_up, warm_up, *map(list, zip(*pairs, strict=True)))


def _spoil(result: Any) -> None:
    """Overwrite a result, or a run that wrote nothing would pass on the answers of the last."""
    words = getattr(result, "messages", result)
    if isinstance(words, Words):
        words.data[:, 0] ^= 0xFF


def _is_right(workload: Any, operation: str, result: Any) -> bool:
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
