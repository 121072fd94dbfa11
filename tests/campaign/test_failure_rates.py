"""Simulation against an independent model's counts, and against the paper's tables."""

import csv
import math

import pytest
import scipy.stats
from helpers import DATA, own_channel, short_name

import gcgpu
from gcgpu import LocalizedChannel, LocalizedCode, MultiWindowCode, Stats, UnrestrictedCode, Words

ROWS = list(csv.DictReader((DATA / "failure-rates.csv").read_text().splitlines()))
SIZES = [128, 256, 512, 1024, 2048, 4096]


@pytest.mark.parametrize(
    "row", ROWS, ids=lambda row: f"k{row['k']}-c{row['c']}-d{row['deletions']}"
)
def test_rates_agree_with_the_independent_model(row, check):
    code = LocalizedCode(int(row["k"]), int(row["w"]), int(row["c"]))
    theirs, words = int(row[f"{check}_failures"]), int(row["words"])
    channel = LocalizedChannel(code.w, int(row["deletions"]))
    ours = gcgpu.simulate(code, channel, words // 4, seed=11, check=check)
    assert ours.miscorrections == 0
    # With equal rates, a fifth of all the failures are ours.
    assert scipy.stats.binomtest(ours.failures, ours.failures + theirs, 0.2).pvalue > 1e-4


def test_rates_and_bounds_equal_the_papers_tables():
    assert [round(LocalizedCode(k, c=3).rate, 2) for k in SIZES] == [
        0.82,
        0.89,
        0.93,
        0.96,
        0.98,
        0.99,
    ]
    assert [round(LocalizedCode(k, c=4).rate, 2) for k in SIZES] == [
        0.78,
        0.86,
        0.92,
        0.95,
        0.97,
        0.99,
    ]
    for k, printed in zip(SIZES, [0.14, 0.13, 0.11, 0.10, 0.091, 0.083], strict=True):
        half_a_digit = 10 ** math.floor(math.log10(printed)) / 20
        assert abs(LocalizedCode(k, c=4).failure_bound - printed) <= half_a_digit * 1.001
    assert LocalizedCode(128, c=3).failure_bound == 1


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(128, c=4),
        LocalizedCode(32, c=5),
        LocalizedCode(200, 18, 4),
        MultiWindowCode(32, 3, 2, 8),
        UnrestrictedCode(64, 1, 2),
        UnrestrictedCode(64, 2, 4),
        UnrestrictedCode(32, 3, 5),
    ],
    ids=short_name,
)
def test_failure_rates_stay_under_the_bound(code):
    stats = gcgpu.simulate(code, own_channel(code), 100_000, seed=12, check="paper")
    assert stats.miscorrections == 0
    assert stats.interval[1] < code.failure_bound < 1


def test_simulation_counts_the_words_that_the_seed_defines(backend):
    code, channel = LocalizedCode(16, 4, 3), gcgpu.UnrestrictedChannel(range(6))
    count = 80 if backend == "reference" else 700
    messages = Words.random(count, code.k, seed=13)
    result = code.decode(channel.transmit(code.encode(messages), seed=13), check="paper")
    pairs = list(zip(messages.to_strings(), result.messages.to_strings(), strict=True))
    failed = [got == "" for _, got in pairs]
    wrong = [got not in ("", sent) for sent, got in pairs]
    assert any(wrong)

    def run(**options):
        return gcgpu.simulate(code, channel, count, 13, check="paper", backend=backend, **options)

    assert run() == Stats(count, sum(failed), sum(wrong))
    stop = [index for index, bad in enumerate(failed) if bad][9] + 1
    assert run(max_failures=10) == Stats(stop, 10, sum(wrong[:stop]))
    assert run(max_failures=10**6) == run()


def test_counts_do_not_depend_on_threads():
    code, channel = LocalizedCode(128, c=3), LocalizedChannel(7, 7)
    for limit in (None, 700):
        runs = {
            gcgpu.simulate(code, channel, 5e5, 14, threads=t, max_failures=limit) for t in (1, 2, 7)
        }
        assert len(runs) == 1


@pytest.mark.parametrize(("failures", "words"), [(0, 100), (3, 10**6), (50, 50), (400, 1000)])
def test_interval_is_clopper_pearson(failures, words):
    expected = scipy.stats.binomtest(failures, words).proportion_ci(0.95, "exact")
    assert Stats(words, failures).interval == pytest.approx(tuple(expected), rel=1e-5)


def test_stats_add_up_and_may_be_empty():
    assert Stats(10, 2, 1) + Stats(5, 1, 0) == Stats(15, 3, 1)
    empty = gcgpu.simulate(LocalizedCode(128), LocalizedChannel(7, 7), 0, seed=1)
    assert math.isnan(empty.failure_rate)
    assert empty.interval == (0, 1)
