"""Timing a job on files, beside a plain read and write of as many bytes.

"cold-start" runs the command, with no kernel compiled before.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from gcgpu._backends.buffers import plain_pages
from gcgpu._bench.measurement import Measurement
from gcgpu._bench.sampling import Limits, Timed, sample_in_turn
from gcgpu._bench.workload import SEED, Stored, Where, Workload
from gcgpu._jobs.api import decode_file, generate

_PIECE_BYTES = 2**23


def measure_on_file(
    workload: Any, operation: str, place: Where, limits: Limits, flags: list[str]
) -> Measurement:
    """`flags` name the code to the command, for a file that does not."""
    code, check = workload.code, workload.check
    with tempfile.TemporaryDirectory() as folder:
        path, output, plain = (os.path.join(folder, name) for name in ("in.h5", "out.h5", "plain"))
        if isinstance(workload, Stored):
            path, (cases, expected) = workload.source.path, workload.whole_file
        else:
            words, cases = len(workload.received), workload.cases * (operation != "generate")
            make = partial(generate, code=code, channel=workload.channel, words=words, seed=SEED)
            if operation != "generate":
                make(path, backend="cpu")
            expected = words, *workload.counts

        def run() -> tuple[int, ...] | None:
            if operation == "generate":
                return make(output, backend=place.argument, threads=place.threads)
            if operation == "cold-start":
                return _count_in_new_process(flags, path, workload, place)
            written = output if operation == "corpus-output" else None
            return _count(path, written, workload, place.argument, place.threads)

        def check_counts(found: tuple[int, ...] | None) -> None:
            if (found or _count(output, None, workload, "cpu")) != expected:
                raise RuntimeError(f"{operation} of {code!r} on {place} gave wrong counts")

        def move_bytes() -> None:
            if operation != "generate":
                plain_read(path, piece)
            if os.path.exists(output):
                plain_write(plain, os.path.getsize(output), piece)

        piece = memoryview(plain_pages(_PIECE_BYTES))
        job = Timed(run, partial(Path(output).unlink, missing_ok=True), check=check_counts)
        warm_up = 0.0 if operation == "cold-start" else job.sample()
        times = sample_in_turn(
            [job, Timed(move_bytes, partial(Path(plain).unlink, missing_ok=True))], limits
        )
    row = operation, repr(code), code.k, workload.origin, check, expected[0], cases, str(place)
    return Measurement(*row, 0.0, warm_up, times[0], times[1])


def plain_read(path: str, piece: memoryview) -> None:
    with open(path, "rb", buffering=0) as file:
        while file.readinto(piece):
            pass


def plain_write(path: str, size: int, piece: memoryview) -> None:
    with open(path, "wb", buffering=0) as file:
        for done in range(0, size, len(piece)):
            file.write(piece[: size - done])
        os.fsync(file.fileno())


def _count(
    path: str, output: str | None, own: Workload, backend: Any, threads: int | None = None
) -> tuple[int, ...]:
    stats = decode_file(
        path, output, code=own.code, check=own.check, backend=backend, threads=threads
    )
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
