import itertools
import json
import os
import pty
import re
import statistics
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, DATA, ROOT, read_strings

import gcgpu
from gcgpu import LocalizedCode, Words
from gcgpu._backends.cpu import CpuBackend
from gcgpu._cli.app import COMMANDS
from gcgpu._gpu import modules
from gcgpu._gpu.device import device_count
from gcgpu._system.cuda import CudaUnavailableError

HUNDRED = ",".join(map(str, range(100)))
CORPUS = DATA / "corpus-v1.h5"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_an_example(cli, command):
    assert f"gcgpu {command}" in cli(f"{command} --help").out.partition("Example")[2]


@pytest.mark.parametrize(
    ("code", "damage", "extension"),
    [
        ("-k 64 -w 6 -c 6", "-w 6 --deletions 1-w", "txt"),
        ("-k 64 -w 3 --windows 2", "-w 3 --windows 2", "csv"),
        ("-k 64 --unrestricted 2 -c 6", "--unrestricted 2", "npy"),
        ("-k 64 -w 20", "--channel burst --deletions 0.5w", "h5"),
    ],
)
def test_encode_corrupt_decode_explain(cli, code, damage, extension):
    messages = Words.random(30, 64, 1)
    gcgpu.write_words("messages.txt", messages)
    cli(f"encode messages.txt {code} -o sent.{extension}")
    cli(f"corrupt sent.{extension} {damage} --seed 2 -o received.{extension}")
    assert len(read_strings(f"received.{extension}")[0]) < len(read_strings(f"sent.{extension}")[0])
    output = cli(f"decode received.{extension} {code} --strict --backend cpu --threads 2")
    assert output.out.split() == messages.to_strings()
    assert "30 ok" in output.err
    assert ("miscorrections: 0" in output.err) == (extension == "h5")
    assert (
        cli(f"explain received.{extension} {code} --word 3").out.split()[-1]
        == output.out.split()[2]
    )


def test_failed_words_keep_their_lines(cli):
    entry = json.loads((DATA / "localized.json").read_text())[1]
    by_count = {len(word["exact"]): word for word in entry["words"]}
    Path("in.txt").write_text("\n".join([*(by_count[n]["received"] for n in (1, 2, 0)), "01"]))
    expected = [by_count[1]["exact"][0], "ambiguous", "no-match", "bad-length"]
    assert cli("decode in.txt -k 16 -c 3").out.split() == expected
    cli("decode in.txt -k 16 -c 3 --strict -o out.npy", status=1)
    assert np.load("out.npy")[1:].tolist() == [[-1] * 16, [-2] * 16, [-3] * 16]
    for name in ("out.h5", "out.npy", "out.txt", "out.csv.gz"):
        cli(f"decode in.txt -k 16 -c 3 -o {name}")
        assert "1 ok, 1 ambiguous, 1 no-match, 1 bad-length" in cli(f"info {name}").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode missing.txt -k 16", "missing.txt: No such file"),
        ("decode in.txt", "add -k"),
        ("decode in.txt -k 16,32", "one code"),
        ("decode in.txt -k 1.5", "not a whole number"),
        ("decode in.txt -k 16 -c 2", "c=2"),
        ("decode in.txt -k 16 --backend gpu", "'cuda'"),
        ("decode in.txt -k 16 -o in.txt", "also the input"),
        ("decode in.txt -k 16 -o link.txt", "also the input"),
        ("decode in.txt -k 16 -o nowhere/out.txt", "nowhere/out.txt: No such file"),
        ("decode in.txt -k 16 -o out.mat", "not supported"),
        ("decode bad.txt -k 16 -o out.txt", "bad.txt, line 2, column 3"),
        (f"decode {CORPUS} -k 64", "-k 64 contradicts"),
        (f"decode {CORPUS} --unrestricted 1", "contradicts"),
        (f"encode {CORPUS}", "not messages"),
        ("encode in.txt -k 16", "word 1 has 4 bits"),
        ("corrupt in.txt", "add -w"),
        ("corrupt in.txt -w 9", "word 1 has 4 bits"),
        ("simulate -k 128 --deletions lots", "0.5w"),
        ("simulate -k 1024 --unrestricted 8", "cases per word"),
        ("simulate -k 128 -o in.txt", "not a gcgpu results file"),
        ("simulate -k 128 --scheduler nonsense://x", "not an address"),
        ("simulate -k 128 --scheduler tls://127.0.0.1:1", "needs certificates"),
        ("simulate -k 128 -o -", "cannot hold results"),
        ("simulate -k 128 -o r.h5", "cannot hold results"),
        (
            f"simulate -k {HUNDRED} -w {HUNDRED} --seed {HUNDRED} --deletions {HUNDRED}",
            "100,000,000",
        ),
        ("plot in.txt -o out.jpg", ".png"),
        ("bench -k 128 --channel unrestricted --words 999", "damage that the code corrects"),
    ],
)
def test_bad_usage_gets_a_message_and_loses_nothing(cli, line, message):
    Path("in.txt").write_text("0110\n")
    Path("bad.txt").write_text("0110\n01x0\n")
    Path("link.txt").symlink_to("in.txt")
    assert message in cli(line, status=2).err
    assert sorted(os.listdir()) == ["bad.txt", "in.txt", "link.txt"]
    assert Path("in.txt").read_text() == "0110\n"


