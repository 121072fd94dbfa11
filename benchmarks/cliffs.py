"""Walks k, w and c a step at a time, and names any step that doubles the cost of a bit.

    python benchmarks/cliffs.py [cpu] [gpu] [--all]

The CPU's cost is the time of one thread, and the GPU's is cycles counted on the stand-in. A step of
k is a doubling, or one bit more than that. Compiling is slow, so without --all the GPU takes only
the steps at which the kernel's layout changes. Exits with status 1 if there is a cliff.
"""

import sys
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

from counting import count, start
from ratios import median_seconds

from gcgpu import Code, LocalizedCode, Words
from gcgpu._backends.cuda.lane_layout import layout_of
from gcgpu._bench.workload import usual_channel

STAND_IN_SHARED_BYTES = 227 * 1024
WIDE = [w for power in range(6, 10) for w in (2**power, 2**power + 1)]
WALKS = {
    "k": [LocalizedCode(2**power + more) for power in range(6, 19) for more in (0, 1)],
    "w": [LocalizedCode(4096, w) for w in (*range(1, 64), *WIDE, 1024)],
    "c": [LocalizedCode(1024, c=c) for c in range(3, 33)],
}


def cpu_step(*codes: Code) -> list[float]:
    """Both are timed in turn, in nanoseconds a bit."""
    calls, bits = zip(*map(_decoder, codes), strict=True)
    return [1e9 * s / b for s, b in zip(median_seconds(*calls, rounds=3), bits, strict=True)]


def _decoder(code: Code) -> tuple[Callable[[], object], int]:
    sent = code.encode(Words.random(2**26 // code.k, code.k, 1), backend="cpu")
    received = usual_channel(code).transmit(sent, 1, backend="cpu")
    call = partial(code.decode, received, backend="cpu", threads=1)
    return partial(call, out=call()), len(sent) * code.k


def gpu_step(*codes: Code) -> list[float]:
    return list(map(_cycles_per_bit, codes))


@cache
def _cycles_per_bit(code: Code) -> float:
    return count("decode", code)[0] / code.k


def _design(code: Code) -> tuple[object, ...]:
    layout = layout_of(code._shape, STAND_IN_SHARED_BYTES)
    doublings = (layout.look_ups // layout.slice_symbols).bit_length()
    return (
        layout.is_wide,
        layout.segments == 1,
        layout.tables_are_resident,
        layout.word_lanes,
        doublings,
    )


def walk(name: str, step: Callable[..., list[float]], unit: str, takes_all: bool) -> bool:
    """Returns whether it met no cliff."""
    is_smooth = True
    for parameter, codes in WALKS.items():
        steps = [(a, b) for a, b in pairwise(codes) if takes_all or _design(a) != _design(b)]
        costs = [(after / before, before, after) for before, after in (step(*s) for s in steps)]
        for (ratio, before, after), pair in zip(costs, steps, strict=True):
            if ratio >= 2 or ratio == max(costs)[0]:
                ends = " to ".join(str(getattr(code, parameter)) for code in pair)
                note = f"{ratio:.2f} ({before:.3g} to {after:.3g} {unit} a bit)"
                verdict = "under 2" if ratio < 2 else "under 2: MISSED"
                print(f"| {name}, {parameter} = {ends} | {note} | {verdict} |", flush=True)
                is_smooth &= ratio < 2
    return is_smooth


def main(wanted: list[str]) -> int:
    start()
    print("| steepest step | cost after / before | target |\n| --- | --- | --- |")
    walks = {"cpu": (cpu_step, "ns", True), "gpu": (gpu_step, "cycles", "--all" in wanted)}
    names = [name for name in walks if name in wanted] or walks
    smooth = [walk(name, *walks[name]) for name in names]
    return 0 if all(smooth) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
