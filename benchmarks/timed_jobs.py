"""Times the job named on each line of input. It uses only what the first release has too."""

import inspect
import sys
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import gcgpu
from gcgpu import LocalizedCode, MultiWindowCode, UnrestrictedCode, Words

Call = tuple[Callable[[], Any], int]  # and its words


class Job(NamedTuple):
    prepare: Callable[[], Call]
    least_gain: float | None = None


def received_for(code: Any, count: int) -> Words:
    if isinstance(code, UnrestrictedCode):
        channel = gcgpu.UnrestrictedChannel(code.delta)
    else:
        channel = gcgpu.LocalizedChannel(code.w, range(1, code.w + 1), getattr(code, "z", 1))
    return channel.transmit(code.encode(Words.random(count, code.k, 1)), 1, backend="cpu")


def decoding(code: Any, count: int) -> Call:
    """Into an earlier result, where the release can."""
    call = partial(code.decode, received_for(code, count), backend="cpu", threads=1)
    can_reuse = "out" in inspect.signature(code.decode).parameters
    return partial(call, out=call()) if can_reuse else call, count


def packing(form: str) -> Call:
    strings = received_for(LocalizedCode(1024), 10_000).to_strings()
    if form == "strings":
        return partial(Words.from_strings, strings), len(strings)
    rows = [Words.from_strings([word]).to_bits()[0] for word in strings[:2000]]
    rows = [row.tolist() for row in rows] if form == "lists" else rows
    return partial(Words.from_bits, rows), len(rows)


def one_word() -> Call:
    code = LocalizedCode(1024)
    word = received_for(code, 1)
    return lambda: [code.decode(word) for _ in range(1000)], 1000


def single_window(k: int, c: int = 4) -> Callable[[], Call]:
    return partial(decoding, LocalizedCode(k, c=c), 2**29 // k)


JOBS = {
    **{f"k = {k}": Job(single_window(k), 1.4) for k in (128, 256, 512, 1024, 2048, 4096)},
    "k = 1024, c = 8": Job(single_window(1024, 8)),
    "k = 40960": Job(single_window(40960)),
    "two windows, k = 256": Job(partial(decoding, MultiWindowCode(256), 8192), 5),
    "two windows, k = 1024": Job(partial(decoding, MultiWindowCode(1024), 8192), 5),
    **{
        f"delta = {delta}, k = 1024": Job(
            partial(decoding, UnrestrictedCode(1024, delta), count), 5
        )
        for delta, count in ((1, 2**15), (2, 4096), (3, 512))
    },
    **{
        f"packing {form}": Job(partial(packing, form), 4) for form in ("strings", "arrays", "lists")
    },
    "a call on one word": Job(one_word, 2),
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
