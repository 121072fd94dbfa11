"""Awkward batches for comparing backends with each other."""

import numpy as np

from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.protocol import Backend, Trial, Work
from gcgpu._core.words import Words
from gcgpu._model.cases import cases_for
from gcgpu._model.damage import Damage, Kind
from gcgpu._model.shape import Shape

# These bound the cases of most words and of the hardest, so that any sample decodes in moments.
MOST_CASES, MOST_CASES_OF_ONE = 200_000, 2**27


def _own_damage(shape: Shape, amounts: range, windows: int) -> Damage:
    """Give damage of the code's own kind. The top of `amounts` is in bits, not letters."""
    kind = Kind.EDITS if shape.is_edit else Kind.LOCALIZED
    letters = range(amounts.start, (amounts.stop - 1) // shape.letter + 1)
    damage = Damage.of(kind, letters, shape.w // shape.letter, windows)
    return damage.mixed(1, 1, 1).in_letters(shape.letter)


def sample_messages(shape: Shape, count: int, seed: int) -> Words:
    """Random messages, after an all-zero and a periodic one."""
    data = Words.random(count, shape.k, seed).data
    data[:2] = np.array([[0], [0x55]], np.uint8)[:count]
    return Words(data, shape.k)


def sample_received(shape: Shape, count: int, seed: int) -> Words:
    """Mostly damage that the code corrects, then damage outside its model, then a bad length.

    The third word has the most damage that the code corrects, unless that has too many cases.
    """
    cpu = CpuBackend(1)
    sent = cpu.encode(shape, sample_messages(shape, count, seed))
    lost = _most_affordable(shape, MOST_CASES)
    windows, inside = min(shape.z, lost), count - count // 4
    usual = _own_damage(shape, range(1, lost // windows + 1), windows)
    scattered = Damage.of(Kind.UNRESTRICTED, range(min(lost, 8) + 1))
    parts = [(usual, sent[:2]), (_heaviest(shape), sent[2:3]), (usual, sent[3:inside])]
    parts.append((scattered, sent[max(inside, 3) :]))
    received = Words.concatenate([cpu.transmit(damage, own, seed, 0) for damage, own in parts])
    received.data[-2, 0] ^= 0x40
    received.lengths[-1] = shape.n - shape.most_lost - 1
    if shape.is_edit:
        _spare_the_costly(shape, received, cpu.transmit(_heaviest(shape), sent, seed, 0))
    return received


def _most_affordable(shape: Shape, most_cases: int) -> int:
    """Find how many bits a word may lose and keep within so many cases.

    The edit code may lose all that it corrects, since there a greater loss makes fewer cases.
    """
    lost = shape.most_lost
    while lost > 1 and not shape.is_edit and cases_for(shape, lost, exact=False) > most_cases:
        lost = lost * 3 // 4
    return lost


def _heaviest(shape: Shape) -> Damage:
    lost = _most_affordable(shape, MOST_CASES_OF_ONE)
    windows = min(shape.z, lost)
    return Damage.of(Kind.LOCALIZED, range(lost // windows, lost // windows + 1), shape.w, windows)


def _spare_the_costly(shape: Shape, received: Words, heaviest: Words) -> None:
    """Past a budget, words of the edit code take the heaviest damage, or else a bad length."""
    budget, cheapest = MOST_CASES * len(received), cases_for(shape, shape.most_lost, True)
    for row, length in enumerate(received.lengths[:-1].tolist()):
        cases = cases_for(shape, shape.n - length, True)
        if cases > budget / 2 and row != 2:
            cases, width = cheapest, heaviest.data.shape[1]
            received.data[row, :width] = heaviest.data[row]
            received.lengths[row] = heaviest.lengths[row] if cases <= budget else 0
        budget -= cases * (cases <= budget)


def sample_works(shape: Shape) -> list[Work]:
    """What `sample_answers` asks of a backend for this code."""
    damage = _own_damage(shape, range(shape.w + 1), shape.z)
    return [Work("encode", shape), Work("simulate", shape, damage), Work("decode", shape)]


def sample_answers(engine: Backend, shape: Shape, count: int, seed: int) -> dict[str, object]:
    """What a backend makes of the samples, in a form that compares with ==."""
    messages, received = sample_messages(shape, count, seed), sample_received(shape, count, seed)
    damage = _own_damage(shape, range(shape.w + 1), shape.z)
    sent = engine.encode(shape, messages)
    counts = engine.simulate(Trial(shape, damage, False, seed), 0, 3, False)
    answers: dict[str, object] = {
        "encode": sent,
        "transmit": engine.transmit(damage, sent, seed, 0),
        "simulate": (counts.by_status.tolist(), counts.miscorrections),
    }
    for check in ("exact", "nearest" if shape.is_edit else "paper"):
        result = engine.decode(shape, received, check == "exact").kept
        answers[f"{check} decode"] = (result.messages, result.status.tolist())
    return answers
