"""`gcgpu bench`, `gcgpu.bench`, `gcgpu compare` and `gcgpu table`."""

import csv
import io
import itertools
import json
import re
import statistics
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOT

import gcgpu
from gcgpu._backends.cpu import CpuBackend
from gcgpu._bench import plan, sampling
from gcgpu._terminal.text import with_prefix

DATA = ROOT / "tests" / "data"
QUICK = {"words": 200, "backend": "cpu", "threads": 1, "repeats": 2, "max_seconds": 0.01}


def legend_of(figure):
    legend = figure.legends[0] if figure.legends else figure.axes[0].get_legend()
    return [text.get_text() for text in legend.get_texts()]


def test_bench_reports_plots_and_compares(cli):
    options = "-k 128,200 --words 300 --isa all --threads 1 --repeats 2 --backend cpu"
    options += " --operations encode,decode,simulate,corpus"
    assert "Gbit/s" in cli(f"bench {options} --json a.json --plot a.svg").out
    run = json.loads(Path("a.json").read_text())
    assert len(run["measurements"]) == 8 * len(run["hardware"]["instruction_sets"])
    assert {m["cases"] for m in run["measurements"] if m["k"] == 128} == {0, 300 * 18}
    assert "<svg" in Path("a.svg").read_text()
    Path("b.json").write_text(cli(f"bench {options} --json").out)
    assert cli("compare a.json b.json").out.count(" ms ") == 2 * len(run["measurements"])


def test_bench_takes_a_corpus_with_damage_of_any_kind(cli):
    code = gcgpu.LocalizedCode(128, c=3)
    gcgpu.generate("own.h5", code, gcgpu.BurstChannel(range(1, 10)), 500, 1)
    run = json.loads(
        cli("bench own.h5 --words 200 --threads 1 --backend cpu --repeats 1 --json").out
    )
    rows = [(m["operation"], m["words"], m["channel"]) for m in run["measurements"]]
    assert rows == [
        ("decode", 200, "own.h5"),
        ("corpus", 500, "own.h5"),
        ("cold-start", 500, "own.h5"),
    ]
    lengths = next(iter(gcgpu.Corpus("own.h5"))).lengths
    assert run["measurements"][1]["cases"] == code.cases * np.count_nonzero(lengths >= code.n - 7)
    gcgpu.write_words("own.txt", gcgpu.Corpus("own.h5"))
    assert (
        "cold-start" in cli("bench own.txt -k 128 -c 3 --threads 1 --backend cpu --repeats 1").out
    )
    for options, cause in {
        "own.txt": "add -k",
        "own.h5 -k 64": "contradicts",
        "own.h5 --deletions 3": "already damaged",
        "own.h5 --operations encode": "decode",
        "own.h5 --json own.h5": "own.h5",
        "- -k 128": "plain file",
    }.items():
        assert cause in cli(f"bench {options}", status=2).err


def test_the_table_of_bench_shows_what_its_times_give(cli):
    options = (
        "-k 128 --words 500 --threads 1 --backend cpu --operations decode --repeats 3 --json a.json"
    )
    row = cli(f"bench {options}").out
    (found,) = json.loads(Path("a.json").read_text())["measurements"]
    rate = 500 / statistics.median(found["seconds"])
    assert found["words_per_second"] == pytest.approx(rate)
    shown = re.search(r"%\*? +([\d.]+)([kMG]?) +([\d.]+) +([\d.]+)([kMG]?)", row).groups()
    units = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}
    figures = float(shown[0]) * units[shown[1]], float(shown[2]), float(shown[3]) * units[shown[4]]
    assert figures == pytest.approx((rate, rate * 128 / 1e9, rate * 18), rel=0.01)


