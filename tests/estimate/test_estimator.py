import csv
import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from helpers import DATA, short_name

import gcgpu
from gcgpu import (
    BurstChannel,
    EditChannel,
    EditCode,
    LocalizedChannel,
    LocalizedCode,
    MultiWindowCode,
    UnrestrictedChannel,
    UnrestrictedCode,
    estimate,
)

TINY = [
    (LocalizedCode(12, 3, 3, ell=3), LocalizedChannel(3, 1), "exact"),
    (LocalizedCode(12, 3, 3, ell=3), LocalizedChannel(3, 2), "exact"),
    (LocalizedCode(12, 3, 3, ell=3), LocalizedChannel(3, range(4)), "paper"),
    (LocalizedCode(11, 2, 3, ell=3, generator="vandermonde"), LocalizedChannel(2, 2), "paper"),
    (EditCode(8, 3, c=3), EditChannel(3, 1), "exact"),
    (EditCode(8, 3, c=3), EditChannel(3, range(4), mix=(2, 1, 3)), "exact"),
    (EditCode(7, 3, c=3), EditChannel(2, 2), "nearest"),
    (EditCode(9, 1, c=2, ell=3), EditChannel(1, 1), "exact"),
    (UnrestrictedCode(11, 2, 3, ell=3), UnrestrictedChannel(2), "exact"),
    (UnrestrictedCode(10, 2, 3, ell=3), UnrestrictedChannel(range(3)), "paper"),
    (UnrestrictedCode(11, 1, 2, ell=3), UnrestrictedChannel(1), "exact"),
    (UnrestrictedCode(11, 1, 2, ell=3, generator="vandermonde"), UnrestrictedChannel(1), "paper"),
]


def patterns(channel, n):
    """Every damage with its probability, as what takes each struck bit's place."""
    amount = getattr(channel, "edits", None) or channel.deletions
    amounts = amount if isinstance(amount, range) else [amount]
    if isinstance(channel, UnrestrictedChannel):
        return {
            tuple((at, "") for at in places): 1 / len(amounts) / math.comb(n, count)
            for count in amounts
            for places in itertools.combinations(range(n), count)
        }
    deletion, insertion, flip = mix = getattr(channel, "mix", (1, 0, 0))
    odds = {"": deletion, "0b": insertion / 2, "1b": insertion / 2, "f": flip}
    found, starts = Counter(), range(n - channel.w + 1)
    for count, start in itertools.product(amounts, starts):
        chance = 1 / len(amounts) / len(starts) / math.comb(channel.w, count)
        for places in itertools.combinations(range(start, start + channel.w), count):
            for kinds in itertools.product(filter(odds.get, odds), repeat=count):
                share = math.prod(odds[kind] / sum(mix) for kind in kinds)
                found[tuple(zip(places, kinds, strict=True))] += chance * share
    return found


def struck(words, pattern):
    for at, kind in reversed(pattern):
        bit = words[:, at : at + 1]
        columns = {"0": bit & 0, "1": bit | 1, "b": bit, "f": bit ^ 1}
        words = np.hstack([words[:, :at], *map(columns.get, kind), words[:, at + 1 :]])
    return words


@cache
def enumerated_rate(code, channel, check):
    messages = gcgpu.Words.from_bits(list(itertools.product((0, 1), repeat=code.k)))
    codewords, rate = code.encode(messages).to_bits(), 0
    for pattern, chance in patterns(channel, code.n).items():
        result = code.decode(struck(codewords, pattern), check=check)
        rate += chance * (1 - result.messages.matches(messages).mean())
    return rate


def assert_agrees(result, low, high):
    """Each interval is widened by half, to about three standard errors."""
    own_low, own_high = result.interval
    assert own_low - (own_high - own_low) / 4 <= high + (high - low) / 4
    assert low - (high - low) / 4 <= own_high + (own_high - own_low) / 4


@pytest.mark.parametrize(("code", "channel", "check"), TINY, ids=short_name)
def test_it_equals_full_enumeration(code, channel, check):
    rate = enumerated_rate(code, channel, check)
    precision = 0.04 if isinstance(code, UnrestrictedCode) else 0.02
    result = estimate(code, channel, 1, check=check, precision=precision)
    assert rate > 0
    assert result.stopped_by == "precision"
    assert_agrees(result, rate, rate)


