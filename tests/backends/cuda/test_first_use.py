"""Compiling: on which threads, and who waits for it."""

import os
import pty
import signal
import subprocess
import sys
import threading
import time

import pytest
from helpers import ROOT, own_channel, run_python

import gcgpu
from gcgpu._backends.cuda import compiling, device

CODE = gcgpu.LocalizedCode(128, 7, 3)
ON_THE_STAND_IN = f"""
import sys, threading, time
sys.path.insert(0, {str(ROOT / "tests")!r})
import cuda_standin, gcgpu
cuda_standin.start()
code, channel = gcgpu.LocalizedCode(128, 7, 3), gcgpu.LocalizedChannel(7, 7)
"""
NEVER_COMPILES = """
from gcgpu._backends.cuda.compiling import Compiler
has_started = threading.Event()
Compiler._compile = lambda *_: (print("started", flush=True), has_started.set(), time.sleep(600))
"""


@pytest.fixture
def slow_compiler(machine, monkeypatch):
    """Returns how many modules were being compiled as each began."""
    monkeypatch.setattr(device, "_gpus", {})
    monkeypatch.setattr(compiling, "default_threads", lambda: 4)
    compile_module, busy, seen = compiling.Compiler._compile, set(), []

    def slowly(self, module):
        busy.add(threading.get_ident())
        seen.append(len(busy))
        time.sleep(1.2)
        busy.discard(threading.get_ident())
        return compile_module(self, module)

    monkeypatch.setattr(compiling.Compiler, "_compile", slowly)
    return seen


def test_a_sweep_compiles_ahead_on_several_threads(slow_compiler):
    codes = CODE, gcgpu.LocalizedCode(16, 4, 3, generator="vandermonde")
    results = gcgpu.sweep(codes, own_channel, 100, 1, check=["exact", "paper"], backend="cuda")
    assert slow_compiler == [1, 2]
    assert results == gcgpu.sweep(codes, own_channel, 100, 1, check=["exact", "paper"])


def test_compiling_is_not_taken_for_slowness(slow_compiler, monkeypatch):
    monkeypatch.setattr("gcgpu._campaign.simulation.FIRST_STEPS", 50 * CODE._steps)
    steps = []
    gcgpu.simulate(CODE, own_channel(CODE), 200, 1, backend="cuda", progress=steps.append)
    assert [step.words for step in steps] == [50, 200]


def test_threads_may_make_their_first_call_together(machine):
    program = """
from concurrent.futures import ThreadPoolExecutor
word = code.encode("0" * 128)
print(set(ThreadPoolExecutor(4).map(lambda _: code.decode(word, backend="cuda").backend, range(4))))
"""
    assert run_python(ON_THE_STAND_IN + program).stdout == "{'cuda'}\n"


def test_exit_does_not_wait_for_a_compile(machine):
    program = """
gcgpu._backends.opening.expected_seconds = lambda work: 0
def leave_once_compiling(stats):
    if has_started.is_set():
        print(stats.backend)
        sys.exit()
gcgpu.simulate(code, channel, 10**12, 1, progress=leave_once_compiling)
"""
    done = run_python(ON_THE_STAND_IN + NEVER_COMPILES + program)
    assert (done.stdout, done.returncode) == ("started\ncpu\n", 0)


def test_a_terminal_is_told_and_ctrl_c_does_not_wait(machine):
    program = ON_THE_STAND_IN + NEVER_COMPILES + 'code.decode("01", backend="cuda")'
    screen, terminal = pty.openpty()
    child = subprocess.Popen([sys.executable, "-c", program], stderr=terminal)
    os.close(terminal)
    try:
        assert b"compiling GPU kernels" in os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT
    finally:
        child.kill()
        os.close(screen)