def test_times_are_plotted_against_k_now_or_later(cli, monkeypatch):
    figures = []
    monkeypatch.setattr("gcgpu._report.plot.save_figure", lambda figure, _: figures.append(figure))
    options = "-k 64,256 -c 3,4 --words 99 --threads 1 --backend cpu --repeats 3"
    options += " --operations encode,decode"
    cli(f"bench {options} --json a.json -x k")
    Path("b.json").write_text(Path("a.json").read_text())
    cli("plot a.json b.json -x k --where operation=decode --where c=4 --label $a --label _b")
    cli("plot a.json")
    now, later, bars = figures
    assert legend_of(now) == [f"c = {c}, {job}" for c in (3, 4) for job in ("encode", "decode")]
    assert legend_of(later) == ["$a", "_b"]
    rows = json.loads(Path("a.json").read_text())["measurements"]
    own = [m for m in rows if m["operation"] == "decode" and "c=4" in m["code"]]
    expected = [[m["k"], 1e9 / m["words_per_second"]] for m in own]
    assert np.allclose(later.axes[0].lines[0].get_xydata(), expected)
    speeds = [m["words_per_second"] for m in rows]
    assert [bar.get_width() for bar in bars.axes[0].patches] == pytest.approx(speeds)
    assert [text.get_text() for text in bars.axes[0].texts] == list(map(with_prefix, speeds))
    Path("c.json").write_text('{"version": 1}')
    assert "lacks 'hardware'" in cli("plot c.json", status=2).err
    assert "against k" in cli("plot a.json -x check", status=2).err


def test_bench_on_cuda_times_both_placements(cli, cuda):
    options = "--operations transmit,decode-bits,decode,corpus --threads 1 --repeats 1 --json"
    run = json.loads(cli(f"bench -k 128 -c 3 --words 70 {options}").out)
    places = [m["place"] for m in run["measurements"] if m["operation"] == "decode"]
    has_several = len(run["hardware"]["gpus"]) > 1
    assert places[1:] == ["cuda resident", "cuda host-to-host", *["cuda:all"] * has_several, "auto"]


def test_bench_times_a_cold_start(cli):
    assert (
        "cold-start"
        in cli("bench -k 128 --words 70 --threads 1 --operations cold-start --repeats 1").out
    )


def test_bench_refuses_a_wrong_result(cli, monkeypatch):
    decode, calls = CpuBackend.decode, itertools.count()

    def sabotaged(*arguments):
        decoded = decode(*arguments)
        decoded.result.messages.data[-1, 0] ^= next(calls) > 1
        return decoded

    monkeypatch.setattr(CpuBackend, "decode", sabotaged)
    assert (
        "wrong result"
        in cli("bench -k 128 --words 99 --isa portable --backend cpu --repeats 2", status=2).err
    )


def test_bench_claims_no_cases_that_nearest_skips(cli):
    flags = "--code edit -k 64 -w 1 --windows 3 --p-deletion 1e-3 --words 99 --operations decode"
    run = json.loads(cli(f"bench {flags} --check exact,nearest --threads 1 --repeats 1 --json").out)
    assert [row["cases"] > 0 for row in run["measurements"]] == [True, False]


@dataclass(frozen=True)
class Uncoded(gcgpu.CustomCode):
    k: int

    def encode_words(self, messages):
        return messages

    def decode_words(self, received):
        return gcgpu.Words(received.data, received.lengths * (received.lengths == self.k))


@dataclass(frozen=True)
class Flips(gcgpu.CustomChannel):
    share: float

    def damage(self, sent, rng):
        bits = sent.to_bits()
        return gcgpu.Words.from_bits(bits ^ (rng.random(bits.shape) < self.share))


