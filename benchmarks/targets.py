"""The CPU's speed and memory targets. Exits with status 1 on a miss.

python benchmarks/targets.py [SECTION ...]
"""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from ratios import GCGPU, Report, median_seconds, run_sections

import gcgpu
from gcgpu import Code, EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode, Words
from gcgpu._backends.cpu import CpuBackend
from gcgpu._bench.workload import SEED, Simulated, usual_channel
from gcgpu._system.native import instruction_sets

BATCH_BYTES = 2**27
ONE_THREAD: dict[str, Any] = {"backend": "cpu", "threads": 1}
MANY_CASES = {
    "two windows, k = 256": (MultiWindowCode(256), 8192),
    "two windows, k = 1024": (MultiWindowCode(1024), 4096),
    "delta = 1, k = 1024": (UnrestrictedCode(1024, 1), 2**16),
    "delta = 2, k = 1024": (UnrestrictedCode(1024, 2), 8192),
    "delta = 3, k = 1024": (UnrestrictedCode(1024, 3), 512),
    "edit, two windows, k = 172": (EditCode(172, 8, 2, 6), 8192),
}

MEMORY_PROGRAM = """
import sys, gcgpu
def megabytes(name):
    return int(open("/proc/self/status").read().split(name + ":")[1].split()[0]) / 1024
code, channel, count = (eval(text, vars(gcgpu)) for text in sys.argv[1:])
sent = code.encode(gcgpu.Words.random(count, code.k, 1), backend="cpu")
received = channel.transmit(sent, 1, backend="cpu")
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before = megabytes("VmRSS")
result = code.decode(received, backend="cpu", threads=1)
print(megabytes("VmHWM") - before - count * (code.k / 8 + 4 + 1) / 2**20)
"""


