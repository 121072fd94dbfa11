"""`gcgpu design`, and the assumption that its rates rest on."""

import math

import numpy as np
import pytest

import gcgpu
from gcgpu import EditCode, LocalizedChannel, LocalizedCode, Words
from gcgpu._design.search import cheapest
from gcgpu._design.trials import Trial


def marked(text):
    (row,) = [line.split() for line in text.splitlines() if line.endswith("<-")]
    return tuple(map(int, row[:3]))


def test_it_searches_the_block_length_too(cli):
    text = cli("design -k 1024 --target 1e-4").out
    assert marked(text) == (3, 11, 44)
    assert all(part in " ".join(text.split()) for part in ("Pass ell=11", "uniformly random"))
    assert max(map(len, text.splitlines())) <= 80
    rates = [
        gcgpu.simulate(LocalizedCode(1024, 10, 3, ell=ell), LocalizedChannel(10, 10), 2 * 10**6, 5)
        for ell in (10, 11)
    ]
    assert rates[0].interval[0] > 1e-4 > rates[1].failure_rate
    assert marked(cli("design -k 1024 --ell 10 --target 1e-4").out) == (4, 10, 51)


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_what_trying_every_code_finds(seed):
    rng = np.random.default_rng(seed)
    codes = [LocalizedCode(1024, 10, c, ell=ell) for c in range(3, 20) for ell in range(10, 32)]
    luck, target = rng.uniform(-4, 4, 20), 2 ** -rng.uniform(1, 250)

    def trial_of(code):
        return Trial(code, *[min(luck[code.c] + 15 - 0.9 * code.c * code.ell, 0)] * 2)

    found = cheapest(codes, target, trial_of)
    least = min(code.redundancy for code in codes if trial_of(code).high <= math.log2(target))
    assert (found.best.code.redundancy, found.unsettled, len(found.trials) < 40) == (
        least,
        [],
        True,
    )


def test_the_whole_interval_must_lie_under_the_target(cli):
    found = gcgpu.estimate(LocalizedCode(64, c=4), LocalizedChannel(6, 6), 0)
    close = cli(f"design -k 64 --ell 6 --target {found.failure_rate}").out
    assert (marked(close)[0], "too close to call" in close) == (5, True)
    assert marked(cli(f"design -k 64 --ell 6 --target {1.01 * found.interval[1]}").out)[0] == 4


def test_codes_without_an_estimate_go_by_their_bound(cli):
    text = cli("design --code edit -k 256 --windows 2 --target 1e-9").out
    c, ell, _ = marked(text)
    assert EditCode(256, 8, 2, c, ell=ell).failure_bound <= 1e-9
    assert "bound alone" in text


def test_design_counts_outside_the_model(cli):
    text = cli("design -k 128 -w 7 --channel unrestricted --deletions 2 --target 1e-3").out
    assert "<-" not in text
    assert "None of these meets" in text


def test_design_does_not_decide_without_an_estimate(cli):
    text = cli("design --code edit -k 128 --target 1e-30 --max-seconds 0.001").out
    assert "do not decide" in text


def test_design_for_strands_marks_a_code_that_meets_the_target(cli):
    text = cli("design --bases 60 --p-edit 0.002 --target 1e-2").out
    (row,) = [line.split() for line in text.splitlines() if line.endswith("<-")]
    code = EditCode(*map(int, row[:4]), ell=8, alphabet="dna")
    channel = gcgpu.RandomEditChannel(*[0.002 / 3] * 3, alphabet="dna")
    assert code.n == 120
    assert gcgpu.simulate(code, channel, 10**5, 7, check="nearest").error_rate < 1e-2
    assert max(map(len, text.splitlines())) <= 80


def test_a_mask_brings_back_the_rate_of_random_messages():
    code, channel, count = EditCode(1024, 10, 1, 6), gcgpu.BurstChannel(range(1, 11)), 10**5
    rng = np.random.default_rng(1)
    sparse = rng.integers(0, 256, (count, 32)) * (rng.random((count, 32)) < 0.05)
    data = Words(sparse.astype("<u4").view(np.uint8), code.k)
    mask = Words.random(count, code.k, seed=7)
    plain, masked = (
        code.decode(channel.transmit(code.encode(own), 2)) for own in (data, data ^ mask)
    )
    assert count * code.failure_bound < 1e-3
    assert np.count_nonzero(plain.status) >= 15
    assert masked.messages ^ mask == data
