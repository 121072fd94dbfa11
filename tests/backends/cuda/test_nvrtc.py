"""NVRTC makes machine code of the very source and options that the backend hands to CuPy."""

import pytest
from helpers import short_name
from nvrtc_tools import compile_module, launcher_for

from gcgpu import LocalizedCode, UnrestrictedCode
from gcgpu._backends.cuda import choice
from gcgpu._backends.cuda.kernels.traffic import Traffic

pytest.importorskip("cupy")


@pytest.mark.parametrize("architecture", [75, 120])
def test_the_oldest_and_newest_cards(architecture):
    launcher, shape = launcher_for(architecture), LocalizedCode(40, 5, 3)._shape
    modules = [choice.best_decoder(launcher, shape, count).module for count in (1, 10**6)]
    for module in (*modules, Traffic.module):
        assert compile_module(module, architecture).cubin.startswith(b"\x7fELF")


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(61, 5, 32, ell=6),
        LocalizedCode(500_000, 16, ell=16),
        UnrestrictedCode(1024, 4),
    ],
    ids=short_name,
)
def test_extreme_codes_compile_within_static_shared_memory(code):
    module = choice.best_decoder(launcher_for(80), code._shape, 10**6).module
    assert max(k.shared_bytes for k in compile_module(module, 80).kernels.values()) <= 48 * 1024


def test_the_main_kernel_neither_spills_nor_starves_the_gpu():
    """benchmarks/kernel_counts.py covers more codes and cards."""
    decoder = choice.best_decoder(launcher_for(86), LocalizedCode(1024)._shape, 10**6)
    kernel = compile_module(decoder.module, 86).kernels["decode_lanes"]
    assert (kernel.spill_bytes, kernel.local_bytes) == (0, 0)
    assert kernel.resident_warps(decoder.shared_bytes) >= 20