def test_a_closed_pipe_ends_quietly():
    command = " ".join(COMMAND)
    line = (
        f"{command} generate -k 128 --words 1e10 --backend cpu | {command} decode -k 128 | head -1"
    )
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, timeout=100
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == Words.random(1, 128, seed=0).to_strings()


def test_a_terminal_gets_a_live_table_and_a_bar():
    ours, theirs = pty.openpty()
    # A fast processor would finish before the first frame is due.
    start = "from gcgpu import _cli, _progress; _progress.SECONDS_BETWEEN_FRAMES = 0; _cli.main()"
    arguments = ["simulate", "-k", "128", "--words", "5e6", "--backend", "cpu"]
    command = [sys.executable, "-c", start, *arguments]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "150", "PYTHONIOENCODING": "utf-8"}
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment)
    os.close(theirs)
    drawn = b""
    with suppress(OSError):  # which is how a terminal ends
        while chunk := os.read(ours, 2**16):
            drawn += chunk
    assert b"5,000,000" in child.communicate()[0]
    assert all(
        part in drawn.decode()
        for part in ("left", "95% interval", "\N{BOX DRAWINGS HEAVY HORIZONTAL}")
    )


def test_design_marks_the_least_c(cli):
    def marked(options):
        rows = [line.split() for line in cli(f"design {options}").out.splitlines()]
        return {row[-1]: row[:7] for row in rows if "<-" in row}

    marks = marked("-k 1024 -w 10 --target 1e-9")
    assert marks["bound"][:6] == ["7", "10", "1105", "0.9267", "102", "9.31e-11"]
    assert marks["estimate"][0] == "5"
    assert float(marks["estimate"][6].removeprefix("~")) == pytest.approx(4e-10, rel=0.1)
    assert marked("--code edit -k 128 --target 1e-4 --edits 2")["estimate"][0] == "4"
    assert "union bound" in cli("design -k 1024 --unrestricted 2 --max-seconds 0.02").out
    hopeless = cli("design -k 256 --windows 2 --target 1e-200 --max-seconds 0.02")
    assert "No c up to 32" in hopeless.out


@pytest.fixture
def few_fields(monkeypatch):
    codes = [LocalizedCode(16, 4, 3, generator="vandermonde")]
    monkeypatch.setattr("gcgpu._diagnose.doctor.sample_codes", lambda *_: codes)
    monkeypatch.setattr("gcgpu._diagnose.doctor.GPU_BATCH_CODES", codes)


