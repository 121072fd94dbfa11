"""Busy, full, absent and broken GPUs."""

import contextlib
import multiprocessing
import os
import re
import subprocess
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pytest
from cuda_standin.machine import LIMITS
from helpers import ROOT, assert_matches_cpu, own_channel, received_words, run_python, short_name

import gcgpu
from gcgpu import LocalizedCode, UnrestrictedCode
from gcgpu._gpu import compiling, device, modules
from gcgpu._system import bus
from gcgpu._system.cuda import import_cupy

CODE = LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
OUT_OF_MEMORY, OLD_DRIVER, TAKEN, NO_DEVICE = 2, 35, 46, 100


@pytest.fixture
def nothing_loaded(monkeypatch):
    monkeypatch.setattr(device, "_gpus", {})
    monkeypatch.setattr(compiling, "_images", {})


def calls(machine, name):
    return [call for call in machine.log if call.name == name]


def test_choosing_a_device_leaves_the_current_one(machine):
    words, cupy = received_words(CODE, 20), import_cupy()
    with machine.failing("cudaSetDevice", TAKEN, when=lambda number: number == 0):
        assert_matches_cpu(CODE, words, backend="cuda:1")
    assert {call.device for call in calls(machine, "cuLaunchKernel")} == {1}
    assert cupy.cuda.runtime.getDevice() == 0
    assert not [c for c in machine.log if c.device == 0 and re.search("Event|Stream", c.name)]
    with cupy.cuda.Device(1):
        on_second = words.to_device()
    assert assert_matches_cpu(CODE, on_second).messages.data.device.id == 1
    assert cupy.cuda.runtime.getDevice() == 0
    with pytest.raises(ValueError, match="on GPU 1"):
        CODE.decode(on_second, backend="cuda:0")
    with pytest.raises(RuntimeError, match="no GPU 4; use cuda:0 to cuda:3"):
        CODE.decode(words, backend="cuda:4")


@pytest.mark.parametrize("status", [TAKEN, OUT_OF_MEMORY])
def test_auto_uses_the_cpu_while_the_gpu_is_taken(machine, eager_auto, status):
    words = received_words(CODE, 20)
    with contextlib.ExitStack() as stack:
        for name in ("cudaSetDevice", "cudaMalloc", "cudaMemGetInfo", "cudaStreamSynchronize"):
            stack.enter_context(machine.failing(name, status))
        with pytest.warns(RuntimeWarning, match="using the CPU"):
            assert assert_matches_cpu(CODE, words).backend == "cpu"
        assert gcgpu.simulate(CODE, CHANNEL, 10, 1).backend == "cpu"
        with pytest.raises(RuntimeError, match=r"GPU 0 (cannot be used|has too little)"):
            CODE.decode(words, backend="cuda")
    assert gcgpu.simulate(CODE, CHANNEL, 10, 1).backend == "cpu+cuda"


@pytest.mark.parametrize("call", ["cuModuleLoadData", "cuModuleGetFunction"])
def test_a_module_without_room_is_loaded_later(machine, nothing_loaded, call):
    words = received_words(CODE, 20)
    with machine.failing(call, OUT_OF_MEMORY), pytest.raises(MemoryError, match="too little free"):
        CODE.decode(words, backend="cuda")
    assert_matches_cpu(CODE, words, backend="cuda")


def test_a_device_batch_without_room_for_its_result(machine, exact_bounds):
    words = received_words(CODE, 20).to_device()
    with machine.failing("cudaMalloc", OUT_OF_MEMORY):
        for call in (CODE.decode, lambda batch: CHANNEL.transmit(batch, 1), gcgpu.Words.to_bits):
            with pytest.raises(MemoryError, match="pass fewer words"):
                call(words)


