"""Timing one operation through the public API, beside a copy of its input.

Both write into memory that is already there, so neither pays for page faults.
"""

from __future__ import annotations

import statistics
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from gcgpu._backends import gpu_number
from gcgpu._bench.measurement import Measurement
from gcgpu._bench.sampling import Limits, Timed, latency_of, sample_in_turn
from gcgpu._bench.workload import SEED, Where
from gcgpu._campaign.simulation import simulate
from gcgpu._core.words import Words
from gcgpu._system.arrays import module_of
from gcgpu._system.bus import to_host
from gcgpu._system.cuda import import_cupy, on_gpu

_SET_UP_CASES = 2**13


def measure(workload: Any, operation: str, place: Where, limits: Limits) -> Measurement:
    """Only a simulated workload has more to time than decoding."""
    with on_gpu(gpu_number(place.backend)) if place.is_one_gpu else nullcontext():
        first = max(_SET_UP_CASES // getattr(workload.code, "cases", _SET_UP_CASES), 1)
        set_up = Timed(_Job(workload, operation, place, first)).sample()
        job = _Job(workload, operation, place, len(workload.received))
        timed = Timed(job, job.spoil, job.wait, job.check)
        copy = partial(module_of(job.data).copyto, job.data.copy(), job.data)
        warm_up = timed.sample()
        seconds, copies = sample_in_turn([timed, Timed(copy, wait=job.wait)], limits)
        latency = latency_of(timed, statistics.median(seconds))
    code, cases = workload.code, 0 if operation in ("encode", "transmit") else workload.cases
    row = operation, repr(code), code.k, workload.origin, workload.check, len(job.words), cases
    return Measurement(*row, str(place), set_up, warm_up, seconds, copies, *latency)


class _Job:
    def __init__(self, workload: Any, operation: str, place: Where, count: int) -> None:
        self._workload, self._operation, self._place = workload, operation, place
        self._backend, self._result = place.argument, None
        source = {"encode": "messages", "transmit": "sent"}.get(operation, "received")
        words = getattr(workload, source)[:count]
        self.words = words.to_device() if place.on_device else words
        self.data = self.words.to_bits() if operation == "decode-bits" else self.words.data

    def __call__(self) -> Any:
        own, words = self._workload, self.words
        if self._operation == "simulate":
            job = own.code, own.channel, len(words), SEED
            return simulate(*job, check=own.check, backend=self._backend)
        if self._operation == "decode-bits":
            words = Words.from_bits(self.data, words.lengths)
        if self._operation == "encode":
            call = own.code.encode
        elif self._operation == "transmit":
            call = partial(own.channel.transmit, seed=SEED)
        else:
            call = partial(own.code.decode, check=own.check)
        self._result = call(words, backend=self._backend, out=self._result)
        return self._result

    def wait(self) -> None:
        if self._place.is_one_gpu:
            import_cupy().cuda.get_current_stream().synchronize()

    def spoil(self) -> None:
        """Overwrite the result, or a call that wrote nothing would pass on the last answers."""
        if isinstance(words := getattr(self._result, "messages", self._result), Words):
            words.data[:, :1] ^= 0xFF

    def check(self, result: Any) -> None:
        own = self._workload
        if self._operation == "simulate":
            is_right = (result.failures, result.miscorrections) == own.counts
        elif isinstance(result, Words):
            is_right = result == (own.sent if self._operation == "encode" else own.received)
        else:
            is_right = result.messages == own.expected.messages
            is_right &= np.array_equal(to_host(result.status), own.expected.status)
        if not is_right:
            job = f"{self._operation} of {own.code!r} on {self._place}"
            raise RuntimeError(f"{job} gave a wrong result")