def test_doctor_shows_no_paths(cli, few_fields):
    """The tutorial runs it on every field."""
    report = cli("doctor").out
    assert "cpu portable: ok (1 codes)" in report
    assert "CUDA: " in report
    assert str(ROOT) not in report


def test_doctor_fails_only_on_a_mismatch(cli, cuda, few_fields, monkeypatch):
    text_of = modules.text_of
    monkeypatch.setattr("gcgpu._diagnose.machine.device_count", lambda: min(device_count(), 1))
    assert "cuda:0: ok (1 codes); large batches, against the CPU: ok" in cli("doctor").out
    for right, wrong, status, verdict in (
        ("GC_FN Verdict judge", "GC_FN Verdikt judge", 0, "unusable"),
        ("      ++candidates;", "      candidates += 2;", 1, "MISMATCH"),
    ):

        def edited(files, right=right, wrong=wrong):
            return text_of(files).replace(right, wrong)

        monkeypatch.setattr("gcgpu._gpu.device._gpus", {})
        monkeypatch.setattr("gcgpu._gpu.compiling._images", {})
        monkeypatch.setattr(modules, "text_of", edited)
        assert f"cuda:0: {verdict}" in cli("doctor", status).out
    monkeypatch.setattr("gcgpu._gpu.device._unavailable", [CudaUnavailableError("none")])
    monkeypatch.setattr(CpuBackend, "transmit", lambda self, damage, sent, *_: sent)
    assert "MISMATCH in transmit" in cli("doctor", status=1).out


def test_bench_reports_plots_and_compares(cli):
    options = "-k 128,200 --words 300 --isa all --threads 1 --repeats 2 --backend cpu"
    options += " --operations encode,decode,simulate,corpus"
    assert "Gbit/s" in cli(f"bench {options} --json a.json --plot a.svg").out
    run = json.loads(Path("a.json").read_text())
    assert len(run["measurements"]) == 8 * len(run["hardware"]["instruction_sets"])
    assert {m["cases"] for m in run["measurements"] if m["k"] == 128} == {0, 300 * 18}
    assert "<svg" in Path("a.svg").read_text()
    Path("b.json").write_text(cli(f"bench {options} --json").out)
    compared = subprocess.check_output(
        [sys.executable, ROOT / "benchmarks/compare.py", "a.json", "b.json"], text=True
    )
    assert len(compared.splitlines()) == 3 + len(run["measurements"])


def test_bench_takes_a_corpus_with_damage_of_any_kind(cli):
    code = gcgpu.LocalizedCode(128, c=3)
    gcgpu.generate("own.h5", code, gcgpu.BurstChannel(range(1, 10)), 500, 1)
    run = json.loads(cli("bench own.h5 --words 200 --threads 1 --backend cpu --json").out)
    rows = [(m["operation"], m["words"], m["channel"]) for m in run["measurements"]]
    assert rows == [
        ("decode", 200, "own.h5"),
        ("corpus", 500, "own.h5"),
        ("cold-start", 500, "own.h5"),
    ]
    lengths = next(iter(gcgpu.Corpus("own.h5"))).lengths
    assert run["measurements"][1]["cases"] == code.cases * np.count_nonzero(lengths >= code.n - 7)
    gcgpu.write_words("own.txt", gcgpu.Corpus("own.h5"))
    assert "cold-start" in cli("bench own.txt -k 128 -c 3 --threads 1 --backend cpu").out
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
    options = "-k 128 --words 500 --threads 1 --backend cpu --operations decode --json a.json"
    row = cli(f"bench {options}").out
    (found,) = json.loads(Path("a.json").read_text())["measurements"]
    rate = 500 / statistics.median(found["seconds"])
    assert found["words_per_second"] == pytest.approx(rate)
    shown = re.search(r"% +([\d.]+)([kMG]?) +([\d.]+) +([\d.]+)([kMG]?)", row).groups()
    units = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}
    figures = float(shown[0]) * units[shown[1]], float(shown[2]), float(shown[3]) * units[shown[4]]
    assert figures == pytest.approx((rate, rate * 128 / 1e9, rate * 18), rel=0.01)


