"""No word inside the model is ever miscorrected or NO_MATCH, wherever its windows lie."""

import itertools
import random
from functools import cache

import numpy as np
import pytest
from helpers import own_channel, short_name, without

import gcgpu
from gcgpu import LocalizedCode, MultiWindowCode, Status, UnrestrictedCode, Words

CODES = [
    LocalizedCode(128, 7, 3),
    LocalizedCode(33, 2, 3),
    LocalizedCode(200, 16, 3),
    LocalizedCode(256, 8, 5),
    LocalizedCode(1024, 10, 4),
    LocalizedCode(101, 17, 3),
    LocalizedCode(500, 40, 3),
    MultiWindowCode(64, 3, 2, 5),
    MultiWindowCode(100, 7, 2, 8),
    MultiWindowCode(40, 2, 3, 7),
    MultiWindowCode(130, 20, 2, 5),
    UnrestrictedCode(64, 2, 3),
    UnrestrictedCode(50, 4, 5),
    UnrestrictedCode(150, 2, 3, ell=24),
]


def window_starts(code, z, w, generator):
    if z == 1:
        return [(start,) for start in range(code.n - w + 1)]
    # Around both ends of the message, a block border, and in the repeated parities.
    anchors = [0, code.ell - 1, code.k - w, code.k - 1, code.k, code.k + z * w, code.n - w]
    gaps = sorted({0, 1, w - 1, w, w + 1, code.ell, 2 * code.ell})
    clusters = [
        tuple(anchor + side * gap * t for t in range(z))
        for anchor, gap, side in itertools.product(anchors, gaps, (-1, 1))
    ]
    apart = [
        tuple(generator.choices(anchors + generator.sample(range(code.k), 7), k=z))
        for _ in range(200)
    ]
    return [tuple(min(max(s, 0), code.n - w) for s in starts) for starts in clusters + apart]


@cache
def damaged_words(code):
    generator, shape = random.Random(3), code._shape
    messages = [
        (pattern * code.k)[: code.k]
        for pattern in ("0", "1", "01", "011", "0" * (code.ell - 1) + "1")
    ]
    messages += Words.random(3, code.k, seed=4).to_strings()
    pairs = []
    for message, x in zip(messages, code.encode(messages, backend="cpu").to_strings(), strict=True):
        for starts in window_starts(code, shape.z, shape.w, generator):
            gone = {
                start + offset
                for start in starts
                for offset in generator.sample(range(shape.w), generator.randint(1, shape.w))
            }
            pairs.append((message, without(x, gone)))
    generator.shuffle(pairs)
    return pairs


@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_never_wrong_inside_the_model(code, compiled, check):
    limit = None if compiled == "cpu" else 60 if code.cases > 200 or code.ell > 16 else 1000
    messages, words = zip(*damaged_words(code)[:limit], strict=True)
    result = code.decode(words, check=check, backend=compiled)
    decoded = result.messages.to_strings()
    for message, word, status, got in zip(messages, words, result.status, decoded, strict=True):
        if status == Status.OK:
            assert got == message
        else:
            found = code.candidates(word, check=check, backend="cpu")
            assert (status, got) == (Status.AMBIGUOUS, "")
            assert message in found
            assert len(found) > 1
    assert np.mean(result.status == Status.OK) > 0.5


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(2**20, 20),
        LocalizedCode(2**20, 1024, 3),
        LocalizedCode(2**20 - 77, 16, 32, ell=16 * 3),
        LocalizedCode(500_000, 16, ell=16),
        LocalizedCode(65536, 256),
        LocalizedCode(5000, 1023, ell=2000),
        MultiWindowCode(4096, 256, 2),
        MultiWindowCode(3000, 1024, 2, 6),
        UnrestrictedCode(2**20, 1),
    ],
    ids=short_name,
)
def test_the_largest_codes(code, cpu):
    stats = gcgpu.simulate(code, own_channel(code), 9, seed=5, backend=cpu)
    assert (stats.words, stats.failures, stats.miscorrections) == (9, 0, 0)
