"""NVRTC compiles the very source and options that the backend hands to CuPy."""

import pytest
from nvrtc_tools import ARCHITECTURES, compile_module

from gcgpu import LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._backends.cuda import source

pytest.importorskip("cupy")

WIDE = LocalizedCode(65536, 256)._shape
KERNELS = {
    source.source_module(): {"draw_messages", "draw_damage", "apply_damage", "count_failures"},
    source.encode_module(LocalizedCode(1024)._shape): {"encode"},
    source.encode_module(WIDE): {"encode_wide"},
    source.decode_module(LocalizedCode(1024)._shape): {"decode_window"},
    source.decode_module(MultiWindowCode(1024)._shape): {
        "search",
        "merge_slices",
        "measure_workspace",
    },
}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("module", KERNELS, ids=lambda module: module.file)
def test_every_kernel_compiles(module, architecture):
    compiled = compile_module(module, architecture)
    assert compiled.cubin.startswith(b"\x7fELF")
    assert set(compiled.kernels) == KERNELS[module]


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(61, 5, 32, ell=6),
        LocalizedCode(500_000, 16, ell=16),
        LocalizedCode(2**20, 1024),
        UnrestrictedCode(1024, 4),
    ],
    ids=repr,
)
def test_extreme_codes_compile_within_static_shared_memory(code):
    for module in (source.encode_module(code._shape), source.decode_module(code._shape)):
        kernels = compile_module(module, 80).kernels.values()
        assert max(kernel.shared_bytes for kernel in kernels) <= 48 * 1024


@pytest.mark.parametrize("k", [128, 256, 512, 1024, 2048, 4096])
def test_the_papers_codes_neither_spill_nor_starve_the_gpu(k):
    """benchmarks/kernel_resources.py covers c = 3 and 5 as well."""
    for architecture in (80, 90):
        kernel = compile_module(
            source.decode_module(LocalizedCode(k)._shape), architecture
        ).kernels["decode_window"]
        assert (kernel.spill_bytes, kernel.local_bytes) == (0, 0)
        assert kernel.occupancy >= 0.5