def test_host_batches_go_in_chunks_on_several_streams(machine, monkeypatch):
    monkeypatch.setattr(bus, "MOST_CHUNK_BYTES", 4500)
    words = received_words(CODE, 1000)
    CODE.decode(words, backend="cuda")
    machine.log.clear()
    assert_matches_cpu(CODE, words, backend="cuda")
    streams = [call.arguments[8] for call in calls(machine, "cuLaunchKernel")]
    assert (len(streams), len(set(streams))) == (5, 3)
    # The third chunk is under way before the first is waited for.
    steps = [
        (c.name, c.arguments[8 if "Launch" in c.name else 0]) for c in machine.log if c.arguments
    ]
    later = steps[steps.index(("cuLaunchKernel", streams[0])) :]
    third = later.index(("cuLaunchKernel", streams[2]))
    assert third < [name for name, _ in later].index("cudaEventSynchronize")
    assert CHANNEL.transmit(words, 5, backend="cuda") == CHANNEL.transmit(words, 5, backend="cpu")


def test_a_missing_wait_in_the_backend_would_show(machine, monkeypatch):
    expected = CODE.decode(received_words(CODE, 50, 1), backend="cuda")
    with monkeypatch.context() as patch:
        patch.setattr("cuda_standin.streams.wait_for", lambda work: None)
        hasty = CODE.decode(received_words(CODE, 50, 2), backend="cuda")
    assert hasty.messages != CODE.decode(received_words(CODE, 50, 2)).messages != expected.messages


@pytest.mark.parametrize("code", [CODE, UnrestrictedCode(64, 2, 3)], ids=short_name)
def test_running_out_of_memory_halves_the_chunk(machine, exact_bounds, code):
    words, channel = received_words(code, 100), gcgpu.UnrestrictedChannel(2)
    gcgpu.simulate(code, channel, 100, 6, backend="cuda")
    code.decode(words, backend="cuda")
    with machine.failing("cudaMalloc", OUT_OF_MEMORY, when=lambda _, size: size > 1200):
        assert_matches_cpu(code, words, backend="cuda")
        runs = [gcgpu.simulate(code, channel, 100, 6, backend=name) for name in ("cuda", "cpu")]
    assert runs[0] == runs[1]
    assert any(call.status for call in calls(machine, "cudaMalloc"))


def test_running_out_of_pinned_memory_halves_the_chunk(machine):
    import_cupy().get_default_pinned_memory_pool().free_all_blocks()
    with machine.failing("cudaHostAlloc", OUT_OF_MEMORY, when=lambda _, size, __: size > 4096):
        assert_matches_cpu(CODE, received_words(CODE, 3000), backend="cuda")
    assert any(call.status for call in calls(machine, "cudaHostAlloc"))


@pytest.mark.parametrize(
    ("status", "cause"), [(OLD_DRIVER, "no NVIDIA driver"), (NO_DEVICE, "nvidia-smi")]
)
def test_without_a_device_auto_is_silent_and_cuda_says_why(
    machine, nothing_loaded, eager_auto, status, cause
):
    no_driver = machine.failing("cudaDriverGetVersion", status, when=lambda _: status == OLD_DRIVER)
    with machine.failing("cudaGetDeviceCount", status), no_driver:
        with warnings.catch_warnings(action="error"):
            assert CODE.decode(received_words(CODE, 20)).backend == "cpu"
        for backend in ("cuda", "cuda:all"):
            with pytest.raises(RuntimeError, match=cause):
                CODE.decode("01", backend=backend)


def test_auto_warns_of_a_driver_that_is_too_old(machine, nothing_loaded, eager_auto):
    words = received_words(CODE, 20)
    with machine.failing("cudaGetDeviceCount", OLD_DRIVER), pytest.warns(match="too old"):
        assert CODE.decode(words).backend == "cpu"


