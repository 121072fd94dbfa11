"""Pipes, descriptors and signals, as shells and containers set them up."""

import os
import signal
import subprocess
import time

import pytest
from helpers import COMMAND, files_limited_to, read_strings, run_python, wait_for

from gcgpu import Words

UNBUFFERED = os.environ | {"PYTHONUNBUFFERED": "1"}
GENERATE = [*COMMAND, "generate", "-k", "128", "--backend", "cpu", "--words"]


@pytest.mark.parametrize("command", [[*GENERATE, "1000"], [*COMMAND, "design", "-k", "1024"]])
def test_a_short_write_is_an_error(tmp_path, command):
    with open(tmp_path / "out", "w") as out:
        done = subprocess.run(
            command,
            stdout=out,
            stderr=subprocess.PIPE,
            **files_limited_to(300),
        )
    assert (done.returncode, b"File too large" in done.stderr) == (2, True)


@pytest.mark.parametrize("is_blocking", [True, False])
def test_stopping_and_continuing_in_a_pipe_loses_nothing(is_blocking):
    reading, writing = os.pipe()
    os.set_blocking(writing, is_blocking)
    child = subprocess.Popen([*GENERATE, "20000"], stdout=writing, env=UNBUFFERED)
    os.close(writing)
    with open(reading, "rb") as pipe:
        start = pipe.read(100)
        for how in (signal.SIGSTOP, signal.SIGCONT):
            child.send_signal(how)
            time.sleep(0.1)
        assert (start + pipe.read()).count(b"\n") == 20000
    assert child.wait() == 0


def test_a_pause_on_non_blocking_input_is_not_its_end():
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    command = [*COMMAND, "encode", "-k", "16"]
    child = subprocess.Popen(command, stdin=reading, stdout=subprocess.PIPE)
    with open(writing, "wb", buffering=0) as pipe:
        for _ in range(2):
            pipe.write(b"01" * 8 + b"\n")
            assert child.stdout.readline().startswith(b"01" * 8)
            time.sleep(0.1)
    assert child.wait() == 0


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_a_named_descriptor_is_appended_to(cli, name):
    with open("log", "a") as log:
        print("earlier", file=log, flush=True)
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        cli(f"generate -k 16 --words 3 -o {name.format(log.fileno())}")
    with open("log") as log:
        assert (log.readline(), len(log.readlines())) == ("earlier\n", 3)


def test_an_empty_gzip_file_is_not_a_file_of_no_words(tmp_path):
    (tmp_path / "a.txt.gz").touch()
    with pytest.raises(ValueError, match="truncated"):
        read_strings(tmp_path / "a.txt.gz")


def test_reading_with_very_many_files_open(tmp_path):
    (tmp_path / "a.txt").write_text("0110\n")
    program = f"""
import gcgpu, os, resource
resource.setrlimit(resource.RLIMIT_NOFILE, (1200, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
held = [os.dup(0) for _ in range(1100)]
print(list(gcgpu.read_words("{tmp_path}/a.txt")))
"""
    assert (
        run_python(program, stdin=subprocess.DEVNULL).stdout == f"{[Words.from_strings('0110')]}\n"
    )


def test_a_hangup_is_ignored_under_nohup(tmp_path):
    child = subprocess.Popen(
        [*GENERATE, "1e10", "-o", tmp_path / "out.h5"],
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    )
    wait_for(lambda: list(tmp_path.iterdir()))
    child.send_signal(signal.SIGHUP)
    time.sleep(0.2)
    child.terminate()
    assert child.wait() == 128 + signal.SIGTERM
