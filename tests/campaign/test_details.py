"""Details, the rules that stop a run, and grids."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import plain_details, short_name

import gcgpu
from gcgpu import LocalizedChannel, LocalizedCode, Stats, Words, read_results, simulate, sweep

CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, 7)
HARSH = gcgpu.RandomEditChannel(0.02, 0.004, 0.004)


@dataclass(frozen=True)
class Stubborn(gcgpu.CustomCode):
    """It never admits a failure."""

    k: int

    def encode_words(self, messages):
        return messages

    def decode_words(self, received):
        return Words.from_strings(
            [(word + "0" * self.k)[: self.k] for word in received.to_strings()]
        )


@pytest.mark.parametrize(
    ("code", "channel", "check"),
    [
        (CODE, CHANNEL, "paper"),
        (LocalizedCode(37, 4, 3), gcgpu.RandomEditChannel(0.05, 0.01, 0.01), "exact"),
        (gcgpu.MultiWindowCode(60, 6, 2, 5), LocalizedChannel(6, 6, 2), "paper"),
        (gcgpu.UnrestrictedCode(30, 2, 3), HARSH, "exact"),
        (gcgpu.EditCode(40, 5, 1, 3), HARSH, "nearest"),
    ],
    ids=short_name,
)
def test_details_are_those_of_plain_python(code, channel, check):
    stats = simulate(code, channel, 700, 2, check=check, details=True)
    assert dict(stats.details) == (own := plain_details(code, channel, 700, 2, check))
    assert stats.bit_error_rate == (own["wrong_bits"] + own["unknown_bits"] / 2) / own["bits"] > 0
    assert stats == simulate(code, channel, 700, 2, check=check)


def test_the_device_gives_the_same_details(cuda):
    on = {b: simulate(CODE, CHANNEL, 900, 1, backend=b, details=True) for b in ("cpu", cuda)}
    assert on[cuda].details == on["cpu"].details
    assert on[cuda].details["ambiguous"]


def test_a_custom_code_has_details():
    channel, sent = gcgpu.RandomEditChannel(0, 0, 0.01), Words.random(5000, 20, 1)
    details = simulate(Stubborn(20), channel, 5000, 1, details=True).details
    assert details["wrong_bits"] == (channel.transmit(sent, 1).to_bits() != sent.to_bits()).sum()
    assert (details["bits"], details["unknown_bits"]) == (100_000, 0)


def test_details_add_only_if_all_words_have_them():
    one, other = (simulate(CODE, CHANNEL, 999, seed, details=True) for seed in (1, 2))
    assert (one + other + Stats()).details == {
        n: v + other.details[n] for n, v in one.details.items()
    }
    assert not (mixed := one + simulate(CODE, CHANNEL, 10, 3)).details
    assert math.isnan(mixed.bit_error_rate)


def test_details_resume_and_combine_and_are_never_mixed(cli, short_rows):
    def stored(path):
        (result,) = read_results(path)
        return result.stats.words, result.stats.details

    point, expected = "simulate -k 128 -c 3 --deletions 7 --seed 1", {}
    for words in (2500, 4000):
        expected[words] = words, simulate(CODE, CHANNEL, words, 1, details=True).details
    cli(f"{point} --words 1500 -o r.csv")
    assert stored("r.csv") == (1500, {})
    for words in (2500, 4000):
        assert "bit error rate" in cli(f"{point} --words {words} -o r.csv --details").out
        assert stored("r.csv") == expected[words]
    cli("combine r.csv r.csv -o both.csv")
    assert stored("both.csv") == expected[4000]
    cli(f"{point} --words 5000 -o r.csv")
    assert stored("r.csv") == (5000, {})
    cli("plot both.csv -y bit_error_rate -x k -o bits.png")
    assert "details" in cli("plot r.csv -y bit_error_rate -x k -o bits.png", status=2).err


def test_max_errors_stops_at_that_word_where_max_failures_never_would():
    code, channel = Stubborn(20), gcgpu.RandomEditChannel(0, 0, 0.001)
    sent = Words.random(9000, 20, 1)
    bad = np.flatnonzero((channel.transmit(sent, 1).to_bits() != sent.to_bits()).any(axis=1))
    assert simulate(code, channel, 9000, 1, max_failures=1).words == 9000
    stats = simulate(code, channel, 9000, 1, max_errors=100, details=True)
    assert (stats.words, stats.miscorrections) == (bad[99] + 1, 100)
    assert stats.details == simulate(code, channel, stats.words, 1, details=True).details


def test_max_errors_counts_both_kinds_and_resumes(tmp_path, short_rows):
    code, channel = gcgpu.EditCode(20, 5, 1, 3), HARSH
    for errors in (150, 400):
        (result,) = sweep(code, channel, 10**5, 1, max_errors=errors, output=tmp_path / "r.csv")
        stats = result.stats
        assert stats.miscorrections
        assert stats.failures + stats.miscorrections == errors
        assert stats == simulate(code, channel, stats.words, 1)
        before = simulate(code, channel, stats.words - 1, 1)
        assert before.failures + before.miscorrections == errors - 1


def test_stop_below_skips_the_later_channels_of_one_code():
    codes, channels = [CODE, LocalizedCode(128, 7, 5)], [LocalizedChannel(7, d) for d in (7, 6, 0)]
    with pytest.warns(UserWarning, match="skip"):
        results = sweep(codes, channels, 5000, 1, check="paper", stop_below=2e-3)
    assert [(r.code, r.channel) for r in results] == [
        *((CODE, channel) for channel in channels),
        (codes[1], channels[0]),
    ]


def test_stop_below_needs_the_whole_interval_under_the_rate():
    """No error in 100 words does not show a rate below 2e-3."""
    channels = [LocalizedChannel(7, d) for d in (0, 1)]
    results = sweep(CODE, channels, 100, 1, stop_below=2e-3)
    assert results[0].stats.error_rate == 0
    assert [result.channel for result in results] == channels


def test_check_may_be_a_function_of_the_code():
    def check(code):
        return "nearest" if isinstance(code, gcgpu.EditCode) else ["exact", "paper"]

    results = sweep([CODE, gcgpu.EditCode(128)], CHANNEL, 100, 1, check=check)
    assert [result.check for result in results] == ["exact", "paper", "nearest"]
    assert (results[0].to_dict()["n"], results[0].to_dict()["rate"]) == (CODE.n, CODE.rate)


def test_grids_take_ranges(cli):
    cli("simulate -k 32:64:16 -w 4 -c 3..4 --deletions 2:4:2 --words 10 -o a.csv")
    points = {(r.code.k, r.code.c, r.channel.deletions) for r in read_results("a.csv")}
    assert points == {(k, c, d) for k in (32, 48, 64) for c in (3, 4) for d in (2, 4)}
    cli("simulate --code edit -k 32 --p-flip 1e-2..1e-4:3 --words 10 -o b.csv")
    assert [r.channel.flip for r in read_results("b.csv")] == [1e-2, 1e-3, 1e-4]
    assert "not a whole number" in cli("simulate -k 32 -c 3..x --words 10", status=2).err


def test_plots_draw_any_measure_and_curves_by_choice():
    codes = [LocalizedCode(k, 7, c) for c in (3, 4) for k in (64, 128)]
    results = sweep(codes, CHANNEL, 20_000, 1, check="paper", details=True)
    for y, value in {
        "bit_error_rate": lambda stats: stats.bit_error_rate,
        "unknown_bits": lambda stats: stats.details["unknown_bits"] / stats.words,
        "words_per_second": lambda stats: stats.words / stats.seconds,
    }.items():
        axes = gcgpu.plot(results, new_axes(), x="k", y=y, by="c")
        lines = {line.get_label(): line for line in axes.lines}
        assert list(lines["c = 3"].get_ydata()) == pytest.approx(
            [value(r.stats) for r in results[:2]]
        )
    with pytest.raises(ValueError, match="differ in c"):
        gcgpu.plot(results, new_axes(), x="k", by="w")


def new_axes():
    from matplotlib.figure import Figure

    return Figure().subplots()
