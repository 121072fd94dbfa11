"""What can be counted of `decode_window` without a GPU, for rival splits of a word among lanes.

Instructions come from the sm_80 disassembly (pip install nvidia-cuda-nvdisasm). The kernel is
straight-line code but for short loops and rare branches, each of which is counted once.
Bank conflicts and coalescing come from a model of the kernel's addresses, not from a profiler.
"""

import re
import shutil
import subprocess
import sysconfig
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from nvrtc_tools import compile_module

from gcgpu import LocalizedCode
from gcgpu._backends.cuda.source import Module, decode_module

BANKS, SECTOR = 32, 32


def disassemble(cubin: bytes) -> list[str]:
    wheels = Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvdisasm")
    tool = shutil.which("nvdisasm") or next(wheels, None)
    if tool is None:
        raise SystemExit("nvdisasm is missing: pip install nvidia-cuda-nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin + b"\0")  # CuPy's binding drops the last byte
        file.flush()
        listing = subprocess.check_output([tool, "-c", file.name], text=True)
    return re.findall(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\d+ )?([A-Z0-9]+)", listing)


def passes(word_addresses: np.ndarray) -> float:
    """The mean over warps of the most distinct words that fall in one bank."""
    return float(np.mean([np.bincount(np.unique(row) % BANKS).max() for row in word_addresses]))


def sector_efficiency(module: Module, row_bytes: int) -> float:
    """Bytes wanted over bytes fetched by a warp that stages its rows, counting a sector once."""
    words = 32 // module.lanes
    starts = np.arange(SECTOR) * words * row_bytes
    sectors = (starts + words * row_bytes - 1) // SECTOR - starts // SECTOR + 1
    return words * row_bytes / (SECTOR * sectors.mean())


def main() -> None:
    print(
        "| k | lanes x run | instructions | shared loads | shuffles | registers "
        "| bank passes: constants, field | coalescing |"
    )
    print("| --- " * 8 + "|")
    for k, rivals in ((128, (8, 32)), (1024, (16, 32)), (4096, ())):
        code = LocalizedCode(k)
        chosen, blocks = decode_module(code._shape), code._shape.blocks
        others = [replace(chosen, lanes=lanes, run=-(-blocks // lanes)) for lanes in rivals]
        for module in (chosen, *others):
            compiled = compile_module(module, 80)
            opcodes, scale = disassemble(compiled.cubin), module.lanes / code.cases
            constants = passes(np.arange(32)[None, :] % module.lanes * module.run)
            field = passes(np.random.default_rng(1).integers(0, 2**code.ell, (2000, 32)) // 2)
            print(
                f"| {k} | {module.lanes} x {module.run}{' (used)' * (module is chosen)} "
                f"| {len(opcodes) * scale:.0f} | {opcodes.count('LDS') * scale:.1f} "
                f"| {opcodes.count('SHFL') * scale:.1f} "
                f"| {compiled.kernels['decode_window'].registers} | {constants:.1f}, {field:.1f} "
                f"| {sector_efficiency(module, -(-code.n // 8)):.0%} |"
            )
    print("\nInstructions, loads and shuffles are lane slots per case.")


if __name__ == "__main__":
    main()
