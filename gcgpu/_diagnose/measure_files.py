"""Timing a corpus from the file to its counts, beside a plain read of that file.

"corpus" does so in this process. "cold-start" runs the command, with no kernel compiled before.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from gcgpu._base.buffers import plain_pages
from gcgpu._diagnose.measure import SEED, Measurement, Place, Workload, host_clock
from gcgpu._files.api import decode_file, generate

_READ_BYTES = 2**23


def measure_on_file(workload: Workload, operation: str, place: Place, repeats: int) -> Measurement:
    words, failures = len(workload.received), int(np.count_nonzero(workload.expected.status))
    with tempfile.TemporaryDirectory() as folder:
        path, piece = Path(folder, "corpus.h5"), memoryview(plain_pages(_READ_BYTES))
        generate(path, workload.code, workload.channel, words, SEED, backend="cpu")

        def run() -> float:
            count = _count_in_new_process if operation == "cold-start" else _count_here
            found, seconds = host_clock(partial(count, path, workload, place))
            if f"failures: {failures:,}; miscorrections: 0" not in found:
                raise RuntimeError(f"{operation} of {workload.code!r} on {place} gave: {found}")
            return seconds

        # A cold start is too slow to repeat, and has nothing to warm up.
        warm_up, repeats = (0.0, 1) if operation == "cold-start" else (run(), repeats)
        pairs = [(run(), host_clock(partial(plain_read, path, piece))[1]) for _ in range(repeats)]
    return Measurement.of(workload, operation, place, 0.0, warm_up, pairs)


def plain_read(path: Path, piece: memoryview) -> None:
    with open(path, "rb", buffering=0) as file:
        while file.readinto(piece):
            pass


def _count_here(path: Path, workload: Workload, place: Place) -> str:
    stats = decode_file(path, check=workload.check, backend=place.argument, threads=place.threads)
    return f"failures: {stats.failures:,}; miscorrections: {stats.miscorrections:,}"


def _count_in_new_process(path: Path, workload: Workload, place: Place) -> str:
    command = [sys.executable, "-m", "gcgpu", "decode", str(path), "--counts-only"]
    command += ["--check", workload.check, "--backend", place.backend]
    command += ["--threads", str(place.threads)] if place.threads else []
    settings = {"CUPY_CACHE_DIR": str(path.with_name("kernels")), "CUDA_CACHE_DISABLE": "1"}
    settings |= {"GCGPU_ISA": place.instruction_set} if place.instruction_set else {}
    ended = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    return ended.stderr.strip()
