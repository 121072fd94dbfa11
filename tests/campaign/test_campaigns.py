"""Sweeps: whatever happens on the way, the totals are those of one unbroken run."""

import csv
import os
import signal
import subprocess
from pathlib import Path

import pandas
import pytest
from helpers import COMMAND, DATA, read_strings, wait_for

import gcgpu
from gcgpu import LocalizedChannel, LocalizedCode, Stats, read_results, simulate, sweep
from gcgpu._campaign.journal import locked
from gcgpu._report import paper

CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, 7)
POINT = "simulate -k 128 -c 3 --seed 1 --backend cpu"


def totals(*paths):
    return [result.stats for result in read_results(*paths)]


def row_sums(path):
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    return Stats(
        *(sum(int(row[name]) for row in rows) for name in ("words", "failures", "miscorrections"))
    )


@pytest.fixture
def results(cli, short_rows):
    cli(f"{POINT} --words 3000 -o r.csv")
    return Path("r.csv")


def test_the_version_1_results_open_whole():
    stored = read_results(DATA / "results-v1.csv")
    assert len(stored) == 4
    for result in stored:
        assert result.stats == simulate(result.code, result.channel, 10**4, 1, check=result.check)


def test_lists_make_a_grid(cli):
    line = "simulate -k 128,256 -c 3,6 --deletions 0.5w,1-w --check exact,paper"
    line += " --words 2e4 --max-failures 20 --seed 1"
    table = cli(f"{line} -o r.csv").out.splitlines()
    codes = [LocalizedCode(k, c=c) for k in (128, 256) for c in (3, 6)]

    def channels(code):
        return [LocalizedChannel(code.w, 4), LocalizedChannel(code.w, range(1, code.w + 1))]

    expected = sweep(codes, channels, 2e4, 1, check=["exact", "paper"], max_failures=20)
    assert read_results("r.csv") == expected
    assert expected[1].stats == simulate(
        codes[0], channels(codes[0])[0], 2e4, 1, check="paper", max_failures=20
    )
    assert len(table) == 18
    assert max(map(len, table)) <= 80
    assert "<1.84e-04" in table[-1]
    before = Path("r.csv").read_bytes()
    cli(f"{line} -o r.csv")
    assert Path("r.csv").read_bytes() == before


def test_resuming_after_a_cut_at_any_byte(results):
    whole, expected = results.read_bytes(), simulate(CODE, CHANNEL, 3000, 1)
    assert whole.count(b"\n") == 4
    for size in [*range(0, len(whole), 7), *range(len(whole) - 12, len(whole))]:
        results.write_bytes(whole[:size])
        assert sweep(CODE, CHANNEL, 3000, 1, output=results)[0].stats == expected
        assert row_sums(results) == expected


def test_other_goals_on_the_same_file(results):
    lines = results.read_text().splitlines(keepends=True)
    results.write_text("".join(lines[:2] + lines[3:]))  # a gap
    goals = [
        (1500, None),
        (5500, None),
        (700, None),
        *((10**5, limit) for limit in range(1, 30)),
        (20_000, None),
    ]
    for words, limit in goals:
        stats = sweep(CODE, CHANNEL, words, 1, max_failures=limit, output=results)[0].stats
        assert stats == simulate(CODE, CHANNEL, words, 1, max_failures=limit)
    assert row_sums(results) == stats


@pytest.mark.parametrize(
    ("how", "flags"), [(signal.SIGINT, ""), (signal.SIGKILL, ""), (signal.SIGINT, "--workers 2")]
)
def test_resuming_after_a_signal(cli, how, flags):
    command = [*COMMAND, *f"{POINT} --words 1e12 -o r.csv {flags}".split()]
    child = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_for(lambda: os.path.exists("r.csv") and totals("r.csv"))
    assert "another run" in cli(f"{POINT} -o r.csv", status=2).err
    os.killpg(child.pid, how)  # as a terminal does
    assert "Traceback" not in child.communicate(timeout=60)[1]
    words = totals("r.csv")[0].words + 12345
    cli(f"{POINT} --words {words} -o r.csv")
    assert row_sums("r.csv") == simulate(CODE, CHANNEL, words, 1)


def test_combine_never_counts_a_word_twice(cli, results):
    cli(f"{POINT} --words 1234 -o other.csv")
    cli(f"{POINT} --words 4000 -o other.csv")
    cli(f"{POINT} --words 500 --seed 2 -o other.csv")
    cli("combine r.csv other.csv r.csv -o all.csv")
    assert row_sums("all.csv") == simulate(CODE, CHANNEL, 4000, 1) + simulate(CODE, CHANNEL, 500, 2)
    assert totals("all.csv") == totals("r.csv", "other.csv")
    before = results.read_text()
    cli("combine r.csv other.csv -o r.csv")
    assert results.read_text().startswith(before)
    assert totals("r.csv") == totals("all.csv")
    with locked("all.csv"):
        assert "another run" in cli("combine r.csv -o all.csv", status=2).err


