import json
import os
import pty
import re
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
        ("bench -k 128 --repeats 0", "repeats"),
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
    start = "from gcgpu import _cli; from gcgpu._terminal import progress; "
    start += "progress.SECONDS_BETWEEN_FRAMES = 0; _cli.main()"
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


@pytest.fixture
def few_fields(monkeypatch):
    codes = [LocalizedCode(16, 4, 3, generator="vandermonde")]
    monkeypatch.setattr("gcgpu._bench.doctor.sample_codes", lambda *_: codes)
    monkeypatch.setattr("gcgpu._bench.doctor.GPU_BATCH_CODES", codes)


def test_doctor_shows_no_paths(cli, few_fields):
    """The tutorial runs it on every field."""
    report = cli("doctor").out
    assert "cpu portable: ok (1 codes)" in report
    assert "CUDA: " in report
    assert str(ROOT) not in report


def test_doctor_fails_only_on_a_mismatch(cli, cuda, few_fields, monkeypatch):
    text_of = modules.text_of
    monkeypatch.setattr("gcgpu._bench.machine.device_count", lambda: min(device_count(), 1))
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


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_no_python(cli, command):
    text = cli(f"{command} -h").out
    assert not re.search(r"<\w|\.\.\.[\]}]\.\.\.|None|\\\[", text)
    assert "-h, --help" in text


def test_miscorrections_are_unknown_without_the_messages(cli):
    cli("generate -k 64 --words 50 -o with.h5")
    cli("generate -k 64 --words 50 --seed 1 --no-sent -o without.h5")
    assert gcgpu.decode_file("with.h5").to_dict()["miscorrections"] == 0
    for files in (["without.h5"], ["with.h5", "without.h5"]):
        stats = gcgpu.decode_file(files)
        row = stats.to_dict()
        assert (stats.miscorrections, row["miscorrections"], row["error_rate"]) == (0, None, None)
        assert ("unknown miscorrections" in repr(stats), "error" in repr(stats)) == (True, False)