@pytest.mark.slow
def test_two_windows_equal_full_enumeration_and_the_interval_covers(check):
    """The rates are those of scripts/enumerate_rates.py."""
    rows = list(csv.DictReader((DATA / "enumerated-rates.csv").read_text().splitlines()))
    for row in rows:
        k, w, c, ell, length, bursts = (int(row[name]) for name in list(row)[:6])
        point = MultiWindowCode(k, w, 2, c, ell=ell), BurstChannel(length, bursts)
        rate = float(row[f"{check}_rate"])
        assert_agrees(estimate(*point, 1, check=check, max_samples=60_000), rate, rate)
    point = MultiWindowCode(40, 4, 2, 5, ell=4), LocalizedChannel(4, range(3, 5), 2)
    rate = gcgpu.simulate(*point, 10**7, 1, check=check, max_failures=2000).failure_rate
    runs = [estimate(*point, seed, check=check, max_samples=1000) for seed in range(100)]
    assert sum(run.interval[0] <= rate <= run.interval[1] for run in runs) >= 90


@pytest.mark.parametrize(
    ("point", "limits"),
    [
        (TINY[0], {"precision": 0.2}),
        (TINY[1], {"precision": 0.2}),
        (TINY[2], {"precision": 0.5}),
        (TINY[0], {"max_samples": 300}),
        (TINY[8], {"max_samples": 4000}),
        (TINY[9], {"max_samples": 300}),
        ((EditCode(8, 3, c=3), LocalizedChannel(3, 1), "exact"), {"max_samples": 2000}),
    ],
    ids=short_name,
)
@pytest.mark.slow
def test_the_interval_covers(point, limits):
    code, channel, check = point
    rate = enumerated_rate(*point)
    runs = [estimate(code, channel, seed, check=check, **limits) for seed in range(100)]
    assert sum(run.interval[0] <= rate <= run.interval[1] for run in runs) >= 90


@pytest.mark.parametrize(
    ("code", "channel", "check", "words"),
    [
        (LocalizedCode(1024, c=3), LocalizedChannel(10, 10), "exact", 10**6),
        (LocalizedCode(128, c=3), LocalizedChannel(7, 1), "exact", 10**7),
        (LocalizedCode(128, c=3), gcgpu.UnrestrictedChannel(1), "paper", 10**7),
        (LocalizedCode(128, c=4), BurstChannel(range(1, 8)), "paper", 10**7),
        (LocalizedCode(64, c=4), LocalizedChannel(6, 6), "exact", 10**7),
        (LocalizedCode(360, 18, 3), LocalizedChannel(18, 18), "paper", 10**7),
        (EditCode(256, c=3), EditChannel(8, range(1, 9)), "exact", 10**6),
        (EditCode(64, c=4), LocalizedChannel(6, 3), "nearest", 10**7),
        (EditCode(12, 5, c=4), BurstChannel(5), "exact", 10**7),  # mostly from opposite ends
        (UnrestrictedCode(64, 2, 3), UnrestrictedChannel(range(3)), "exact", 10**6),
        (UnrestrictedCode(32, 2, 4), UnrestrictedChannel(2), "exact", 4 * 10**6),
        (UnrestrictedCode(30, 3, 4), BurstChannel(3), "exact", 10**6),
        (UnrestrictedCode(30, 3, 5), UnrestrictedChannel(3), "paper", 2 * 10**6),
        (UnrestrictedCode(64, 1, 3), UnrestrictedChannel(1), "exact", 3 * 10**6),
        # Most of these windows lie in the parities, and the long bursts need two that touch.
        (MultiWindowCode(38, 4, 2, 5, ell=4), LocalizedChannel(4, range(5), 2), "exact", 10**6),
        (MultiWindowCode(38, 4, 2, 6, ell=4), LocalizedChannel(4, 4, 2), "paper", 10**5),
        (MultiWindowCode(40, 4, 2, 6, ell=4), BurstChannel(range(5, 9)), "exact", 2 * 10**6),
        (MultiWindowCode(40, 4, 2, 5, ell=4), LocalizedChannel(7, 4), "exact", 10**6),
        (MultiWindowCode(36, 3, 3, 7, ell=4), LocalizedChannel(3, 3, 3), "paper", 10**4),
    ],
    ids=short_name,
)
@pytest.mark.slow
def test_it_agrees_with_counting(code, channel, check, words):
    counted = gcgpu.simulate(code, channel, words, 1, check=check)
    assert counted.failures > 100
    assert_agrees(estimate(code, channel, 2, check=check, precision=0.07), *counted.interval)


