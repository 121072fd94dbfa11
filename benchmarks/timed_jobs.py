"""Times the job named on each line of input. Any release can run this."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import gcgpu
from gcgpu import EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode, Words

NO_LOSS = 0.95  # within the noise of a run
ONE_WINDOW = 1.15

Call = tuple[Callable[[], Any], int]  # and its words


class Job(NamedTuple):
    prepare: Callable[[], Call]
    least_gain: float = NO_LOSS
    least_on_gfni: float = NO_LOSS
    on_all_cores: bool = False


def channel_for(code: Any) -> gcgpu.Channel:
    if isinstance(code, UnrestrictedCode):
        return gcgpu.UnrestrictedChannel(code.delta)
    if isinstance(code, EditCode):
        return gcgpu.EditChannel(code.w, range(1, code.w + 1), code.z, alphabet=code.alphabet)
    return gcgpu.LocalizedChannel(code.w, range(1, code.w + 1), getattr(code, "z", 1))


def received_for(code: Any, count: int) -> Words:
    sent = code.encode(Words.random(count, code.k, 1), backend="cpu")
    return channel_for(code).transmit(sent, 1, backend="cpu")


def decoding(code: Any, count: int) -> Call:
    call = partial(code.decode, received_for(code, count), backend="cpu", threads=1)
    return partial(call, out=call()), count


def encoding(code: Any, count: int) -> Call:
    call = partial(code.encode, Words.random(count, code.k, 1), backend="cpu", threads=1)
    return partial(call, out=call()), count


def counting_a_corpus(code: Any, count: int) -> Call:
    folder = tempfile.TemporaryDirectory()  # which lasts as long as the call
    gcgpu.generate(f"{folder.name}/corpus.h5", code, channel_for(code), count, 1, backend="cpu")
    return lambda: gcgpu.decode_file(f"{folder.name}/corpus.h5", backend="cpu"), count


def simulating(code: Any, count: int) -> Call:
    return partial(
        gcgpu.simulate, code, channel_for(code), count, 1, backend="cpu", threads=1
    ), count


def one_word() -> Call:
    code = LocalizedCode(1024)
    word = received_for(code, 1)
    return lambda: [code.decode(word) for _ in range(1000)], 1000


def job(work: Callable[..., Call], code: Any, count: int, *gains: float) -> tuple[str, Job]:
    name = f"{work.__name__} {code!r}, {count:,} words".replace(", generator='cauchy'", "")
    return name, Job(partial(work, code, count), *gains)


USUAL = LocalizedCode(1024)
JOBS = dict(
    [
        job(decoding, LocalizedCode(128), 2**22, ONE_WINDOW, 1.3),
        job(decoding, USUAL, 2**19, ONE_WINDOW, 1.7),
        job(decoding, LocalizedCode(4096), 2**17, ONE_WINDOW, 1.5),
        job(decoding, EditCode(1024), 2**19, ONE_WINDOW, 1.6),
        job(encoding, USUAL, 2**19, ONE_WINDOW, 1.4),
        job(simulating, USUAL, 2**18, ONE_WINDOW, 1.35),
        job(decoding, EditCode(172, z=4, c=6, alphabet="dna"), 1024, NO_LOSS, 1.5),
        job(decoding, MultiWindowCode(1024), 4096, NO_LOSS, 1.3),
        (
            "counting a corpus of 1 GB at k = 1024, on all cores",
            Job(partial(counting_a_corpus, USUAL, 10**9 // 267), NO_LOSS, 1.3, on_all_cores=True),
        ),
        job(decoding, LocalizedCode(1024, c=3), 2**19),
        job(decoding, LocalizedCode(1024, c=9), 2**18),
        job(decoding, LocalizedCode(40960), 2**13),
        job(decoding, LocalizedCode(4096, 64), 2**16),
        job(simulating, EditCode(1024), 2**17),
        job(simulating, LocalizedCode(1024, 100), 2**16),
        job(decoding, UnrestrictedCode(1024, 1), 2**16),
        job(decoding, UnrestrictedCode(1024, 2), 8192),
        job(decoding, UnrestrictedCode(1024, 3), 512),
        job(decoding, MultiWindowCode(256), 8192),
        job(decoding, EditCode(172, 8, 2, 6), 8192),
        job(decoding, EditCode(172, 6, 3, 8, ell=6), 512),
        job(decoding, EditCode(172, 1, 5, 7), 8),
        ("a call on one word", Job(one_word)),
    ]
)


def main() -> None:
    prepared = lru_cache(maxsize=1)(lambda name: JOBS[name].prepare())
    cores = os.sched_getaffinity(0)
    for line in sys.stdin:
        # Cores differ in what disturbs them, so both releases take the same one.
        os.sched_setaffinity(0, cores if JOBS[line.strip()].on_all_cores else [min(cores)])
        call, words = prepared(line.strip())
        seconds = []
        for _ in range(2):  # the better counts, as in ratios.median_seconds
            began = time.perf_counter()
            result = call()
            seconds.append(time.perf_counter() - began)
            del result
        print(min(seconds) / words, flush=True)


if __name__ == "__main__":
    main()
