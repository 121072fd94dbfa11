"""What can be counted of the CUDA kernels without a card. Exits with status 1 on a missed target.

    python benchmarks/kernel_counts.py [PART OF A ROW'S NAME ...]

The counts per word are from running the PTX on the stand-in. The last three columns are from the
machine code for sm_80, and for sm_86 where that differs.
"""

import sys
from typing import NamedTuple

from counting import count, standin
from nvrtc_tools import compile_module, program_for
from ratios import usual_channel

from gcgpu import Code, EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._backends.protocol import Work

ARCHITECTURES = (80, 86)
LEAST_WARPS = 16
MOST_PERIODIC_COST = 3  # over that of random messages
COLUMNS = ["per word", "cycles", "instructions", "shared passes", "sectors", "local accesses"]
COLUMNS += ["registers", "spilled bytes", "resident warps"]


class Row(NamedTuple):
    job: str
    code: Code
    most_cycles: float | None = None
    fill: int | None = None  # each byte of the messages, unless they are random
    words: int = 0  # unless they fill the stand-in

    def __str__(self) -> str:
        name = repr(self.code).replace(", generator='cauchy'", "")
        periodic = "" if self.fill is None else f", messages of {self.fill:08b}"
        return f"{self.job} {name}{periodic}" + (f", a batch of {self.words}" if self.words else "")


ROWS = [
    Row("decode", LocalizedCode(128)),
    Row("decode", LocalizedCode(1024), 70),
    Row("decode", LocalizedCode(4096)),
    Row("decode", LocalizedCode(1024, 17), 170),
    Row("decode", LocalizedCode(1024, 32), 170),
    Row("decode", LocalizedCode(4096, 64), 600),
    Row("decode", LocalizedCode(65536, 256), 7000),
    Row("decode", LocalizedCode(2**18), 35_000),
    Row("decode", LocalizedCode(1024, c=9), 150),
    Row("decode", LocalizedCode(1024, c=16), 260),
    Row("decode", EditCode(1024)),
    Row("decode", EditCode(1024, c=9), 160),
    Row("decode", UnrestrictedCode(1024, 1), 200),
    Row("encode", LocalizedCode(1024)),
    Row("encode", LocalizedCode(1024, 32)),
    Row("encode", MultiWindowCode(1024)),
    Row("simulate", LocalizedCode(1024)),
    Row("simulate", LocalizedCode(2048), 330),
    Row("simulate", LocalizedCode(4096), 600),
    Row("simulate", EditCode(1024)),
    Row("decode", MultiWindowCode(256), 2500),
    Row("decode", MultiWindowCode(256), fill=0),
    Row("decode", MultiWindowCode(256), fill=0x55),
    Row("decode", MultiWindowCode(1024), 14_000),
    Row("decode", MultiWindowCode(1024, 12), 17_000),
    Row("decode", UnrestrictedCode(1024, 2), 2000),
    Row("decode", UnrestrictedCode(1024, 2), fill=0),
    Row("decode", UnrestrictedCode(4096, 2), 15_000),
    Row("decode", UnrestrictedCode(1024, 3), 45_000),
    Row("decode", UnrestrictedCode(300, 4), fill=0x55),
    Row("decode", EditCode(172, 8, 2, 6), 3000),
    Row("decode", EditCode(172, 1, 4, 6), 200_000),
    Row("decode", EditCode(172, 1, 4, 6), 200_000, words=1),
    Row("decode", EditCode(168, 1, 4, 6, alphabet="dna"), 200_000),
]


def machine_code(row: Row, architecture: int) -> tuple[int, int, int]:
    """The registers, spilled bytes and resident warps of the row's main kernel."""
    damage = usual_channel(row.code)._damage if row.job == "simulate" else None
    program = program_for(architecture, Work(row.job, row.code._shape, damage))
    kernels = compile_module(program.module, architecture).kernels.values()
    kernel, stage = max(kernels, key=lambda kernel: kernel.registers), program.stages[0]
    warps = kernel.resident_warps(stage.threads, stage.shared_bytes)
    return kernel.registers, kernel.spill_bytes, warps


def report(row: Row) -> bool:
    counted = count(row.job, row.code, row.words, row.fill)
    if row.fill is not None:
        row = row._replace(most_cycles=round(MOST_PERIODIC_COST * count(row.job, row.code).cycles))
    cells = [f"{value:,.0f}" for value in (counted.cycles, *counted)]
    is_fast = row.most_cycles is None or counted.cycles <= row.most_cycles
    if row.most_cycles:
        cells[0] += f" (at most {row.most_cycles:,}{'' if is_fast else ': MISSED'})"
    columns = list(zip(*(machine_code(row, each) for each in ARCHITECTURES), strict=True))
    cells += [" / ".join(map(str, dict.fromkeys(column))) for column in columns]
    is_full = min(columns[-1]) >= LEAST_WARPS
    print(f"| {row} | {' | '.join(cells)}{'' if is_full else ': MISSED'} |", flush=True)
    return is_fast and is_full


def main(wanted: list[str]) -> int:
    standin.start()
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    met = [report(row) for row in ROWS if all(part in str(row) for part in wanted)]
    return 0 if all(met) and not standin.faults else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