def test_auto_warns_if_cupy_has_no_place_for_its_cache(tmp_path):
    pytest.importorskip("cupy")
    (tmp_path / "file").touch()
    program = """
import sys, warnings, gcgpu
from gcgpu._backends import opening
opening.expected_seconds = lambda work: 0
with warnings.catch_warnings(record=True) as caught:
    leave_once_told = lambda stats: caught and sys.exit(f"{stats.backend}: {caught[0].message}")
    code, channel = gcgpu.LocalizedCode(1024), gcgpu.BurstChannel(3)
    gcgpu.simulate(code, channel, 1e12, 1, max_seconds=60, progress=leave_once_told)
"""
    done = run_python(program, env=os.environ | {"CUPY_CACHE_DIR": f"{tmp_path}/file/cache"})
    assert re.match("cpu: gcgpu is using the CPU.*set CUPY_CACHE_DIR", done.stderr)


def test_an_interrupt_leaves_no_copy_in_flight(machine, monkeypatch):
    monkeypatch.setattr(bus, "MOST_CHUNK_BYTES", 1000)
    words, finish = received_words(CODE, 300), bus.Stage.finish
    CODE.decode(words, backend="cuda")

    def interrupted(stage):
        if stage._done:
            assert machine.queued_work() > 0
            raise KeyboardInterrupt
        finish(stage)

    with mock.patch.object(bus.Stage, "finish", interrupted), pytest.raises(KeyboardInterrupt):
        CODE.decode(words, backend="cuda")
    assert machine.queued_work() == 0
    assert_matches_cpu(CODE, words, backend="cuda")


def test_memory_that_the_user_registered_is_not_copied_first(machine):
    words, runtime = received_words(CODE, 300), import_cupy().cuda.runtime
    CODE.decode(words, backend="cuda")
    for is_whole in (False, True):
        runtime.hostRegister(address := words.data.ctypes.data, words.data.nbytes - 1 + is_whole, 0)
        machine.log.clear()
        assert_matches_cpu(CODE, words, backend="cuda")
        runtime.hostUnregister(address)
        sources = [call.arguments[1] for call in calls(machine, "cudaMemcpyAsync")]
        assert (address in sources) == is_whole


def test_memory_that_was_pinned_in_pieces(machine):
    words, runtime = received_words(CODE, 300), import_cupy().cuda.runtime
    out = CODE.decode(received_words(CODE, 300, seed=2))
    with contextlib.ExitStack() as stack:
        for half in (*np.split(words.data, 2), *np.split(out.messages.data, 2)):
            runtime.hostRegister(half.ctypes.data, half.nbytes, 0)
            stack.callback(runtime.hostUnregister, half.ctypes.data)
        assert CODE.decode(words, backend="cuda", out=out).messages == CODE.decode(words).messages
        assert words.to_device() == words
    assert any(call.status for call in calls(machine, "cudaMemcpyAsync"))


@pytest.mark.parametrize(
    ("file", "right", "wrong", "cause"),
    [
        ("lanes/simulate.cu", "struct Verdict", "strukt Verdict", "did not compile"),
        ("lanes/simulate.cu", "fits_above_ = fitting_ & 1", "fitting_ = 0", "failed its known"),
        ("lanes/simulate.cu", "0xD2511F53", "0xD2511F57", "failed"),
    ],
)
def test_a_broken_kernel_is_never_used(
    cuda, nothing_loaded, eager_auto, monkeypatch, file, right, wrong, cause
):
    code, text_of = LocalizedCode(16, 4, 3, generator="vandermonde"), modules.text_of
    monkeypatch.setattr(modules, "text_of", lambda files: text_of(files).replace(right, wrong))
    job = code, own_channel(code), 1000, 1
    with pytest.warns(RuntimeWarning, match=f"{file} {cause}") as caught:
        runs = [gcgpu.simulate(*job) for _ in range(2)]
    assert len(caught) == 1
    assert [(run, run.backend) for run in runs] == [
        (gcgpu.simulate(*job, backend="cpu"), "cpu")
    ] * 2
    with pytest.raises(RuntimeError, match=cause):
        gcgpu.simulate(*job, backend="cuda")