def test_any_code_and_channel_can_be_timed_in_every_job(tmp_path):
    jobs = [job for job in plan.IN_MEMORY + plan.ON_FILES if job != "cold-start"]
    codes, channels = (
        [gcgpu.LocalizedCode(64), Uncoded(64)],
        [Flips(0.01), gcgpu.BurstChannel(range(4), 2)],
    )
    rows = gcgpu.bench(codes, channels, operations=jobs, output=tmp_path / "b.csv", **QUICK)
    assert [row.operation for row in rows] == 4 * jobs
    table = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    assert [float(row["words_per_second"]) for row in table] == [
        row.to_dict()["words_per_second"] for row in rows
    ]
    assert (table[0]["share"], table[-1]["share"], table[-1]["code"]) == ("0.01", "nan", "Uncoded")
    with pytest.raises(ValueError, match="no channel of its own"):
        gcgpu.bench(Uncoded(64))


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ValueError])
def test_finished_rows_survive(cli, monkeypatch, stop):
    def measure(workload, *rest, measure=plan.measure):
        if workload.code.k == 128:
            raise stop("no")
        return measure(workload, *rest)

    monkeypatch.setattr(plan, "measure", measure)
    flags = "-k 64,128 --words 9 --threads 1 --backend cpu --operations decode --repeats 2"
    ended = cli(f"bench {flags} --json a.json", status=2 if stop is ValueError else 130)
    run = json.loads(Path("a.json").read_text())
    assert ([row["k"] for row in run["measurements"]], " ms " in ended.out) == ([64], True)
    assert run["origin"].keys() == {"date", "gcgpu", "commit", "compiler", "load"}


def sampled(monkeypatch, durations):
    """By a clock that only the calls move."""
    clock = SimpleNamespace(now=0.0, calls=0)
    clock.perf_counter = clock.monotonic = lambda: clock.now

    def call():
        clock.now, clock.calls = clock.now + next(durations), clock.calls + 1

    monkeypatch.setattr(sampling, "time", clock)
    return sampling.sample_in_turn([sampling.Timed(call)], sampling.Limits())[0], clock


def test_sampling_ends_when_the_median_is_steady_or_time_is_up(monkeypatch):
    samples, clock = sampled(monkeypatch, itertools.repeat(1e-4))
    assert (len(samples), clock.calls > 20 * 190, sampling.is_steady(samples)) == (20, True, True)
    assert samples == pytest.approx([1e-4] * 20)
    samples, clock = sampled(monkeypatch, (0.03 + 0.001 * call for call in itertools.count()))
    assert (3 < clock.now < 3.1, sampling.is_steady(samples)) == (True, False)
    assert len(sampled(monkeypatch, itertools.repeat(9))[0]) == 3


@pytest.mark.parametrize("version", [1, 2])
def test_compare_fails_only_beyond_the_limit_and_the_noise(cli, version):
    old = DATA / f"bench-v{version}.json"

    def save(name, *seconds):
        run = json.loads(old.read_text())
        run["measurements"][0]["seconds"] = seconds
        Path(name).write_text(json.dumps(run), "utf-16")

    save("a.json", 0.99, 1, 1.01), save("b.json", 1.19, 1.2, 1.21), save("noisy.json", 0.8, 1.2, 2)
    assert "+20.0%" in cli("compare a.json b.json --fail-slower 10%", status=1).out
    assert "slower" in cli("compare a.json b.json --fail-slower 25%").out
    assert "faster" in cli("compare b.json a.json --fail-slower 0%").out
    assert "slower" not in cli("compare a.json noisy.json --fail-slower 10%").out.lower()
    assert "10%" in cli("compare a.json b.json --fail-slower 0.1", status=2).err
    assert len(gcgpu.plot(old).patches) == 4


def test_a_table_has_one_row_for_each_point(cli):
    cli("simulate -k 64,128 -c 3 --words 500 -o r.csv")
    cli("simulate -k 64,128 -c 3 --words 900 -o r.csv")
    text = cli(f"table r.csv {DATA / 'estimates-v2.csv'}").out
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(rows) == 2 + len(gcgpu.read_estimates(DATA / "estimates-v2.csv"))
    assert [rows[1][name] for name in ("n", "redundancy", "words")] == ["157", "29", "900"]
    assert float(rows[1]["interval_high"]) == gcgpu.read_results("r.csv")[1].stats.interval[1]
    assert '"' not in text
    assert "input" in cli("table r.csv -o r.csv", status=2).err
