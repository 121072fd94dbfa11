"""Awkward batches for comparing backends with each other."""

import numpy as np

from gcgpu._backends.cpu import CpuBackend
from gcgpu._shape import Damage, Kind, Shape
from gcgpu._words import Words, join

MOST_CASES = 200_000  # per word, so that a sample of any code decodes in moments


def sample_messages(shape: Shape, count: int, seed: int) -> Words:
    """Random messages, after an all-zero and a periodic one."""
    data = CpuBackend(1).random(count, shape.k, seed, 0).data
    data[:2] = np.array([[0], [0x55]], np.uint8)[:count]
    return Words(data, shape.k)


def sample_received(shape: Shape, count: int, seed: int) -> Words:
    """Mostly damage that the code corrects, then damage outside its model, then a bad length."""
    cpu = CpuBackend(1)
    sent = cpu.encode(shape, sample_messages(shape, count, seed))
    lost = shape.most_lost
    while lost > 1 and shape.cases_for(lost, exact=False) > MOST_CASES:
        lost = lost * 3 // 4
    scattered = Damage(Kind.UNRESTRICTED, 1, 0, 0, 1, min(lost, 8) + 1)
    windows = min(shape.z, lost)
    localized = Damage(Kind.LOCALIZED, shape.w, windows, 1, 1, lost // windows)
    inside = count - count // 4
    received = join(
        [
            cpu.transmit(localized, sent[:inside], seed, 0),
            cpu.transmit(scattered, sent[inside:], seed, 0),
        ]
    )
    received.data[-2, 0] ^= 0x40
    received.lengths[-1] = shape.n - shape.most_lost - 1
    return received
