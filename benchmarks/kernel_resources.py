"""Registers, shared memory, spills and occupancy of each kernel. Needs NVRTC, but no GPU.

Exits with status 1 if a single-window kernel at the paper's parameters spills, uses local memory
or falls below half occupancy.
"""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

from nvrtc_tools import compile_module

from gcgpu import LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._backends.cuda import source

ARCHITECTURES = (80, 90)
SHOWN = {
    "k=128": LocalizedCode(128),
    "k=1024": LocalizedCode(1024),
    "k=4096": LocalizedCode(4096),
    "k=65536, w=256": LocalizedCode(65536, 256),
    "k=1024, z=2": MultiWindowCode(1024),
    "k=1024, delta=2": UnrestrictedCode(1024, 2),
}
PAPER = [LocalizedCode(2**bits, c=c) for bits in range(7, 13) for c in (3, 4, 5)]


def modules_of(code: LocalizedCode) -> list[source.Module]:
    return [source.decode_module(code._shape), source.encode_module(code._shape)]


def main() -> int:
    shown = [(name, module) for name, code in SHOWN.items() for module in modules_of(code)]
    shown.append(("any", source.source_module()))
    paper = [module for code in PAPER for module in modules_of(code)]
    with ThreadPoolExecutor() as pool:
        jobs = itertools.product({*paper, *(module for _, module in shown)}, ARCHITECTURES)
        list(pool.map(lambda job: compile_module(*job), jobs))

    print("| kernel | code | registers | shared bytes | spilled bytes | local bytes | occupancy |")
    print("| --- " * 7 + "|")
    for label, module in shown:
        builds = [compile_module(module, architecture).kernels for architecture in ARCHITECTURES]
        for name in sorted(builds[0].keys() - {"measure_workspace"}):
            rows = [
                (k.registers, k.shared_bytes, k.spill_bytes, k.local_bytes, f"{k.occupancy:.0%}")
                for k in (build[name] for build in builds)
            ]
            cells = (f"{one} / {other}" for one, other in zip(*rows, strict=True))
            print(f"| `{name}` | {label} | {' | '.join(cells)} |")

    misses = [
        f"{name} at k={module.shape.k}, c={module.shape.c}: {kernel}"
        for module, architecture in itertools.product(paper, ARCHITECTURES)
        for name, kernel in compile_module(module, architecture).kernels.items()
        if kernel.spill_bytes or kernel.local_bytes or kernel.occupancy < 0.5
    ]
    print(f"\n{len(misses)} of {2 * len(paper)} builds for the paper's codes miss the target.")
    print(*misses, sep="\n")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
