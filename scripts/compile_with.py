"""Compiles a module of each kind with the NVRTC in a folder, whichever CuPy is installed.

python scripts/compile_with.py FOLDER
"""

import ctypes
import sys
from pathlib import Path

import gcgpu
from gcgpu._backends.protocol import Work
from gcgpu._gpu.batches import BATCH_MODULE
from gcgpu._gpu.modules import OPTIONS, Module

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from nvrtc_tools import program_for

from gcgpu._bench.workload import usual_channel

ARCHITECTURE = 80
CODES = (
    *(gcgpu.LocalizedCode(*numbers) for numbers in ((128,), (4096,), (256, 32))),
    *(gcgpu.EditCode(128), gcgpu.MultiWindowCode(64), gcgpu.EditCode(64, 1, 2, alphabet="dna")),
)


def errors_of(nvrtc: ctypes.CDLL, module: Module) -> str:
    options = [option.encode() for option in (*OPTIONS, f"-arch=sm_{ARCHITECTURE}")]
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    nvrtc.nvrtcCreateProgram(
        ctypes.byref(program), module.source().encode(), b"a.cu", 0, None, None
    )
    if not nvrtc.nvrtcCompileProgram(
        program, len(options), (ctypes.c_char_p * len(options))(*options)
    ):
        return ""
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    nvrtc.nvrtcGetProgramLog(program, log := ctypes.create_string_buffer(size.value))
    return log.value.decode() or "it failed without a log"


def main(folder: str) -> int:
    ctypes.CDLL(str(next(Path(folder).rglob("libnvrtc-builtins.so*"))))
    nvrtc, modules = ctypes.CDLL(str(next(Path(folder).rglob("libnvrtc.so*")))), [BATCH_MODULE]
    for code in CODES:
        work = Work("simulate", code._shape, usual_channel(code)._damage)
        works = work, Work("encode", code._shape), Work("decode", code._shape)
        modules += [program_for(ARCHITECTURE, own).module for own in works]
    failures = 0
    for module in modules:
        print(f"{module}: {(errors := errors_of(nvrtc, module)) or 'compiles'}", flush=True)
        failures += bool(errors)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