@pytest.mark.parametrize(
    ("code", "call", "right", "wrong"),
    [
        (CODE, "encode", "{code, parities}", "{code, Parities{}}"),
        (CODE, "transmit", "0xD2511F53", "0xD2511F57"),
        (CODE, "decode", "base += i64(gridDim.x) * in_block", "base += count"),
        (CODE, "decode", "(is_wrong || status != ok)", "(status != ok)"),
        (LocalizedCode(1300, 12), "decode", "__syncthreads();  // other warps", "// other warps"),
        (CODE, "decode", "(skew_of(rows.data) + u32", "(u32"),
        (CODE, "encode", "(is_real)) / word_lanes", "(is_real)) & 32"),
    ],
    ids=[
        "parities",
        "draws",
        "looping grid",
        "counting",
        "barrier between tables",
        "odd addresses",
        "last warp",
    ],
)
@pytest.mark.slow
def test_the_known_answer_check_finds_planted_faults(
    machine, nothing_loaded, monkeypatch, code, call, right, wrong
):
    machine.settings.races = False  # a card has no such check
    text_of = modules.text_of
    monkeypatch.setattr(modules, "text_of", lambda files: text_of(files).replace(right, wrong))
    device.open_gpu(None).shared_bytes_per_block = 46 * 1024
    words = gcgpu.Words.random(3, code.k, 1)
    job = partial(CHANNEL.transmit, seed=1) if call == "transmit" else getattr(code, call)
    with pytest.raises(RuntimeError, match="failed its known-answer check"):
        job(words, backend="cuda")


def test_a_card_that_cuda_13_dropped_is_sent_to_cuda_12(machine, nothing_loaded, monkeypatch):
    monkeypatch.setattr(machine.settings, "capability", (7, 0))
    monkeypatch.setitem(LIMITS, (7, 0), LIMITS[7, 5])
    with pytest.raises(RuntimeError, match=r"sm_70.*\[cuda12\]"):
        CODE.decode("01", backend="cuda")


@pytest.mark.parametrize(("cards", "extra"), [("7.0", 12), ("8.0 6.1", 12), ("7.5 12.0", 13)])
def test_make_picks_the_extra_that_can_compile_for_the_cards(tmp_path, cards, extra):
    answers = f'if [ $# = 0 ]; then echo "CUDA Version: 13.0"; else printf "%s\\n" {cards}; fi'
    (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\n{answers}\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    plan = subprocess.check_output(["make", "-nB", "demo"], cwd=ROOT, env=environment, text=True)
    assert f"cuda{extra}" in plan


def test_a_forked_child_is_told_about_spawn(machine):
    def child():
        with machine.failing("cudaGetDevice", 3), pytest.raises(RuntimeError, match="spawn"):
            CODE.decode("01", backend="cuda")

    CODE.decode("01", backend="cuda")
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join(300)
    process.kill()
    assert process.exitcode == 0


@pytest.mark.parametrize("left_behind", ["cupy/cuda/stale.pyc", "cupy/__init__.py"])
def test_what_is_left_of_an_uninstalled_cupy_leaves_the_cpu(tmp_path, left_behind):
    (tmp_path / left_behind).parent.mkdir(parents=True)
    (tmp_path / left_behind).touch()
    program = f"""
import importlib.machinery, sys, gcgpu
sys.meta_path.insert(0, type("Finder", (), dict(find_spec=lambda name, *_: name == "cupy"
    and importlib.machinery.PathFinder.find_spec(name, [{str(tmp_path)!r}]) or None)))
from gcgpu._backends import opening
opening.expected_seconds = lambda work: 0
code = gcgpu.LocalizedCode(1024)
print(gcgpu.simulate(code, gcgpu.BurstChannel(3), 1e12, 1, max_seconds=1).backend)
code.decode("01", backend="cuda")
"""
    done = run_python(program)
    assert done.stdout == "cpu\n"
    assert "CuPy cannot be imported" in done.stderr.splitlines()[-1]
