"""Times the job named on each line of input. It uses only what edb75fc has too."""

import sys
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import gcgpu
from gcgpu import EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode, Words

Call = tuple[Callable[[], Any], int]  # and its words


class Job(NamedTuple):
    prepare: Callable[[], Call]
    least_gain: float | None = None


def channel_for(code: Any) -> gcgpu.Channel:
    if isinstance(code, UnrestrictedCode):
        return gcgpu.UnrestrictedChannel(code.delta)
    kind = gcgpu.EditChannel if isinstance(code, EditCode) else gcgpu.LocalizedChannel
    return kind(code.w, range(1, code.w + 1), getattr(code, "z", 1))


def received_for(code: Any, count: int) -> Words:
    sent = code.encode(Words.random(count, code.k, 1), backend="cpu")
    return channel_for(code).transmit(sent, 1, backend="cpu")


def decoding(code: Any, count: int) -> Call:
    call = partial(code.decode, received_for(code, count), backend="cpu", threads=1)
    return partial(call, out=call()), count


def simulating(code: Any, count: int) -> Call:
    return partial(
        gcgpu.simulate, code, channel_for(code), count, 1, backend="cpu", threads=1
    ), count


def one_word() -> Call:
    code = LocalizedCode(1024)
    word = received_for(code, 1)
    return lambda: [code.decode(word) for _ in range(1000)], 1000


def single_window(k: int, c: int = 4) -> Callable[[], Call]:
    return partial(decoding, LocalizedCode(k, c=c), 2**29 // k)


NO_LOSS = 0.95  # within the noise of a run
SEARCHED = [  # with the words of a batch, and the least gain
    (MultiWindowCode(256), 8192, NO_LOSS),
    (MultiWindowCode(1024), 2048, NO_LOSS),
    (MultiWindowCode(1024, 12), 2048, NO_LOSS),
    (UnrestrictedCode(1024, 1), 2**16, 3),
    (UnrestrictedCode(1024, 2), 8192, NO_LOSS),
    (UnrestrictedCode(4096, 2), 1024, NO_LOSS),
    (UnrestrictedCode(1024, 3), 512, NO_LOSS),
    (EditCode(172, 8, 2, 6), 8192, 1.3),
    (EditCode(172, 1, 4, 6), 512, 2),
    (EditCode(172, 6, 3, 8, ell=6), 512, 2),
    (EditCode(172, 1, 5, 7), 8, 20),
]
JOBS = {
    **{f"k = {k}": Job(single_window(k), 1.15) for k in (128, 1024, 4096)},
    "k = 1024, c = 9": Job(single_window(1024, 9), 1.4),
    "k = 40960": Job(single_window(40960), NO_LOSS),
    "simulate EditCode(1024)": Job(partial(simulating, EditCode(1024), 2**17), 1.6),
    "simulate, k = 1024, w = 100": Job(partial(simulating, LocalizedCode(1024, 100), 2**16), 1.3),
    **{
        f"{code!r}, {count} words": Job(partial(decoding, code, count), gain)
        for code, count, gain in SEARCHED
    },
    "a call on one word": Job(one_word, NO_LOSS),
}


def main() -> None:
    prepared = lru_cache(maxsize=1)(lambda name: JOBS[name].prepare())
    for line in sys.stdin:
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
