"""Figures that must not mislead, and runs that stop early."""

import itertools
import math
import re
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, wait_for
from matplotlib.figure import Figure

import gcgpu
from gcgpu import EditChannel, EditCode, LocalizedChannel, LocalizedCode, Stats

FLOORED, SEVEN_EDITS = EditCode(128, c=10), EditChannel(7, 7)


def rank_of(rows):
    basis = {}
    for row in rows:
        while row and (top := row.bit_length()) in basis:
            row ^= basis[top]
        if row:
            basis[row.bit_length()] = row
    return len(basis)


@cache
def linear_forms(code):
    """Each codeword bit as a form of the message's bits, and each one's share of the syndrome."""
    units = code.encode(np.eye(code.k, dtype=np.uint8)).to_bits().tolist()
    sent = [sum(bit << at for at, bit in enumerate(column)) for column in zip(*units, strict=True)]
    checks = [sum(bit << at for at, bit in enumerate(row[code.k :])) for row in units]
    return sent, checks + [1 << at for at in range(code.redundancy)]


def expected_rivals(code, edits, start, window):
    """How many other codewords explain these edits by a window elsewhere, over random messages.

    Bits are affine forms of the message, held as integers; bit k is the constant term.
    """
    (sent, checks), one = linear_forms(code), 1 << code.k
    pieces = [[form] for form in sent]
    for at, edit in enumerate(edits, start):
        own = sent[at]
        pieces[at] = {"d": [], "f": [own ^ one], "0": [0, own], "1": [one, own]}[edit]
    received = list(itertools.chain(*pieces))
    lost, columns = code.n - len(received), [0] * (code.k + 1)
    if not 0 != lost <= len(window):
        return 0.0
    for at in itertools.chain(range(window.start), range(window.stop, code.n)):
        form = received[at if at < window.start else at - lost]
        while form:
            columns[form.bit_length() - 1] ^= checks[at]
            form ^= 1 << form.bit_length() - 1
    free = [checks[at] for at in window]
    rank = rank_of(free + columns[:-1])
    return 2.0 ** (len(window) - rank) if rank == rank_of(free + columns) else 0.0


def floor_by_linear_algebra(draws):
    """Damage near one end and a rival window near the other, at drawn and weighted gaps."""
    rng, total, n, w = np.random.default_rng(1), 0.0, FLOORED.n, FLOORED.w
    for _ in range(draws):
        edits, (near, far) = rng.choice(list("ddff01"), w), rng.geometric(0.4, 2) - 1
        start, first = (
            (near, n - w - far) if (at_left := rng.random() < 0.5) else (n - w - near, far)
        )
        rivals = expected_rivals(FLOORED, edits, start, range(first, first + w))
        if rivals and far:  # those that the next window out explains too are counted there
            shared = range(first + 1, first + w) if at_left else range(first, first + w - 1)
            rivals -= expected_rivals(FLOORED, edits, start, shared)
        total += 2 * rivals / (0.4**2 * 0.6 ** (near + far))
    return total / draws / (n - w + 1)


@pytest.mark.slow
def test_the_floor_of_the_edit_code_against_linear_algebra():
    found = gcgpu.estimate(FLOORED, SEVEN_EDITS, seed=1).failure_rate
    assert found == pytest.approx(2.5e-13, rel=0.15, abs=0)
    assert floor_by_linear_algebra(2500) == pytest.approx(found, rel=0.3, abs=0)


def test_an_unsampled_part_gives_no_figure():
    assert math.isnan(gcgpu.estimate(FLOORED, SEVEN_EDITS, 1, max_samples=14_000).failure_rate)


def test_a_plot_shows_miscorrections():
    (result,) = gcgpu.sweep(LocalizedCode(128), LocalizedChannel(7, 7), 10, seed=1)
    stats = Stats(1000, 0, 500)
    assert (stats.failure_rate, stats.error_rate) == (0, 0.5)
    axes = gcgpu.plot([replace(result, stats=stats)], Figure().subplots(), x="k")
    assert list(axes.lines[0].get_ydata()) == [0.5]


def test_one_seed_is_not_counted_twice():
    code, channel = LocalizedCode(128, c=3), LocalizedChannel(7, 7)
    short, long = (gcgpu.sweep(code, channel, words, 1, check="paper") for words in (500, 600))
    axes = gcgpu.plot(short + long, Figure().subplots(), x="k")
    assert list(axes.lines[1].get_ydata()) == list(long[0].stats.error_interval)


def test_twelve_curves_look_different():
    channels = [LocalizedChannel(12, lost) for lost in range(1, 13)]
    results = gcgpu.sweep([LocalizedCode(k, 12, 3) for k in (64, 128)], channels, 100, 1)
    axes = gcgpu.plot(
        results, Figure().subplots(), x="k", bounds=False, labels=list("abcdefghijkl")
    )
    curves = [line for line in axes.lines if len(line.get_label()) == 1]
    assert len({(line.get_color(), line.get_marker()) for line in curves}) == 12


def test_a_time_limit_interrupts_a_word(monkeypatch):
    """One word has six billion cases, which a fast processor gets through within the grace."""
    monkeypatch.setattr("gcgpu._system.deadline.GRACE_SECONDS", 0)
    code, channel = EditCode(1024, 1, 5, 7), EditChannel(1, 1, 5)
    stats = gcgpu.simulate(code, channel, 1000, 1, backend="cpu", threads=1, max_seconds=0.01)
    assert stats.words == 0


def test_info_knows_results_and_a_bare_header(cli):
    cli("simulate -k 64 -c 3,4 --words 100 -o r.csv")
    assert re.search(r"results\npoints: 2\nwords: 200", cli("info r.csv").out)
    Path("empty.csv").write_text(Path("r.csv").read_text().splitlines()[0] + "\n")
    assert gcgpu.read_results("empty.csv") == []


def test_a_repeated_option_is_not_dropped_in_silence(cli):
    assert "-k" in cli("simulate -k 128 -k 256 --words 10").err


@pytest.mark.parametrize("function", [gcgpu.simulate, gcgpu.estimate])
def test_progress_may_be_true(function, capsys):
    words = {"words": 1000} if function is gcgpu.simulate else {}
    function(LocalizedCode(64), LocalizedChannel(6, 6), seed=1, progress=True, **words)
    assert capsys.readouterr().err


def test_a_resumed_estimate_shows_the_better_figure(cli):
    line = "estimate --code edit -k 64 -c 4 --seed 1 -o e.csv"
    (figure,) = re.findall(r"~\S+", cli(line).out)
    assert figure in cli(f"{line} --precision 0.001 --max-seconds 0.01").out


def test_a_terminated_sweep_shows_its_finished_points(tmp_path):
    line = f"simulate -k 128 -c 3,12 --words 1e12 --max-failures 5 --threads 1 -o {tmp_path}/r.csv"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.PIPE, text=True) as child:
        wait_for(
            lambda: (
                (tmp_path / "r.csv").exists() and (tmp_path / "r.csv").read_text().count("\n") > 1
            )
        )
        child.terminate()
        shown = child.communicate(timeout=60)[0]
    assert f"{gcgpu.read_results(tmp_path / 'r.csv')[0].stats.words:,}" in shown