def test_times_are_plotted_against_k_now_or_later(cli, monkeypatch):
    figures = []
    monkeypatch.setattr("gcgpu._bench.figure.save_figure", lambda figure, _: figures.append(figure))
    options = "-k 64,256 -c 3,4 --words 99 --threads 1 --backend cpu --operations encode,decode"
    cli(f"bench {options} --json a.json -x k")
    Path("b.json").write_text(Path("a.json").read_text())
    cli("plot a.json b.json -x k --where operation=decode --where c=4 --label $a --label _b")
    cli("plot a.json")
    now, later, bars = figures
    assert [text.get_text()[-5:] for text in now.legends[0].get_texts()[:-1]] == ["c = 3", "c = 4"]
    assert [text.get_text() for text in later.legends[0].get_texts()[:-1]] == ["$a", "_b"]
    rows = json.loads(Path("a.json").read_text())["measurements"]
    own = [m for m in rows if m["operation"] == "decode" and "c=4" in m["code"]]
    expected = [[m["k"], 1e9 / m["words_per_second"]] for m in own]
    assert np.allclose(later.axes[0].lines[0].get_xydata(), expected)
    assert len(bars.axes[1].patches) == 4
    Path("c.json").write_text('{"version": 1}')
    assert "lacks 'hardware'" in cli("plot c.json", status=2).err
    assert "against k" in cli("plot a.json -x c", status=2).err


def test_bench_on_cuda_times_both_placements(cli, cuda):
    options = "--operations decode,corpus --threads 1 --repeats 1 --json"
    run = json.loads(cli(f"bench -k 128 -c 3 --words 70 {options}").out)
    places = [m["place"] for m in run["measurements"] if m["operation"] == "decode"]
    has_several = len(run["hardware"]["gpus"]) > 1
    assert places[1:] == ["cuda resident", "cuda host-to-host", *["cuda:all"] * has_several, "auto"]


def test_bench_times_a_cold_start(cli):
    assert "cold-start" in cli("bench -k 128 --words 70 --threads 1 --operations cold-start").out


def test_bench_refuses_a_wrong_result(cli, monkeypatch):
    decode, calls = CpuBackend.decode, itertools.count()

    def sabotaged(*arguments):
        decoded = decode(*arguments)
        decoded.result.messages.data[-1, 0] ^= next(calls) > 1
        return decoded

    monkeypatch.setattr(CpuBackend, "decode", sabotaged)
    assert (
        "wrong result" in cli("bench -k 128 --words 99 --isa portable --backend cpu", status=2).err
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_no_python(cli, command):
    text = cli(f"{command} -h").out
    assert not re.search(r"<\w|\.\.\.[\]}]\.\.\.|None|\\\[", text)
    assert "-h, --help" in text


def test_bench_claims_no_cases_that_nearest_skips(cli):
    flags = "--code edit -k 64 -w 1 --windows 3 --p-deletion 1e-3 --words 99 --operations decode"
    run = json.loads(cli(f"bench {flags} --check exact,nearest --threads 1 --json").out)
    assert [row["cases"] > 0 for row in run["measurements"]] == [True, False]


def test_miscorrections_are_unknown_without_the_messages(cli):
    cli("generate -k 64 --words 50 -o with.h5")
    cli("generate -k 64 --words 50 --seed 1 --no-sent -o without.h5")
    assert gcgpu.decode_file("with.h5").to_dict()["miscorrections"] == 0
    for files in (["without.h5"], ["with.h5", "without.h5"]):
        stats = gcgpu.decode_file(files)
        row = stats.to_dict()
        assert (stats.miscorrections, row["miscorrections"], row["error_rate"]) == (0, None, None)
        assert ("unknown miscorrections" in repr(stats), "error" in repr(stats)) == (True, False)