def workload(code: Code, count: int | None = None) -> Simulated:
    return Simulated(code, usual_channel(code), count or 8 * BATCH_BYTES // code.n)


def decoder(code: Code, words: Words, threads: int = 1, isa: str | None = None) -> Callable:
    call = partial(code.decode, words, backend=CpuBackend(threads, isa))
    return partial(call, out=call())


def decoder_of(load: Simulated, threads: int = 1, isa: str | None = None) -> Callable:
    return decoder(load.code, load.received, threads, isa)


def letters(report: Report) -> None:
    for w, z in ((4, 1), (4, 2), (1, 3)):
        loads = [
            workload(EditCode(256, w, z, ell=8, alphabet=own), 8192) for own in ("dna", "bits")
        ]
        dna, bits = median_seconds(*map(decoder_of, loads))
        ratio = dna / loads[0].cases / (bits / loads[1].cases)
        report.at_most(f"time per case, w = {w}, z = {z}: bases / bits", ratio, 1.1)


@dataclass(frozen=True)
class Idle(gcgpu.CustomChannel):
    def damage(self, sent: Words, rng: np.random.Generator) -> Words:
        return sent


@dataclass(frozen=True)
class Uncoded(gcgpu.CustomCode):
    k: int

    def encode_words(self, messages: Words) -> Words:
        return messages

    def decode_words(self, received: Words) -> Words:
        return received


def custom(report: Report) -> None:
    for k in (128, 1024):
        code, run = (
            LocalizedCode(k),
            partial(gcgpu.simulate, words=2**29 // k, seed=SEED, **ONE_THREAD),
        )
        pairs = (code, usual_channel(code)), (code, Idle()), (Uncoded(k), Idle())
        built_in, channel, both = median_seconds(*(partial(run, *pair) for pair in pairs), rounds=3)
        report.at_most(f"k = {k}: simulate, idle custom channel / built-in", channel / built_in, 2)
        report.at_most(f"k = {k}: simulate, idle code and channel / built-in", both / built_in, 2)


def one_window(report: Report) -> None:
    for k in (128, 1024, 4096):
        code = LocalizedCode(k)
        load, edit_load = workload(code), workload(EditCode(k))
        count, data = len(load.received), load.received.data
        copy, decode, both, encode, simulate, edit = median_seconds(
            partial(np.copyto, data.copy(), data),
            decoder_of(load),
            decoder_of(load, threads=2),
            partial(code.encode, load.messages, out=load.sent, **ONE_THREAD),
            partial(gcgpu.simulate, code, load.channel, count, SEED, **ONE_THREAD),
            decoder_of(edit_load),
        )
        note = f"{decode / count * 1e9:.0f} ns / {copy / count * 1e9:.1f} ns per word"
        report.at_most(f"k = {k}: decode / copy", decode / copy, None, note)
        report.at_least(f"k = {k}: speed of two threads / one", decode / both, 1.7)
        report.at_most(f"k = {k}: encode / decode", encode / decode, 0.7)
        report.at_most(f"k = {k}: simulate / decode", simulate / decode, 2.5)
        edit *= count / len(edit_load.received)
        report.at_most(f"k = {k}: edit code / localized", edit / decode, 1.25)


def other_shapes(report: Report) -> None:
    if len(sets := instruction_sets()) > 1:
        load = workload(LocalizedCode(1024), 2**18)
        plain, vector = median_seconds(*(decoder_of(load, isa=sets[at]) for at in (-1, -2)))
        report.at_least(f"k = 1024: speed of {sets[-2]} / portable", plain / vector, 2.5)
    base = workload(LocalizedCode(4096))
    for code in (LocalizedCode(40960), LocalizedCode(65536, 256)):
        load = workload(code)
        own, usual = median_seconds(decoder_of(load), decoder_of(base))
        ratio = own / load.messages.data.size / (usual / base.messages.data.size)
        report.at_most(f"time per bit, k = {code.k}, w = {code.w} / k = 4096", ratio, 2)


def many_cases(report: Report) -> None:
    loads = {name: workload(*arguments) for name, arguments in MANY_CASES.items()}
    times = dict(zip(loads, median_seconds(*map(decoder_of, loads.values())), strict=True))
    per_case = {name: times[name] / load.cases for name, load in loads.items()}
    first = next(iter(loads))
    for name, load in loads.items():
        note = f"{per_case[name] * 1e9:.2f} ns; {times[name] / len(load.received) * 1e6:.3g} µs"
        limit = 1 if isinstance(load.code, EditCode) else None
        ratio = per_case[name] / per_case[first]
        report.at_most(f"time per case, {name} / the first", ratio, limit, f"{note} per word")


def periodic(report: Report) -> None:
    loads = {"one window, k = 1024": (LocalizedCode(1024), 2**18), **MANY_CASES}
    for name, (code, count) in loads.items():
        load = workload(code, count)
        calls = [decoder_of(load)]
        for period in ("0", "01", "011", "00011011"):
            message = Words.from_strings((period * code.k)[: code.k])
            sent = code.encode(message[np.zeros(count, int)], backend="cpu")
            calls.append(decoder(code, load.channel.transmit(sent, SEED, backend="cpu")))
        random, *others = median_seconds(*calls, rounds=3)
        report.at_most(f"worst periodic message / random, {name}", max(others) / random, 3)


def one_word(report: Report) -> None:
    code = UnrestrictedCode(1024, 5)
    word = workload(code, 1).received
    one, two = median_seconds(decoder(code, word), decoder(code, word, threads=2), rounds=3)
    report.at_least(f"one word of {code.cases:,} cases: two threads / one", one / two, 1.7)

    line = workload(LocalizedCode(1024), 1).received.to_strings()[0].encode()
    run = partial(subprocess.run, input=line, capture_output=True, check=True)
    command, numpy = median_seconds(
        partial(run, [*GCGPU, "decode", "-k", "1024"]),
        partial(run, [sys.executable, "-c", "import numpy"]),
    )
    name = "`gcgpu decode` of one word / `import numpy`"
    report.at_most(name, command / numpy, 4, f"{command:.2f} s")


def packing(report: Report) -> None:
    bits = Words.random(2**17, 1075, SEED).to_bits()
    for array in (bits, bits.astype(bool)):
        own, numpy = median_seconds(partial(Words.from_bits, array), partial(np.packbits, array, 1))
        report.at_most(f"`Words.from_bits` / `numpy.packbits`, {array.dtype}", own / numpy, 2)


def insight(report: Report) -> None:
    code, channel = LocalizedCode(1024, c=3), gcgpu.LocalizedChannel(10, 10)
    received = Simulated(code, channel, 2**18).received
    decode, listing = median_seconds(
        partial(code.decode, received, check="paper", **ONE_THREAD),
        partial(code.list_decode, received, check="paper", **ONE_THREAD),
    )
    report.at_most("`list_decode` / `decode`, k = 1024, 5% ambiguous", listing / decode, 4)
    for code in (LocalizedCode(1024), EditCode(1024)):
        received = workload(code, 2**18).received
        decode, aligning = median_seconds(
            run := partial(code.decode, received, **ONE_THREAD),
            partial(code.corrections, received, run(), threads=1),
        )
        report.at_most(f"`corrections` / `decode`, {code!r}", aligning / decode, 6)
    for code, channel in (
        (LocalizedCode(1024, c=3), gcgpu.LocalizedChannel(10, 4)),
        (LocalizedCode(128, c=4), gcgpu.LocalizedChannel(7, 7)),
    ):
        run = partial(gcgpu.simulate, code, channel, 2**21, SEED, check="paper", **ONE_THREAD)
        plain, detailed = median_seconds(run, partial(run, details=True))
        note = f"{run().error_rate:.1e} of the words are bad"
        report.at_most(
            f"`simulate` with details / without, k = {code.k}", detailed / plain, 1.1, note
        )


def estimates(report: Report) -> None:
    code, channel = LocalizedCode(1024, c=6), gcgpu.LocalizedChannel(10, 10)
    estimate, simulate = median_seconds(
        partial(gcgpu.estimate, code, channel, SEED, threads=1),
        partial(gcgpu.simulate, code, channel, 10**8, SEED, **ONE_THREAD),
        rounds=1,
    )
    name = "`estimate` to 5% / `simulate` of 10^8 words, k = 1024, c = 6"
    report.at_most(name, estimate / simulate, 1, f"{estimate:.2f} s")
    for code in (MultiWindowCode(1024), UnrestrictedCode(1024, 2), UnrestrictedCode(256, 3)):
        for check, limit in (("exact", 60), ("paper", 300)):
            found = gcgpu.estimate(
                code, usual_channel(code), SEED, check=check, threads=1, max_seconds=2 * limit
            )
            name = f"seconds for `estimate` to 5%, {check} check, {code!r}"
            report.at_most(name, found.seconds, limit, f"{found.failure_rate:.1e}")


def memory(report: Report) -> None:
    for code, count, limit in (
        (LocalizedCode(1024), 2**23, 64),
        (LocalizedCode(2**20), 256, 128),
        (MultiWindowCode(8192), 256, 128),
        (UnrestrictedCode(2**17, 2), 2, 128),
    ):
        arguments = map(repr, (code, usual_channel(code), count))
        extra = float(subprocess.check_output([sys.executable, "-c", MEMORY_PROGRAM, *arguments]))
        name = f"MB beyond input and output, {count:,} words, {code._family.name}, k = {code.k}"
        report.at_most(name, max(round(extra, 1), 0), limit)


SECTIONS = [one_window, other_shapes, many_cases, letters, periodic, one_word]
SECTIONS += [custom, packing, insight, estimates, memory]


if __name__ == "__main__":
    sys.exit(run_sections(SECTIONS, sys.argv[1:]))
