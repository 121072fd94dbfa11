"""Awkward batches for comparing backends with each other."""

import numpy as np

from gcgpu._backends.cases import cases_for
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.damage import Damage, Kind
from gcgpu._backends.protocol import Backend, Trial
from gcgpu._backends.shape import Shape
from gcgpu._base.words import Words

MOST_CASES = 200_000  # per word, so that a sample of any code decodes in moments


def _own_damage(shape: Shape, amounts: range, windows: int) -> Damage:
    kind = Kind.EDITS if shape.is_edit else Kind.LOCALIZED
    return Damage.of(kind, amounts, shape.w, windows).mixed(1, 1, 1)


def sample_messages(shape: Shape, count: int, seed: int) -> Words:
    """Random messages, after an all-zero and a periodic one."""
    data = Words.random(count, shape.k, seed).data
    data[:2] = np.array([[0], [0x55]], np.uint8)[:count]
    return Words(data, shape.k)


def sample_received(shape: Shape, count: int, seed: int) -> Words:
    """Mostly damage that the code corrects, then damage outside its model, then a bad length."""
    cpu = CpuBackend(1)
    sent = cpu.encode(shape, sample_messages(shape, count, seed))
    lost = shape.most_lost
    while lost > 1 and not shape.is_edit and cases_for(shape, lost, exact=False) > MOST_CASES:
        lost = lost * 3 // 4
    scattered = Damage.of(Kind.UNRESTRICTED, range(min(lost, 8) + 1))
    windows = min(shape.z, lost)
    localized = _own_damage(shape, range(1, lost // windows + 1), windows)
    inside = count - count // 4
    received = Words.concatenate(
        [
            cpu.transmit(localized, sent[:inside], seed, 0),
            cpu.transmit(scattered, sent[inside:], seed, 0),
        ]
    )
    received.data[-2, 0] ^= 0x40
    received.lengths[-1] = shape.n - shape.most_lost - 1
    return received


def sample_answers(engine: Backend, shape: Shape, count: int, seed: int) -> dict[str, object]:
    """What a backend makes of the samples, in a form that compares with ==."""
    messages, received = sample_messages(shape, count, seed), sample_received(shape, count, seed)
    damage = _own_damage(shape, range(shape.w + 1), shape.z)
    sent = engine.encode(shape, messages)
    tally = engine.simulate(Trial(shape, damage, False, seed), 0, 3, False)
    answers: dict[str, object] = {
        "encode": sent,
        "transmit": engine.transmit(damage, sent, seed, 0),
        "simulate": (tally.failures, tally.miscorrections),
    }
    for check in ("exact", "nearest" if shape.is_edit else "paper"):
        result = engine.decode(shape, received, check == "exact")
        answers[f"{check} decode"] = (result.messages, result.status.tolist())
    return answers
