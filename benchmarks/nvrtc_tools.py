"""Compiling the kernels to machine code without a GPU, through CuPy's NVRTC binding."""

import importlib.metadata
import re
import subprocess
import tempfile
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

from gcgpu._backends.cuda.program import Program, Recipe
from gcgpu._backends.protocol import Work
from gcgpu._gpu.modules import OPTIONS, Module
from gcgpu._gpu.nvrtc_process import Request, compile_here

REGISTERS, RESERVED_SHARED_BYTES = 65536, 1024


class Limits(NamedTuple):
    """Of a multiprocessor, from the CUDA programming guide's table of compute capabilities."""

    warps: int
    shared_kilobytes: int


LIMITS = {75: Limits(32, 64), 80: Limits(64, 164), 86: Limits(48, 100), 90: Limits(64, 228)}
LIMITS |= {89: LIMITS[86], 120: LIMITS[86]}


class Kernel(NamedTuple):
    architecture: int
    registers: int
    shared_bytes: int
    local_bytes: int
    spill_bytes: int

    def resident_warps(self, threads: int, dynamic_bytes: int) -> int:
        warps, limits = threads // 32, LIMITS[self.architecture]
        by_registers = REGISTERS // 4 // (-(-self.registers // 8) * 256) * 4 // warps
        shared = self.shared_bytes + dynamic_bytes + RESERVED_SHARED_BYTES
        return warps * min(
            by_registers, 1024 * limits.shared_kilobytes // shared, limits.warps // warps
        )


class Compiled(NamedTuple):
    cubin: bytes
    kernels: dict[str, Kernel]


def program_for(architecture: int, work: Work) -> Program:
    """The kernels that such a card would get."""
    gpu: Any = SimpleNamespace(
        processors=100,
        shared_bytes_per_block=1024 * LIMITS[architecture].shared_kilobytes - RESERVED_SHARED_BYTES,
        once=lambda key, make: make(),
    )
    return Program(gpu, Recipe.of(gpu, work))


@cache
def compile_module(module: Module, architecture: int) -> Compiled:
    options = [*OPTIONS, "--ptxas-options=-v"]
    cubin, log = compile_here(Request(module.source(), options, architecture))
    kernels = {}
    for report in log.split("Compiling entry function '")[1:]:
        shared = re.search(r"(\d+) bytes smem", report)
        kernels[report.partition("'")[0]] = Kernel(
            architecture,
            int(re.findall(r"Used (\d+) registers", report)[0]),
            int(shared[1]) if shared else 0,
            int(re.findall(r"(\d+) bytes stack frame", report)[0]),
            sum(map(int, re.findall(r"(\d+) bytes spill stores", report))),
        )
    return Compiled(cubin, kernels)


def disassembler() -> str | None:
    """The tests install it beside CUDA 13."""
    for package in importlib.metadata.distributions(name="nvidia-cuda-nvdisasm"):
        return next(str(file.locate()) for file in package.files or () if file.name == "nvdisasm")
    return None


def tile_loops(compiled: Compiled) -> list[list[str]]:
    """The search's loops that are full of shuffles, end in a vote, and store no table."""
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(compiled.cubin + b"\0")  # CuPy leaves out the last byte
        file.flush()
        listing = subprocess.check_output([str(disassembler()), "-c", file.name], text=True)
    code: list[str] = []
    labels, loops = {}, []
    for line in listing.split(".text.search:")[1].split(".section")[0].splitlines():
        if label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = len(code)
        elif instruction := re.search(r"/\*[0-9a-f]+\*/\s+(?:@\S+ )?(\S+)(.*);", line):
            code.append(instruction[1])
            target = re.search(r"\.L_x_\d+", instruction[2])
            if code[-1].startswith("BRA") and target and target[0] in labels:
                loops.append(code[labels[target[0]] :])
    return [
        loop
        for loop in loops
        if loop.count("SHFL.IDX") >= 16
        and "VOTE.ANY" in loop
        and not any(name.startswith(("STS", "STG", "EXIT")) for name in loop)
    ]


def local_accesses(loops: list[list[str]]) -> int:
    return sum(name.startswith(("LDL", "STL")) for loop in loops for name in loop)
