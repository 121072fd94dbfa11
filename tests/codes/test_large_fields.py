"""Blocks whose symbols have 17 to 31 bits, against galois and against every possible damage."""

import itertools

import galois
import numpy as np
import pytest
from helpers import assert_same_result, short_name

import gcgpu
from gcgpu import EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode, Words
from gcgpu._backends import choose
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.samples import sample_answers, sample_received
from gcgpu._core.fields import field_of_degree
from gcgpu._system.native import instruction_sets

CODES = [
    LocalizedCode(100, 17, 3, ell=17),
    LocalizedCode(333, 9, 4, ell=23, generator="vandermonde"),
    LocalizedCode(1200, 31, 5, ell=31),
    LocalizedCode(901, 25, 4, ell=25),
    LocalizedCode(1500, 38, 3, ell=38),
    EditCode(200, 19, 1, 3, ell=19),
    EditCode(150, 1, 1, 2, ell=29),
    EditCode(400, 17, 1, 4, ell=34, alphabet="dna"),
    UnrestrictedCode(100, 1, ell=17),
]


def poly(number):
    return galois.Poly(list(map(int, f"{number:b}")))


@pytest.mark.parametrize("degree", range(17, 32))
def test_arithmetic_equals_that_of_galois(degree):
    ours, polynomial = field_of_degree(degree), galois.conway_poly(2, degree)
    x, y = np.random.default_rng(degree).integers(1, 2**degree, (2, 9))
    x[0] = y[0] = 2**degree - 1
    products = (poly(a) * poly(b) for a, b in zip(x, y, strict=True))
    assert ours.multiply(x, y).tolist() == [int(product % polynomial) for product in products]
    assert ours.multiply(ours.divide(x, y), y).tolist() == x.tolist()


@pytest.mark.parametrize("k", [2**10, 2**17, 2**20])
def test_every_width_of_the_theorem_can_be_built(k):
    for w in range((k - 1).bit_length(), 33):
        assert LocalizedCode(k, w, 4, ell=w).redundancy == 5 * w + 1
        assert EditCode(k, w, 1, 4, ell=w).redundancy == 4 * w
    assert LocalizedCode(2**17, 17, 4).redundancy == 122


def test_several_windows_are_refused_with_the_reason():
    with pytest.raises(ValueError, match=r"GF\(2\^17\).*several windows.*ell=18"):
        MultiWindowCode(1024, 17, ell=17)


@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_every_instruction_set_equals_the_reference(code):
    few = sample_answers(choose("reference"), code._shape, 12, 3)
    many = sample_answers(CpuBackend(1, "portable"), code._shape, 300, 3)
    for name in instruction_sets():
        assert sample_answers(CpuBackend(1, name), code._shape, 12, 3) == few
        assert sample_answers(CpuBackend(1, name), code._shape, 300, 3) == many


@pytest.mark.parametrize("code", [CODES[at] for at in (0, 2, 4, 5)], ids=short_name)
def test_a_gpu_equals_the_cpu(code, cuda, exact_bounds):
    answers = [sample_answers(choose(name), code._shape, 70, 3) for name in ("cuda", "cpu")]
    assert answers[0] == answers[1]
    received = sample_received(code._shape, 70, 1)
    lists = [list(code.list_decode(received, backend=name)) for name in ("cuda", "cpu")]
    assert lists[0] == lists[1]


def test_every_deletion_pattern_of_a_narrow_window_is_corrected():
    code = LocalizedCode(60, 4, 3, ell=17)
    message = Words.random(1, code.k, 5)
    (sent,) = code.encode(message).to_strings()
    received = {
        sent[:at] + "".join(itertools.compress(sent[at : at + 4], kept)) + sent[at + 4 :]
        for at in range(code.n - 3)
        for kept in itertools.product((0, 1), repeat=4)
    }
    result = code.decode(sorted(received))
    assert set(result.messages.to_strings()) == set(message.to_strings())
    assert_same_result(result, code.decode(sorted(received), backend=CpuBackend(1, "portable")))


def test_estimates_lists_and_explanations_serve_these_codes():
    code, channel = LocalizedCode(4000, 17, 3, ell=17), gcgpu.LocalizedChannel(17, 17)
    counted = gcgpu.simulate(code, channel, 10**5, 1, check="paper")
    low, high = gcgpu.estimate(code, channel, 1, check="paper", precision=0.1).interval
    assert (counted.failures > 30, low < counted.interval[1], counted.interval[0] < high) == (
        True,
    ) * 3
    received = channel.transmit(code.encode(Words.random(10**4, code.k, 1)), 1)
    failed = received[code.decode(received, check="paper").status != 0][:1]
    listed = code.candidates(failed, check="paper")
    assert len(listed) == 2
    assert listed == code.candidates(failed, check="paper", backend="reference")
    short = CODES[0]
    assert "GF(2^17)" in short.explain(short.encode("01" * 50).to_strings()[0][2:])
