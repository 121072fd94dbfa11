"""What can be counted of the CUDA kernels without a card. Exits with status 1 on a missed target.

    python benchmarks/kernel_counts.py [PART OF A ROW'S NAME ...]

The counts per word are from running the PTX on the stand-in. The columns from "registers" on are
from the machine code of the main kernel for sm_80, sm_86 and sm_90, given once if they agree.
"""

import sys
from typing import NamedTuple

from counting import count, standin, start
from nvrtc_tools import compile_module, disassembler, local_accesses, program_for, tile_loops

from gcgpu import Code, EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._backends.protocol import Work
from gcgpu._bench.workload import usual_channel

ARCHITECTURES = (80, 86, 90)
LEAST_WARPS = 16
MOST_PERIODIC_COST = 3  # over that of random messages
COLUMNS = ["per word", "cycles", "instructions", "shared passes", "sectors", "lines"]
COLUMNS += ["partial sectors", "local accesses"]
COLUMNS += ["registers", "spilled bytes", "stack bytes", "module kB", "resident warps"]
COLUMNS += ["local accesses in the tile loop"]


class Row(NamedTuple):
    job: str
    code: Code
    most_cycles: float | None = None
    most_sectors: float | None = None
    fill: int | None = None  # each byte of the messages, unless they are random
    words: int = 0  # unless they fill the stand-in

    def __str__(self) -> str:
        name = repr(self.code).replace(", generator='cauchy'", "")
        periodic = "" if self.fill is None else f", messages of {self.fill:08b}"
        return f"{self.job} {name}{periodic}" + (f", a batch of {self.words}" if self.words else "")


ROWS = [
    Row("decode", LocalizedCode(128)),
    Row("decode", LocalizedCode(1024), 65, 10),
    Row("decode", LocalizedCode(1024, c=3), 65, 10),
    Row("decode", LocalizedCode(4096)),
    Row("decode", LocalizedCode(1024, 17), 120, 24),
    Row("decode", LocalizedCode(1024, 32), 100, 24),
    Row("decode", LocalizedCode(4096, 64), 600),
    Row("decode", LocalizedCode(65536, 256), 7700),
    Row("decode", LocalizedCode(2**18), 35_000),
    Row("decode", LocalizedCode(1024, c=9), 150),
    Row("decode", LocalizedCode(1024, c=16), 260),
    Row("decode", EditCode(1024)),
    Row("decode", EditCode(1024, c=9), 160),
    Row("decode", UnrestrictedCode(1024, 1), 200),
    Row("encode", LocalizedCode(1024), 35, 10),
    Row("encode", LocalizedCode(4096)),
    Row("encode", LocalizedCode(1024, 32), 55, 20),
    Row("encode", MultiWindowCode(1024), most_sectors=30),
    Row("transmit", LocalizedCode(1024), 50),
    Row("transmit", EditCode(1024), 70),
    Row("simulate", LocalizedCode(1024)),
    Row("simulate", LocalizedCode(2048), 330),
    Row("simulate", LocalizedCode(4096), 600),
    Row("simulate", EditCode(1024)),
    Row("decode", MultiWindowCode(256), 2_647),
    Row("decode", MultiWindowCode(256), fill=0),
    Row("decode", MultiWindowCode(256), fill=0x55),
    Row("decode", MultiWindowCode(1024), 12_829, 3700),
    Row("decode", MultiWindowCode(1024, 12), 14_680, 9000),
    Row("decode", UnrestrictedCode(1024, 2), 1_920),
    Row("decode", UnrestrictedCode(1024, 2), fill=0),
    Row("decode", UnrestrictedCode(4096, 2), 8_095),
    Row("decode", UnrestrictedCode(1024, 3), 40_237),
    Row("decode", UnrestrictedCode(300, 4), fill=0x55),
    Row("decode", EditCode(172, 8, 2, 6), 5_283),
    Row("decode", EditCode(172, 1, 4, 6), 78_008),
    Row("decode", EditCode(172, 1, 4, 6), 169_578, words=1),
    Row("decode", EditCode(168, 1, 4, 6, alphabet="dna"), 71_398),
]


class MachineCode(NamedTuple):
    registers: int
    spill_bytes: int
    stack_bytes: int
    module_kilobytes: int
    resident_warps: int
    tile_loop_accesses: int | None  # to local memory


def machine_code(row: Row, architecture: int) -> MachineCode:
    damage = usual_channel(row.code)._damage if row.job == "simulate" else None
    program = program_for(architecture, Work(row.job, row.code._shape, damage))
    compiled, stage = compile_module(program.module, architecture), program.stages[0]
    kernel = max(compiled.kernels.values(), key=lambda kernel: kernel.registers)
    loops = tile_loops(compiled) if "search" in compiled.kernels and disassembler() else []
    return MachineCode(
        kernel.registers,
        kernel.spill_bytes,
        kernel.local_bytes,
        round(len(compiled.cubin) / 1000),
        kernel.resident_warps(stage.threads, stage.shared_bytes),
        local_accesses(loops) if loops else None,
    )


def report(row: Row) -> bool:
    cycles, counted = count(row.job, row.code, row.words, row.fill)
    if row.fill is not None:
        row = row._replace(most_cycles=round(MOST_PERIODIC_COST * count(row.job, row.code)[0]))
    limits = row.most_cycles, None, None, row.most_sectors, None, None, None
    cells = list(map(_counted_cell, (cycles, *counted), limits))
    if row.job == "transmit":  # its blocks depend on the rows
        print(f"| {row} | {' | '.join(cells)} |", flush=True)
        return not any("MISSED" in cell for cell in cells)
    machines = [machine_code(row, each) for each in ARCHITECTURES]
    for column in zip(*machines, strict=True):
        shown = column if len(set(column)) > 1 else column[:1]
        cells.append(" / ".join("-" if value is None else str(value) for value in shown))
    cells[-2] += ": MISSED" * any(each.resident_warps < LEAST_WARPS for each in machines)
    cells[-1] += ": MISSED" * any(each.tile_loop_accesses for each in machines)
    print(f"| {row} | {' | '.join(cells)} |", flush=True)
    return not any("MISSED" in cell for cell in cells)


def _counted_cell(value: float, most: float | None) -> str:
    verdict = "" if most is None else f" (at most {most:,}{': MISSED' * (value > most)})"
    return f"{value:,.0f}{verdict}"


def main(wanted: list[str]) -> int:
    start()
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    met = [report(row) for row in ROWS if all(part in str(row) for part in wanted)]
    return 0 if all(met) and not standin.faults else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
