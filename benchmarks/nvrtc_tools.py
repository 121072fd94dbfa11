"""Compiling the kernels without a GPU, through CuPy's low-level NVRTC binding."""

import re
from functools import cache
from typing import NamedTuple

from gcgpu._backends.cuda.source import OPTIONS, Module

ARCHITECTURES = (75, 80, 86, 89, 90, 120)
ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")

# Per multiprocessor, from the CUDA programming guide's table of compute capabilities.
WARPS, REGISTERS, BLOCKS = 64, 65536, 32
SHARED_BYTES = {80: 164 * 1024, 90: 228 * 1024}
RESERVED_SHARED_BYTES = 1024


class Kernel(NamedTuple):
    architecture: int
    threads: int
    registers: int
    shared_bytes: int
    local_bytes: int
    spill_bytes: int

    @property
    def occupancy(self) -> float:
        """Theoretical, on sm_80 and sm_90."""
        warps = self.threads // 32
        registers_per_warp = -(-self.registers // 8) * 256
        by_registers = REGISTERS // 4 // registers_per_warp * 4 // warps
        shared = -(-(self.shared_bytes + RESERVED_SHARED_BYTES) // 128) * 128
        blocks = min(
            by_registers, SHARED_BYTES[self.architecture] // shared, WARPS // warps, BLOCKS
        )
        return blocks * warps / WARPS


class Compiled(NamedTuple):
    cubin: bytes
    kernels: dict[str, Kernel]


@cache
def compile_module(module: Module, architecture: int) -> Compiled:
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(module.source(), f"{module.file}.cu", [], [])
    options = [*OPTIONS, *ADDED_BY_CUPY, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    # With a driver present NVRTC may answer from its cache, and then prints no statistics.
    options += ["--no-cache"] * (tuple(nvrtc.getVersion()) >= (12, 9))
    try:
        nvrtc.compileProgram(program, options)
        cubin, log = nvrtc.getCUBIN(program), nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)

    kernels = {}
    for report in log.split("Compiling entry function '")[1:]:
        shared = re.search(r"(\d+) bytes smem", report)
        kernels[report.partition("'")[0]] = Kernel(
            architecture,
            module.threads,
            int(re.findall(r"Used (\d+) registers", report)[0]),
            int(shared[1]) if shared else 0,
            int(re.findall(r"(\d+) bytes stack frame", report)[0]),
            sum(map(int, re.findall(r"(\d+) bytes spill stores", report))),
        )
    return Compiled(cubin, kernels)
