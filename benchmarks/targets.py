"""The CPU speed and memory targets, through the public API. Exits with status 1 on a miss."""

import subprocess
import sys
from collections.abc import Callable
from typing import Any

from ratios import GCGPU, Report, median_seconds

import gcgpu
from gcgpu._backends.cpu import instruction_sets, using_instruction_set
from gcgpu._diagnose.measure import SEED, Workload

BATCH_BYTES = 2**27
ONE_THREAD: dict[str, Any] = {"backend": "cpu", "threads": 1}

MEMORY_PROGRAM = """
import sys, gcgpu
def megabytes(name):
    return int(open("/proc/self/status").read().split(name + ":")[1].split()[0]) / 1024
code, count = gcgpu.LocalizedCode(1024), int(sys.argv[1])
sent = code.encode(gcgpu.Words.random(count, 1024, 1), backend="cpu")
received = gcgpu.LocalizedChannel(10, range(1, 11)).transmit(sent, 1, backend="cpu")
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before = megabytes("VmRSS")
result = code.decode(received, backend="cpu")
print(megabytes("VmHWM") - before - count * (128 + 4 + 1) / 2**20)
"""


def single_window(k: int, w: int | None = None, count: int | None = None) -> Workload:
    code = gcgpu.LocalizedCode(k, w)
    channel = gcgpu.LocalizedChannel(code.w, range(1, code.w + 1))
    return Workload(code, channel, count or 8 * BATCH_BYTES // code.n)


def decoder(load: Workload, isa: str | None = None, threads: int = 1) -> Callable[[], Any]:
    def decode() -> Any:
        with using_instruction_set(isa):
            return load.code.decode(load.received, check=load.check, backend="cpu", threads=threads)

    return decode


def bits(load: Workload) -> int:
    return len(load.received) * load.code.k


def against_copy(report: Report, load: Workload, limit: float) -> None:
    code, count = load.code, len(load.received)
    copy, decode, both, encode, simulate = median_seconds(
        load.received.data.copy,
        decoder(load),
        decoder(load, threads=2),
        lambda: code.encode(load.messages, **ONE_THREAD),
        lambda: gcgpu.simulate(code, load.channel, count, SEED, **ONE_THREAD),
    )
    note = f"{decode / count * 1e9:.0f} ns / {copy / count * 1e9:.0f} ns per word"
    report.at_most(f"k = {code.k}: one-thread decode / copy", decode / copy, limit, note)
    report.at_least(f"k = {code.k}: speed of two threads / one", decode / both, 1.7)
    report.at_most(f"k = {code.k}: encode / decode", encode / decode, 0.7)
    report.at_most(f"k = {code.k}: simulate / decode", simulate / decode, 2.5)


def per_case(report: Report, base: Workload) -> None:
    rivals = {
        "z = 2, c = 8": (
            gcgpu.MultiWindowCode(1024, 10, 2, 8),
            gcgpu.LocalizedChannel(10, range(1, 11), 2),
            1000,
        ),
        "delta = 2, c = 4": (
            gcgpu.UnrestrictedCode(1024, 2, 4),
            gcgpu.UnrestrictedChannel(2),
            8000,
        ),
    }
    for name, arguments in rivals.items():
        load = Workload(*arguments)
        own, single = median_seconds(decoder(load), decoder(base))
        own, single = own / load.cases, single / base.cases
        note = f"{own * 1e9:.1f} ns / {single * 1e9:.1f} ns"
        report.at_most(f"time per case, {name} / single window, k = 1024", own / single, 3, note)


def main() -> int:
    report = Report()
    against_copy(report, single_window(128), 25)
    headline, long = single_window(1024, count=2**20), single_window(4096)
    against_copy(report, headline, 10)
    against_copy(report, long, 10)
    if "avx2" in instruction_sets():
        small = single_window(1024, count=2**18)
        scalar, avx2 = median_seconds(decoder(small, "portable"), decoder(small, "avx2"), rounds=2)
        report.at_least("k = 1024: speed of AVX2 / portable", scalar / avx2, 2.5)
    for name, load in (
        ("40960", single_window(40960)),
        ("65536, w = 256", single_window(65536, 256)),
    ):
        own, base = median_seconds(decoder(load), decoder(long))
        report.at_most(
            f"time per bit, k = {name} / k = 4096", own / bits(load) / (base / bits(long)), 2
        )
    per_case(report, headline)

    for count in (2**20, 2**23):
        extra = float(subprocess.check_output([sys.executable, "-c", MEMORY_PROGRAM, str(count)]))
        report.at_most(f"MB beyond input and output, {count:,} words", extra, 64)
    word = headline.received[0].to_strings()[0].encode()
    command, numpy = median_seconds(
        lambda: subprocess.run(
            [*GCGPU, "decode", "-k", "1024"], input=word, capture_output=True, check=True
        ),
        lambda: subprocess.run([sys.executable, "-c", "import numpy"], check=True),
    )
    report.at_most(
        "`gcgpu decode` of one word / `import numpy`", command / numpy, 4, f"{command:.2f} s"
    )
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
