"""A report on the machine, and a differential test of every backend that can run on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from gcgpu._backends import choose
from gcgpu._backends.cpu import using_instruction_set
from gcgpu._backends.protocol import Backend, CudaBrokenError, CudaMismatchError, Trial
from gcgpu._backends.samples import sample_messages, sample_received
from gcgpu._codes import Code, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._machine import describe_machine, without_home
from gcgpu._shape import Damage, Kind

SEED = 2**33 + 7
WORDS = 10
FIELDS = range(3, 17)
# Compiling the search takes NVRTC seconds, so a GPU runs it on one small and one large field.
GPU_SEARCH_FIELDS = (5, 13)


def sample_codes(search_fields: Any = FIELDS) -> list[Code]:
    codes: list[Code] = [UnrestrictedCode(4, 1, 2, ell=2), LocalizedCode(101, 17, 3)]
    for f in FIELDS:
        generator = ("cauchy", "vandermonde")[f % 2]
        codes.append(LocalizedCode(4 * f - 1, f, 3 + f % 3, ell=f, generator=generator))
        if f in search_fields:
            codes.append(MultiWindowCode(min(f, 5) * f - 1, 2, 2, 5, ell=f))
            codes.append(UnrestrictedCode(4 * f - 1, 2, 3, ell=f, generator=generator))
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

    say("\nAgainst the reference backend, on all three codes and GF(2^2) to GF(2^16):")
    expected = cache(lambda code: _answers(choose("reference", None), code))
    ways = [("cpu", name, sample_codes()) for name in machine["instruction_sets"]]
    ways += [
        (f"cuda:{n}", None, sample_codes(GPU_SEARCH_FIELDS)) for n in range(len(machine["gpus"]))
    ]
    healthy = True
    for backend, instruction_set, codes in ways:
        try:
            with using_instruction_set(instruction_set):
                engine = choose(backend, None)
                wrong = [
                    f"{job} of {code!r}"
                    for code in codes
                    for job, answer in _answers(engine, code).items()
                    if answer != expected(code)[job]
                ]
            verdict = "MISMATCH in " + "; ".join(wrong) if wrong else f"ok ({len(codes)} codes)"
        except CudaMismatchError as error:
            verdict = f"MISMATCH: {error}"
        except CudaBrokenError as error:
            verdict = f"unusable: {without_home(str(error))}"
        healthy &= not verdict.startswith("MISMATCH")
        say(f"  {' '.join(filter(None, (backend, instruction_set)))}: {verdict}")
    return healthy


def _answers(engine: Backend, code: Code) -> dict[str, Any]:
    shape = code._shape
    messages, received = sample_messages(shape, WORDS, SEED), sample_received(shape, WORDS, SEED)
    damage = Damage(Kind.LOCALIZED, shape.w, shape.z, 0, 1, shape.w + 1)
    sent = engine.encode(shape, messages)
    answers: dict[str, Any] = {
        "encode": sent,
        "transmit": engine.transmit(damage, sent, SEED, 0),
        "simulate": engine.simulate(Trial(shape, damage, False, SEED), 0, 3, False)[:2],
    }
    for check in ("exact", "paper"):
        result = engine.decode(shape, received, check == "exact")
        answers[f"{check} decode"] = (result.messages, result.status.tolist())
    return answers
