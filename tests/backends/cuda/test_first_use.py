"""Compiling: on which threads, and who waits for it."""

import os
import pty
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest
from helpers import ROOT, own_channel, run_python

import gcgpu
from gcgpu._gpu import compiling, device, kernel_cache, modules

CODE = gcgpu.LocalizedCode(128, 7, 3)
ON_THE_STAND_IN = f"""
import sys, threading, time
sys.path.insert(0, {str(ROOT / "tests")!r})
import cuda_standin, gcgpu
cuda_standin.start()
code, channel = gcgpu.LocalizedCode(128, 7, 3), gcgpu.LocalizedChannel(7, 7)
"""
# The real NVRTC, on a source that takes it minutes.
COMPILES_FOR_LONG = """
from gcgpu._gpu import modules
text_of = modules.text_of
modules.text_of = lambda files: text_of(files) + "".join(
    f"__global__ void k{i}(float* x) {{ x[0] = sinf(x[{i}]) / tanf(x[1]); }}" for i in range(30000)
)
"""


def compiler_of(program):
    """Wait until the program's compiler is inside NVRTC."""
    while program.poll() is None:
        for child in psutil.Process(program.pid).children():
            with suppress(psutil.Error):
                if "nvrtc" in "".join(child.cmdline()[-1:]) and child.cpu_times().user > 1:
                    return child
        time.sleep(0.05)
    pytest.fail("the program ended without compiling")


@pytest.fixture
def slow_compiler(machine, monkeypatch):
    """Returns how many modules were being compiled as each began."""
    monkeypatch.setattr(device, "_gpus", {})
    monkeypatch.setattr(compiling, "_images", {})
    monkeypatch.setattr(compiling, "default_threads", lambda: 4)
    image_of, busy, seen = compiling._image_of, set(), []

    def slowly(module, capability):
        busy.add(threading.get_ident())
        seen.append(len(busy))
        time.sleep(1.2)
        busy.discard(threading.get_ident())
        return image_of(module, capability)

    monkeypatch.setattr(compiling, "_image_of", slowly)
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


def test_cards_of_one_kind_share_a_compile(slow_compiler):
    gcgpu.simulate(CODE, own_channel(CODE), 200, 1, backend="cuda:all")
    assert (len(slow_compiler), len(device._gpus)) == (1, 4)


def test_the_cache_is_used_unless_it_is_damaged(machine, monkeypatch, tmp_path):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    module, compiled = modules.Module.of("count.cu", counting_lanes=8), []
    in_child = compiling._compile_in_child
    monkeypatch.setattr(compiling, "_compile_in_child", lambda r: compiled.append(r) or in_child(r))
    image = compiling._image_of(module, 80)
    assert (compiling._image_of(module, 80), len(compiled)) == (image, 1)
    (kept,) = (tmp_path / "gcgpu").iterdir()
    kept.write_bytes(kept.read_bytes()[:-9])
    assert (compiling._image_of(module, 80), len(compiled)) == (image, 2)
    assert b"sm_86" in compiling._image_of(module, 86)
    monkeypatch.setenv("CUPY_CACHE_DIR", str(kept / "nowhere"))
    kernel_cache.write("key", image)
    assert kernel_cache.read("key") is None


@pytest.mark.parametrize("executable", ["", "/bin/false", "/no/such/python"])
def test_without_a_python_to_start_it_compiles_in_this_process(
    machine, monkeypatch, tmp_path, executable
):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "executable", executable)
    module = modules.Module.of("count.cu", counting_lanes=8)
    assert b"count_failures" in compiling._image_of(module, 80)


def test_auto_opens_the_current_gpu_without_holding_up_the_job(machine):
    """CuPy's calls hold Python's lock, and its own kernels would be compiled in this process."""
    program = """
from cuda_standin.machine import current
cuda_standin.settings.devices, current.device = 3, 1  # as PyTorch would, before CuPy is there
def leave_once_shared(stats):
    if stats.backend != "cpu":
        compiler = sys.modules["cupy"].cuda.compiler
        print(stats.backend, cuda_standin.contexts, compiler._empty_file_preprocess_cache)
        sys.exit()
gcgpu.simulate(code, channel, 10**12, 1, threads=1, max_seconds=200, progress=leave_once_shared)
"""
    done = run_python(ON_THE_STAND_IN + program)
    assert (done.stdout, done.returncode) == ("cpu+cuda {1: 'cuDevicePrimaryCtxRetain'} {}\n", 0)


def test_a_program_may_end_while_auto_compiles(machine):
    program = """
threading.Thread(target=sys.stdin.read, daemon=True, name="waiting").start()
def leave_when_told(stats):
    if "waiting" not in str(threading.enumerate()):
        sys.exit(7)
    time.sleep(0.3)
gcgpu.simulate(code, channel, 10**12, 1, threads=1, progress=leave_when_told)
"""
    command = [sys.executable, "-c", ON_THE_STAND_IN + COMPILES_FOR_LONG + program]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as child:
        compiler = compiler_of(child)
        child.stdin.close()
        assert child.wait(60) == 7
    assert not compiler.is_running()


@pytest.mark.parametrize("backend_name", ["cuda", "cuda:all"])
def test_a_terminal_is_told_and_ctrl_c_does_not_wait(machine, backend_name):
    program = ON_THE_STAND_IN + COMPILES_FOR_LONG + f'code.decode("01", backend="{backend_name}")'
    screen, terminal = pty.openpty()
    child = subprocess.Popen([sys.executable, "-c", program], stderr=terminal)
    os.close(terminal)
    try:
        compiler = compiler_of(child)
        assert b"compiling GPU kernels" in os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT
        assert not compiler.is_running()
    finally:
        os.close(screen)
