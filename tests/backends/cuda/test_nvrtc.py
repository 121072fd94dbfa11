"""NVRTC makes machine code of the very source and options that the backend hands to CuPy."""

import pytest
from helpers import short_name
from nvrtc_tools import compile_module, disassembler, local_accesses, program_for, tile_loops

from gcgpu import EditCode, LocalizedCode, UnrestrictedCode
from gcgpu._backends.protocol import Work

pytest.importorskip("cupy")

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("architecture", [75, 120])
def test_the_oldest_and_newest_cards(architecture):
    codes = LocalizedCode(40, 5, 3), LocalizedCode(60, 18, 3), UnrestrictedCode(20, 2)
    for work in (*(Work("decode", code._shape) for code in codes), Work("transmit")):
        module = program_for(architecture, work).module
        assert compile_module(module, architecture).cubin.startswith(b"\x7fELF")


@pytest.mark.parametrize(
    "code", [LocalizedCode(500_000, 16, ell=16), UnrestrictedCode(1024, 4)], ids=short_name
)
def test_extreme_codes_compile_within_static_shared_memory(code):
    module = program_for(80, Work("decode", code._shape)).module
    assert max(k.shared_bytes for k in compile_module(module, 80).kernels.values()) <= 48 * 1024


def test_the_main_kernel_neither_spills_nor_starves_the_gpu():
    """benchmarks/kernel_counts.py covers more codes and cards."""
    program = program_for(86, Work("decode", LocalizedCode(1024)._shape))
    kernel = compile_module(program.module, 86).kernels["decode_lanes"]
    assert (kernel.spill_bytes, kernel.local_bytes) == (0, 0)
    assert kernel.resident_warps(program.decoder.threads, program.decoder.shared_bytes) >= 16


@pytest.mark.skipif(not disassembler(), reason="nvdisasm is not installed")
@pytest.mark.parametrize("architecture", [80, 90])
def test_the_tile_loop_keeps_to_its_registers(architecture):
    module = program_for(architecture, Work("decode", EditCode(172, 1, 4, 6)._shape)).module
    loops = tile_loops(compile_module(module, architecture))
    assert (len(loops), local_accesses(loops)) == (1, 0)