@pytest.mark.parametrize(
    ("encoding", "delimiter"), [("utf-8-sig", ";"), ("utf-16", "\t"), ("cp1252", ",")]
)
def test_a_file_saved_by_a_spreadsheet_still_resumes(cli, results, encoding, delimiter):
    rows = [[*row[::-1], "café"] for row in csv.reader(results.read_text().splitlines())]
    rows[1] = [{"128": "128.0", "1000": "1,000"}.get(cell, cell) for cell in rows[1]]
    rows[2] = [{"1000": "1.00E+03"}.get(cell, cell.replace(".", ",")) for cell in rows[2]]
    text = "\r\n".join(
        delimiter.join(f'"{cell}"' for cell in row)
        for row in [["My run"], *rows[:2], [""] * 5, *rows[2:]]
    )
    results.write_bytes(text.encode(encoding))
    cli(f"{POINT} --words 5000 -o r.csv")
    assert results.read_bytes().startswith(text.encode(encoding))
    assert totals(results) == [simulate(CODE, CHANNEL, 5000, 1)]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (",2000,", ",2.1E+03,", "line 4: .* spreadsheet rounded"),
        (",7,,,,,,exact", ",10-Jan,,,,,,exact", "line 2: deletions='10-jan'"),
        ("\n5,", "\n6,", "version 6"),
        ("words,", "", "lacks words"),
    ],
)
def test_a_damaged_file_names_the_cause_and_is_left_alone(results, right, wrong, message):
    results.write_text(damaged := results.read_text().replace(right, wrong))
    with pytest.raises(ValueError, match=message):
        sweep(CODE, CHANNEL, 5000, 1, output=results)
    assert results.read_text() == damaged


def test_saved_failures_include_those_of_earlier_runs(cli, results):
    cli(f"{POINT} --words 6000 -o r.csv --save-failures failed.txt")
    received = CHANNEL.transmit(CODE.encode(gcgpu.Words.random(6000, 128, 1)), 1)
    assert read_strings("failed.txt") == received[CODE.decode(received).status != 0].to_strings()
    assert row_sums("r.csv").words == 6000
    cli("simulate -k 128,256 -c 3 --check paper --max-failures 2 --save-failures f.h5")
    assert cli("explain f-k256-w8-ell8.h5 --check paper").out.count("Result: ambiguous") == 2


def test_a_time_limit_and_progress(cli, short_rows):
    seen = []
    stats = simulate(CODE, CHANNEL, 10**15, 1, max_seconds=1e-9, progress=seen.append)
    assert seen == [stats] == [simulate(CODE, CHANNEL, 1000, 1)]
    results = sweep(
        [CODE, LocalizedCode(64)], CHANNEL, 1e15, 1, max_seconds=1e-9, progress=seen.append
    )
    assert [result.stats.words for result in results] == [1000, 1000]
    assert seen[-1] == results[-1]
    words = []
    for _ in range(2):
        cli(f"{POINT} --max-seconds 0.05 -o r.csv")
        words.append(row_sums("r.csv").words)
    assert 0 < words[0] < words[1]
    assert row_sums("r.csv") == simulate(CODE, CHANNEL, words[1], 1)


def test_stopping_at_the_default_word_count_is_said(cli):
    assert "default of 1,000,000 words" in cli(f"{POINT} --max-failures 1e5").err
    assert (
        cli(f"{POINT} --max-failures 5").err
        == cli(f"{POINT} --max-failures 99 --words 9").err
        == ""
    )


def test_results_make_a_tidy_table():
    table = pandas.DataFrame(result.to_dict() for result in read_results(DATA / "results-v1.csv"))
    stored = pandas.read_csv(DATA / "results-v1.csv")
    assert table[["k", "c", "check", "failures"]].equals(stored[["k", "c", "check", "failures"]])
    assert (table.interval_low <= table.failure_rate).all()


def test_too_large_a_grid_is_refused_at_once():
    with pytest.raises(ValueError, match="10,000,000 points"):
        sweep([CODE] * 10**4, [CHANNEL] * 10**3, 1, 1)


def test_reproduce_sets_the_rates_side_by_side(cli):
    report = cli("reproduce --words 1e4").out
    rows = [line.split() for line in report.splitlines() if line.split()[:1] == ["1024"]]
    measured = simulate(LocalizedCode(1024, c=3), LocalizedChannel(10, 10), 10**4, 1, check="paper")
    assert len(rows) == 9
    assert rows[2][6:8] == ["*3.75e-02", f"{measured.failure_rate:.2e}"]
    assert "c = 3, w deletions, measured / published" in report
    assert Path("reproduce.png").exists()


def test_reproduce_can_fill_the_zeros(cli, monkeypatch):
    published = {c: {128: table[128]} for c, table in paper.PUBLISHED.items()}
    monkeypatch.setattr(paper, "PUBLISHED", published)
    report = cli("reproduce --words 100 --estimate").out
    rows = [
        line.split()
        for line in report.splitlines()
        if "deletions" not in line and line.count("~") == 2
    ]
    assert [sum(cell.startswith("~") for cell in row) for row in rows] == [2] * 9
    assert float(rows[6][-1][1:]) == pytest.approx(6.9e-8, rel=0.1)
