"""What can be counted of the CUDA kernels without a card. These are counts, never times.

The first table is from running the PTX on the tests' stand-in, over all kernels of a call. The
second is from the machine code. Exits with status 1 on a missed target.
"""

import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from nvrtc_tools import compile_module, launcher_for, opcodes
from ratios import usual_channel

import gcgpu
from gcgpu import Code, EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._backends.cuda import choice
from gcgpu._backends.cuda.kernels import lanes

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import cuda_standin as standin

ARCHITECTURES = (80, 86)


class Work(NamedTuple):
    job: str
    code: Code
    most: tuple[float, ...] = ()  # instructions, passes and sectors, as far as there are targets
    words: int = 2**15
    fill: int | None = None  # each byte of the messages, unless they are random

    def __str__(self) -> str:
        record = self.code._record()
        shown = [f"{name} = {record[name]}" for name in ("k", "z", "delta", "c") if name in record]
        if self.fill is not None:
            shown.append(f"messages of {self.fill:08b}")
        return ", ".join([f"{self.job} {record['family']}", *shown])


WORK = [
    Work("decode", LocalizedCode(128), (40, 10)),
    Work("decode", LocalizedCode(256)),
    Work("decode", LocalizedCode(512)),
    Work("decode", LocalizedCode(1024), (150, 35, 35)),
    Work("decode", LocalizedCode(1024, c=8)),
    Work("decode", LocalizedCode(2048)),
    Work("decode", LocalizedCode(4096), (700, 200)),
    Work("encode", LocalizedCode(1024)),
    Work("simulate", LocalizedCode(1024), (320,)),
    Work("simulate", LocalizedCode(4096)),
    Work("decode", EditCode(128)),
    Work("decode", EditCode(1024)),
    Work("decode", EditCode(4096)),
    Work("simulate", EditCode(1024)),
    Work("decode", MultiWindowCode(256), (9000,), 1024),
    Work("decode", MultiWindowCode(256), (), 1024, fill=0),
    Work("decode", MultiWindowCode(256), (), 1024, fill=0x55),
    Work("decode", MultiWindowCode(1024), (), 1024),
    Work("decode", UnrestrictedCode(1024, 1), (), 1024),
    Work("decode", UnrestrictedCode(1024, 2), (5000,), 1024),
    Work("decode", UnrestrictedCode(1024, 2), (), 1024, fill=0),
    Work("decode", UnrestrictedCode(1024, 3), (), 1024),
    Work("decode", EditCode(172, 8, 2, 6), (), 1024),
]


def call_for(work: Work) -> tuple[Callable[[], Any], int]:
    """Also the cases of its words."""
    code, count = work.code, work.words
    channel, messages = usual_channel(code), gcgpu.Words.random(count, code.k, 1)
    if work.fill is not None:
        messages.data.fill(work.fill)
    if work.job == "simulate":
        return lambda: gcgpu.simulate(code, channel, count, 1, backend="cuda"), 0
    if work.job == "decode":
        messages = channel.transmit(code.encode(messages, backend="cpu"), 1, backend="cpu")
    batch = messages.to_device()
    return lambda: getattr(code, work.job)(batch), code._cases_in(messages.lengths, "exact")


def count_ptx(work: Work) -> bool:
    call, cases = call_for(work)
    call()  # the first has the known-answer check
    standin.counts.clear()
    call()
    total = sum(standin.counts.values(), Counter())
    names = ("instructions", "shared_passes", "global_sectors", "local_accesses")
    values = [total[name] / work.words for name in names]
    cells = [f"{value:,.1f}" for value in values]
    cells.append(f"{total['instructions'] / cases:.2f}" if work.job == "decode" else "")
    for index, most in enumerate(work.most):
        cells[index] += f" (at most {most:,}{'' if values[index] <= most else ': MISSED'})"
    print(f"| {work} | {' | '.join(cells)} |", flush=True)
    return all(value <= most for value, most in zip(values, work.most, strict=False))


def count_sass(work: Work) -> bool:
    met, columns = True, []
    for architecture in ARCHITECTURES:
        launcher, shape = launcher_for(architecture), work.code._shape
        if work.job == "simulate":
            layout = lanes.layout_for(launcher.gpu, shape, work.words)
            if layout is None or layout.segment_blocks < layout.descended_blocks:
                return True  # it runs the kernels of the other rows
            chosen = lanes.LaneSimulator(launcher, shape, layout)
        else:
            chosen = getattr(choice, f"best_{work.job}r")(launcher, shape, work.words)
        compiled = compile_module(chosen.module, architecture)
        kernel = max(compiled.kernels.values(), key=lambda kernel: kernel.registers)
        warps = kernel.resident_warps(getattr(chosen, "shared_bytes", 0))
        met &= warps >= 20 and not kernel.spill_bytes if shape.is_single_window else warps >= 16
        columns.append((len(opcodes(compiled.cubin)), kernel.registers, kernel.spill_bytes, warps))
    cells = (" / ".join(map(str, values)) for values in zip(*columns, strict=True))
    print(f"| {work} | {' | '.join(cells)}{'' if met else ': MISSED'} |", flush=True)
    return met


def main(wanted: list[str]) -> int:
    standin.start()
    chosen = [w for w in WORK if all(part in str(w) for part in wanted)]
    print("| per word | PTX warp instructions | shared passes | sectors | local accesses |", end="")
    print(" instructions per case |\n| --- | --- | --- | --- | --- | --- |")
    met = list(map(count_ptx, chosen))
    print("\n| sm_80 / sm_86 | machine instructions | registers | spilled bytes | resident warps |")
    print("| --- | --- | --- | --- | --- |")
    met += (count_sass(work) for work in chosen if work.fill is None)
    return 0 if all(met) and not standin.faults else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
