"""Compiling the kernels to machine code without a GPU, through CuPy's NVRTC binding."""

import re
import shutil
import subprocess
import sysconfig
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from gcgpu._backends.cuda.launch import Launcher
from gcgpu._backends.cuda.modules import OPTIONS, Module

ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")
REGISTERS, RESERVED_SHARED_BYTES = 65536, 1024


class Limits(NamedTuple):
    """Of a multiprocessor, from the CUDA programming guide's table of compute capabilities."""

    warps: int
    shared_kilobytes: int


LIMITS = {75: Limits(32, 64), 80: Limits(64, 164), 86: Limits(48, 100), 90: Limits(64, 228)}
LIMITS |= {89: LIMITS[86], 120: LIMITS[86]}


class Kernel(NamedTuple):
    architecture: int
    threads: int
    registers: int
    shared_bytes: int
    local_bytes: int
    spill_bytes: int

    def resident_warps(self, dynamic_bytes: int = 0) -> int:
        warps, limits = self.threads // 32, LIMITS[self.architecture]
        by_registers = REGISTERS // 4 // (-(-self.registers // 8) * 256) * 4 // warps
        shared = self.shared_bytes + dynamic_bytes + RESERVED_SHARED_BYTES
        return warps * min(
            by_registers, 1024 * limits.shared_kilobytes // shared, limits.warps // warps
        )


class Compiled(NamedTuple):
    cubin: bytes
    kernels: dict[str, Kernel]


def launcher_for(architecture: int) -> Launcher:
    """Enough of one to ask which kernels such a card would get."""
    gpu: Any = SimpleNamespace(
        processors=100,
        shared_bytes_per_block=1024 * LIMITS[architecture].shared_kilobytes - RESERVED_SHARED_BYTES,
        once=lambda key, make: make(),
    )
    return Launcher(gpu)


@cache
def compile_module(module: Module, architecture: int) -> Compiled:
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(module.source(), "module.cu", [], [])
    options = [*OPTIONS, *ADDED_BY_CUPY, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    # With a driver present NVRTC may answer from its cache, and then prints no statistics.
    if tuple(nvrtc.getVersion()) >= (12, 9):
        options.append("--no-cache")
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


def opcodes(cubin: bytes) -> list[str]:
    """The machine instructions of a module, less padding."""
    wheels = Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvdisasm")
    tool = shutil.which("nvdisasm") or next(wheels, None)
    if tool is None:
        raise SystemExit("nvdisasm is missing: pip install nvidia-cuda-nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin + b"\0")  # CuPy's binding drops the last byte
        file.flush()
        listing = subprocess.check_output([tool, "-c", file.name], text=True)
    found = re.findall(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\d+ )?([A-Z0-9]+)", listing)
    return [opcode for opcode in found if opcode != "NOP"]
