"""Timing a file from the disk to its counts, beside a plain read of that file.

"corpus" does so in this process. "cold-start" runs the command, with no kernel compiled before.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from gcgpu._backends.buffers import plain_pages
from gcgpu._bench.in_memory import host_clock
from gcgpu._bench.measurement import Measurement
from gcgpu._bench.workload import SEED, Simulated, Stored, Where, Workload
from gcgpu._core.results import Stats
from gcgpu._formats.model import Reading
from gcgpu._jobs.api import decode_file, generate

_READ_BYTES = 2**23


class _File(NamedTuple):
    path: str
    counts: Stats  # that decoding must give
    cases: int


def measure_on_file(
    workload: Simulated | Stored, operation: str, place: Where, repeats: int, flags: list[str]
) -> Measurement:
    """`flags` name the code to the command, for a file that does not."""
    code, piece = workload.code, memoryview(plain_pages(_READ_BYTES))
    is_cold = operation == "cold-start"
    with _file_of(workload) as (path, counts, cases):
        count = partial(_count_in_new_process, flags) if is_cold else _count_here

        def run() -> float:
            found, seconds = host_clock(partial(count, path, workload, place))
            if found != (counts.words, counts.failures, counts.miscorrections):
                raise RuntimeError(f"{operation} of {code!r} on {place} gave wrong counts")
            return seconds

        # A cold start is too slow to repeat, and has nothing to warm up.
        warm_up, repeats = (0.0, 1) if is_cold else (run(), repeats)
        pairs = [(run(), host_clock(partial(plain_read, path, piece))[1]) for _ in range(repeats)]
    job = operation, repr(code), code.k, workload.origin, workload.check, counts.words, cases
    return Measurement(*job, str(place), 0.0, warm_up, *map(list, zip(*pairs, strict=True)))


@contextmanager
def _file_of(workload: Simulated | Stored) -> Iterator[_File]:
    code, check = workload.code, workload.check
    if isinstance(workload, Stored):
        path, batches = workload.source.path, workload.source.batches(Reading(code))
        cases = sum(Workload(code, batch.words, check, "").cases for batch in batches)
        yield _File(path, decode_file(path, code=code, check=check, backend="cpu"), cases)
        return
    words, failures = len(workload.received), int(np.count_nonzero(workload.expected.status))
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "corpus.h5")
        generate(path, code, workload.channel, words, SEED, backend="cpu")
        yield _File(path, Stats(words, failures), workload.cases)


def plain_read(path: str, piece: memoryview) -> None:
    with open(path, "rb", buffering=0) as file:
        while file.readinto(piece):
            pass


def _count_here(path: str, workload: Workload, place: Where) -> tuple[int, ...]:
    code, check = workload.code, workload.check
    stats = decode_file(path, code=code, check=check, backend=place.argument, threads=place.threads)
    return stats.words, stats.failures, stats.miscorrections


def _count_in_new_process(
    flags: list[str], path: str, workload: Workload, place: Where
) -> tuple[int, ...]:
    command = [sys.executable, "-m", "gcgpu", "decode", os.path.abspath(path), *flags]
    command += ["--counts-only", "--check", workload.check, "--backend", place.backend]
    command += ["--threads", str(place.threads)] if place.threads else []
    with tempfile.TemporaryDirectory() as cache:
        settings = {"CUPY_CACHE_DIR": cache, "CUDA_CACHE_DISABLE": "1"}
        settings |= {"GCGPU_ISA": place.instruction_set} if place.instruction_set else {}
        ended = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"a cold start on {place} failed: {ended.stderr.strip()}")
    counts = dict(re.findall(r"(\w+): (\d+)", ended.stderr.replace(",", "")))
    return tuple(int(counts.get(name, 0)) for name in ("words", "failures", "miscorrections"))
