"""A report on the machine, and a differential test of every backend that can run on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from gcgpu._backends import choose
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.protocol import Backend
from gcgpu._backends.samples import sample_answers, sample_works
from gcgpu._bench.machine import describe_machine, without_home
from gcgpu._codes import Code, CodeFacts, EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._system.cuda import CudaBrokenError, CudaMismatchError

SEED = 2**33 + 7
WORDS = 10
FIELDS = range(3, 17)
# Compiling the search takes NVRTC seconds, so a GPU runs it on one small and one large field.
GPU_SEARCH_FIELDS = (5, 13)
GPU_BATCH_WORDS = 2**15
GPU_BATCH_CODES: list[Code] = [
    LocalizedCode(128, c=3),
    LocalizedCode(1024),
    LocalizedCode(4096),
    EditCode(1024),
]

Answers = Callable[[Code], dict[str, object]]


def sample_codes(search_fields: Any = FIELDS) -> list[Code]:
    codes: list[Code] = [UnrestrictedCode(4, 1, 2, ell=2), LocalizedCode(101, 17, 3)]
    for f in FIELDS:
        generator = ("cauchy", "vandermonde")[f % 2]
        codes.append(LocalizedCode(4 * f - 1, f, 3 + f % 3, ell=f, generator=generator))
        if f in search_fields:
            codes.append(MultiWindowCode(min(f, 5) * f - 1, 2, 2, 5, ell=f))
            codes.append(UnrestrictedCode(4 * f - 1, 2, 3, ell=f, generator=generator))
            codes.append(EditCode(2 * f - 1, 2, 2, 5, ell=f))
            codes.append(EditCode(3 * f + 1, f, 1, 3, ell=f))
    return codes


def examine(say: Callable[[str], None]) -> bool:
    """Return whether all backends agree."""
    machine = describe_machine()
    say(", ".join(f"{name} {version}" for name, version in machine["versions"].items()))
    say(f"system: {machine['system']}")
    say(f"CPU: {machine['cpu']}, {machine['cores']} cores")
    say(f"instruction sets: {', '.join(machine['instruction_sets'])}")
    say(f"CUDA: {machine['cuda']}")
    for number, name in enumerate(machine["gpus"]):
        say(f"GPU {number}: {name}")

    say("\nAgainst the reference backend, on all four codes and GF(2^2) to GF(2^16):")
    expected = cache(lambda code: _answers(code, choose("reference"), WORDS))
    verdicts = {
        f"cpu {name}": partial(_verdict, CpuBackend(None, name), sample_codes(), expected)
        for name in machine["instruction_sets"]
    }
    for name in (f"cuda:{number}" for number in range(len(machine["gpus"]))):
        verdicts[name] = partial(_gpu_verdict, name, expected)
    healthy = True
    for name, find_verdict in verdicts.items():
        verdict = find_verdict()
        healthy &= "MISMATCH" not in verdict
        say(f"  {name}: {verdict}")
    return healthy


def _answers(code: Code, engine: Backend, words: int) -> dict[str, object]:
    shape = CodeFacts(code).shape
    assert shape
    return sample_answers(engine, shape, words, SEED)


def _verdict(engine: Backend, codes: list[Code], expected: Answers, words: int = WORDS) -> str:
    wrong = [
        f"{job} of {code!r}"
        for code in codes
        for job, answer in _answers(code, engine, words).items()
        if answer != expected(code)[job]
    ]
    return "MISMATCH in " + "; ".join(wrong) if wrong else f"ok ({len(codes)} codes)"


def _gpu_verdict(name: str, expected: Answers) -> str:
    """Test a GPU against the CPU, on batches too large for the reference backend."""

    def on_cpu(code: Code) -> dict[str, object]:
        return _answers(code, CpuBackend(), GPU_BATCH_WORDS)

    try:
        engine, codes = choose(name), sample_codes(GPU_SEARCH_FIELDS)
        shapes = (CodeFacts(code).shape for code in codes + GPU_BATCH_CODES)
        engine.compile_ahead(work for shape in shapes if shape for work in sample_works(shape))
        verdict = _verdict(engine, codes, expected)
        large = _verdict(engine, GPU_BATCH_CODES, cache(on_cpu), GPU_BATCH_WORDS)
        return f"{verdict}; large batches, against the CPU: {large}"
    except CudaMismatchError as error:
        return f"MISMATCH: {error}"
    except CudaBrokenError as error:
        return f"unusable: {without_home(str(error))}"
