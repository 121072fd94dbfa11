"""Threads, and leaving the caller's process as it was."""

import galois
import pytest
from helpers import run_python

from gcgpu import LocalizedCode
from gcgpu._system import native


@pytest.mark.parametrize(
    ("own", "shared", "threads"),
    [("", "", 8), ("3", "2", 3), ("", "2,1", 2), ("99", "", 8), ("", "many", 8), ("", "0", 8)],
)
def test_the_environment_caps_the_threads(monkeypatch, own, shared, threads):
    monkeypatch.setattr(native, "available_cores", lambda: 8)
    monkeypatch.setenv("GCGPU_THREADS", own)
    monkeypatch.setenv("OMP_NUM_THREADS", shared)
    assert native.default_threads() == threads


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/elsewhere", {"cpu.max": "50000 100000"}, 1),
        (
            "4:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "20", "cpu,cpuacct/cpu.cfs_period_us": "10"},
            2,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 8),
    ],
)
def test_a_cgroups_quota_caps_the_cores(tmp_path, monkeypatch, membership, files, cores):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(native, "CGROUPS", tmp_path)
    monkeypatch.setattr(native, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8))
    assert native.available_cores() == cores


@pytest.mark.parametrize("words", [10, 10**5])
def test_python_exits_while_a_daemon_thread_decodes(words):
    program = f"""
import gcgpu, itertools, threading, time
code = gcgpu.UnrestrictedCode(1024, 3)
words = gcgpu.UnrestrictedChannel(3).transmit(code.encode(gcgpu.Words.random({words}, 1024, 1)), 1)
def decode():
    while True:
        code.decode(words, backend="cpu")
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)
slow = Slow()
threading.Thread(target=decode, daemon=True).start()
time.sleep(0.1)
"""
    done = run_python(program)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_callers_galois_field_is_left_alone():
    field, code = galois.GF(2**6, compile="jit-lookup"), LocalizedCode(64)
    code.explain(code.encode("01" * 32, backend="reference").to_strings()[0][1:])
    assert field.ufunc_mode == "jit-lookup"