def test_it_agrees_with_an_independent_model(check):
    for row in csv.DictReader((DATA / "rare-rates.csv").read_text().splitlines()):
        k, w, c, deletions = (int(row[name]) for name in ("k", "w", "c", "deletions"))
        rate, error = float(row[f"{check}_rate"]), 2 * float(row[f"{check}_relative_error"])
        result = estimate(LocalizedCode(k, w, c), LocalizedChannel(w, deletions), 1, check=check)
        assert_agrees(result, rate * (1 - error), rate * (1 + error))


def test_many_parities_leave_a_wrong_candidate_for_each_supersequence():
    k, c, ell = 1024, 6, 10
    expected = sum(math.comb(k, i) for i in range(3)) * 2.0 ** (-c * ell)
    result = estimate(UnrestrictedCode(k, 2, c), UnrestrictedChannel(2), 1, check="paper")
    assert result.failure_rate == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize("code", [UnrestrictedCode(240, 2, 4, ell=20), MultiWindowCode(240, 18)])
def test_several_windows_of_wide_blocks_are_refused(code):
    with pytest.raises(ValueError, match=r"blocks of up to 16 bits.*simulate"):
        estimate(code, UnrestrictedChannel(2), 1)


def test_a_hard_code_obeys_max_seconds():
    result = estimate(UnrestrictedCode(1024, 5), UnrestrictedChannel(5), 1, max_seconds=0.05)
    assert result.stopped_by == "seconds"


@pytest.mark.parametrize(
    "code", [LocalizedCode(200, c=7), EditCode(100, c=5), MultiWindowCode(200, 3)], ids=short_name
)
def test_the_seed_alone_decides(code, cpu):
    def run(seed, threads):
        return estimate(code, BurstChannel(3), seed, threads=threads, precision=0.3)

    assert run(1, 1) == run(1, 3)
    assert run(1, 1).log10_failure_rate != run(2, 1).log10_failure_rate


def test_it_says_what_stopped_it(monkeypatch):
    monkeypatch.setattr("gcgpu._estimate.estimator.STEP_SECONDS", 0)
    point, seen = (LocalizedCode(128), BurstChannel(1), 1), []
    precise = estimate(*point, precision=0.03, progress=seen.append)
    low, high = precise.interval
    assert (precise.stopped_by, seen[0].stopped_by) == ("precision", "")
    assert (high - low) / 2 <= 0.03 * precise.failure_rate
    assert seen[0].samples < seen[-1].samples == precise.samples
    few = estimate(*point, max_samples=5)
    assert (few.stopped_by, few.samples) == ("samples", 5)
    assert few.interval[0] < precise.failure_rate < few.interval[1]
    assert estimate(*point, precision=1e-6, max_seconds=0.01).stopped_by == "seconds"


def test_each_parity_divides_the_rate_even_below_what_a_float_holds():
    def run(c):
        return estimate(LocalizedCode(4096, 128, c), BurstChannel(5), 1, max_samples=100)

    assert run(12).failure_rate == 0
    step = run(11).log10_failure_rate - run(12).log10_failure_rate
    assert step == pytest.approx(128 * math.log10(2), abs=1)


def test_a_word_that_cannot_fail_has_rate_zero():
    assert estimate(LocalizedCode(128), LocalizedChannel(7, 0), 1).interval == (0, 0)
    assert estimate(LocalizedCode(12, 4, 3), LocalizedChannel(4, 4), 1).interval == (0, 0)


@pytest.mark.parametrize(
    ("code", "channel", "options", "cause"),
    [
        (MultiWindowCode(64, 6, 2), BurstChannel(1, 3), {}, "can leave the model"),
        (EditCode(64, z=2), BurstChannel(1), {}, "one window.*shift.*simulate"),
        (LocalizedCode(128), BurstChannel(8), {}, "can leave the model"),
        (LocalizedCode(128), EditChannel(7, 1), {}, "can leave the model"),
        (EditCode(128), gcgpu.RandomEditChannel(0.01, 0, 0), {}, "can leave the model"),
        (EditCode(128), BurstChannel(1), {"check": "paper"}, "paper"),
        (LocalizedCode(128), BurstChannel(1), {"precision": 5}, "stands for 5%"),
        (LocalizedCode(128), BurstChannel(1), {"max_samples": 0}, "max_samples"),
    ],
)
def test_what_is_not_served_is_refused(code, channel, options, cause):
    with pytest.raises(ValueError, match=cause):
        estimate(code, channel, 1, **options)
