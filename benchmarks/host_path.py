"""What the host adds to a GPU's work, on the stand-in. Exits with status 1 on a missed target.

    python benchmarks/host_path.py [SECTION ...]

The stand-in is a GPU far slower than the CPU, so "auto" must not lose much by trying it. These are
times of the host alone: no kernel's time is measured.
"""

import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path
from unittest import mock

from counting import standin
from ratios import Report, median_seconds, run_sections

import gcgpu
from gcgpu._backends.buffers import plain_pages
from gcgpu._bench.on_files import plain_read
from gcgpu._bench.workload import usual_channel
from gcgpu._system.cuda import import_cupy

CODE = gcgpu.LocalizedCode(1024)
CHANNEL = usual_channel(CODE)
TO_DEVICE = 1
PROGRAM = """
import os, sys
sys.path.insert(0, {tests!r})
import cuda_standin, gcgpu
os.environ["CUPY_CACHE_DIR"], backend = sys.argv[1:]
cuda_standin.start()
code, channel = gcgpu.{code!r}, gcgpu.{channel!r}
words = channel.transmit(code.encode(gcgpu.Words.random({batch}, code.k, 1)), 1)
{job}
"""
SEARCHED = gcgpu.MultiWindowCode(256)
SIMULATE = "gcgpu.simulate(code, channel, {}, 1, backend=backend)"
LOOP = "for _ in range({}): code.decode(words, backend=backend)"
JOBS = {  # the code, the words of a batch, the job, and the most that "auto" may take
    "simulate, seconds": (CODE, 1, SIMULATE.format(3e7), 1.25),
    "a loop of small calls, seconds": (CODE, 5000, LOOP.format(6000), 1.25),
    "simulate, half a minute": (CODE, 1, SIMULATE.format(3e8), 1.5),
    "many cases, half a minute": (SEARCHED, 1, SIMULATE.format(2.5e7), 1.5),
    "a loop of calls, half a minute": (CODE, 100_000, LOOP.format(5000), 1.5),
}


def auto(report: Report) -> None:
    tests = str(Path(__file__).parents[1] / "tests")
    for name, (code, batch, job, limit) in JOBS.items():
        settings = {"code": code, "channel": usual_channel(code), "batch": batch, "job": job}
        program, seconds = PROGRAM.format(tests=tests, **settings), {}
        for backend in ("cpu", "auto"):
            with tempfile.TemporaryDirectory() as empty_cache:
                began = time.perf_counter()
                subprocess.run([sys.executable, "-c", program, empty_cache, backend], check=True)
                seconds[backend] = time.perf_counter() - began
        note = f"{seconds['auto']:.1f} s / {seconds['cpu']:.1f} s"
        report.at_most(f"auto / cpu, {name}", seconds["auto"] / seconds["cpu"], limit, note)


def without_the_device() -> mock._patch:
    """Launches and copies to the device do nothing, so the counts that come back mean nothing."""
    return mock.patch.multiple(
        "cuda_standin.calls",
        _functions=standin.calls._functions
        | {
            "cuLaunchKernel": lambda: None,
            "cudaMemcpyAsync": _copy_unless_to_device,
        },
    )


def _copy_unless_to_device(target: int, source: int, size: int, kind: "int", stream: int) -> None:
    if kind != TO_DEVICE:
        standin.memory.cudaMemcpyAsync(target, source, size, kind, stream)


def corpus(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        gcgpu.generate(small := Path(folder, "small.h5"), CODE, CHANNEL, 100, 1, backend="cpu")
        gcgpu.decode_file(small, backend="cuda")
        gcgpu.generate(path := Path(folder, "large.h5"), CODE, CHANNEL, 4e6, 1, backend="cpu")
        with without_the_device():
            own, read = median_seconds(
                partial(gcgpu.decode_file, path, backend="cuda"),
                partial(plain_read, path, memoryview(plain_pages(2**23))),
                rounds=5,
            )
    note = f"{own:.2f} s / {read:.2f} s"
    report.at_most("the host's share of counting a corpus / a plain read", own / read, 2, note)


def calls(report: Report) -> None:
    """The stand-in's own time for each call of CUDA is taken off."""
    words = CHANNEL.transmit(CODE.encode(gcgpu.Words.random(100, CODE.k, 1)), 1).to_device()
    result, ask = CODE.decode(words), import_cupy().cuda.runtime.getDevice
    for name, out in (("", None), (" with `out=`", result)):
        ways = [partial(CODE.decode, words, out=out, threads=threads) for threads in (None, 1)]
        seconds = []
        for way in ways:
            with without_the_device():
                standin.log.clear()
                way()
                asked = len(standin.log)
                own, bare = (min(timeit.repeat(job, number=300)) for job in (way, ask))
            seconds.append((own - asked * bare) / 300)
        note = f"{seconds[0] * 1e6:.0f} us / {seconds[1] * 1e6:.0f} us"
        report.at_most(
            f"a small device `decode`{name} / the general way", seconds[0] / seconds[1], 0.5, note
        )


if __name__ == "__main__":
    standin.start()
    sys.exit(run_sections((calls, corpus, auto), sys.argv[1:]))
