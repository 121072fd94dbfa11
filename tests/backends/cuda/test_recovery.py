"""Busy, full, absent and broken GPUs."""

import contextlib
import os
import warnings

import numpy as np
import pytest
from helpers import assert_matches_cpu, own_channel, received_words, run_python, short_name

import gcgpu
from gcgpu import LocalizedCode, UnrestrictedCode
from gcgpu._backends.cuda import device, modules, transfer
from gcgpu._base.cuda import import_cupy

CODE = LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
OUT_OF_MEMORY, OLD_DRIVER, TAKEN, NO_DEVICE = 2, 35, 46, 100


@pytest.fixture
def always_try_gpu(monkeypatch):
    monkeypatch.setattr("gcgpu._backends.LEAST_GPU_STEPS", 0)
    monkeypatch.setattr("gcgpu._backends._LEAST_THREADED_STEPS", 0)
    monkeypatch.setattr("gcgpu._backends._warned", set())


@pytest.fixture
def nothing_loaded(monkeypatch):
    monkeypatch.setattr(device, "_gpus", {})


def calls(machine, name):
    return [call for call in machine.log if call.name == name]


def test_choosing_a_device_leaves_the_current_one(machine):
    words, cupy = received_words(CODE, 20), import_cupy()
    with machine.failing("cudaSetDevice", TAKEN, when=lambda number: number == 0):
        assert_matches_cpu(CODE, words, backend="cuda:1")
    assert {call.device for call in calls(machine, "cuLaunchKernel")} == {1}
    assert cupy.cuda.runtime.getDevice() == 0
    with cupy.cuda.Device(1):
        on_second = words.to_device()
    assert assert_matches_cpu(CODE, on_second).messages.data.device.id == 1
    assert cupy.cuda.runtime.getDevice() == 0
    with pytest.raises(ValueError, match="on GPU 1"):
        CODE.decode(on_second, backend="cuda:0")
    with pytest.raises(RuntimeError, match="no GPU 2; use cuda:0 to cuda:1"):
        CODE.decode(words, backend="cuda:2")


@pytest.mark.parametrize("status", [TAKEN, OUT_OF_MEMORY])
def test_auto_uses_the_cpu_while_the_gpu_is_taken(machine, always_try_gpu, status):
    words = received_words(CODE, 20)
    with contextlib.ExitStack() as stack:
        for name in ("cudaSetDevice", "cudaMalloc", "cudaMemGetInfo", "cudaStreamSynchronize"):
            stack.enter_context(machine.failing(name, status))
        with pytest.warns(RuntimeWarning, match="using the CPU"):
            assert assert_matches_cpu(CODE, words).backend == "cpu"
        assert gcgpu.simulate(CODE, CHANNEL, 10, 1).backend == "cpu"
        with pytest.raises(RuntimeError, match=r"GPU 0 (cannot be used|has too little)"):
            CODE.decode(words, backend="cuda")
    assert assert_matches_cpu(CODE, words).backend == "cuda"


@pytest.mark.parametrize("call", ["cuModuleLoadData", "cuModuleGetFunction"])
def test_a_module_without_room_is_loaded_later(machine, nothing_loaded, call):
    words = received_words(CODE, 20)
    import_cupy().clear_memo()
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
    monkeypatch.setattr(transfer, "CHUNK_BYTES", 9000)
    monkeypatch.setattr(transfer, "_BYTES_WORTH_A_THREAD", 500)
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
    assert third < later.index(("cudaStreamSynchronize", streams[0]))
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


def test_auto_keeps_small_host_batches_on_the_cpu(machine, always_try_gpu, monkeypatch):
    monkeypatch.setattr("gcgpu._backends.LEAST_GPU_STEPS", 100 * CODE.n)
    assert CODE.decode(received_words(CODE, 99)).backend == "cpu"
    assert not machine.log
    assert CODE.decode(received_words(CODE, 100)).backend == "cuda"


@pytest.mark.parametrize(
    ("status", "cause"), [(OLD_DRIVER, "the driver"), (NO_DEVICE, "nvidia-smi")]
)
def test_without_a_device_auto_is_silent_and_cuda_says_why(machine, always_try_gpu, status, cause):
    with machine.failing("cudaGetDeviceCount", status):
        with warnings.catch_warnings(action="error"):
            assert CODE.decode("01").backend == "cpu"
        with pytest.raises(RuntimeError, match=cause):
            CODE.decode("01", backend="cuda")


def test_any_error_on_importing_cupy_leaves_the_cpu(tmp_path):
    pytest.importorskip("cupy")
    (tmp_path / "file").touch()
    program = """
import gcgpu, gcgpu._diagnose.machine as machine
print(gcgpu.simulate(gcgpu.LocalizedCode(1024), gcgpu.BurstChannel(3), 3e5, 1).backend)
print(machine.describe_machine()["cuda"])
"""
    done = run_python(program, env=os.environ | {"CUPY_CACHE_DIR": f"{tmp_path}/file/cache"})
    assert done.stdout.startswith("cpu\n")
    assert "set CUPY_CACHE_DIR" in done.stdout


@pytest.mark.parametrize(
    ("file", "right", "wrong", "cause"),
    [
        ("spread/decode.cu", "struct Finding", "strukt Finding", "did not compile"),
        (
            "spread/decode.cu",
            "carry ^ through ^ mine",
            "carry ^ through",
            "failed its known-answer",
        ),
        ("spread/encode.cu", "{code, parities}", "{code, parities ^ parities}", "failed"),
        ("traffic.cu", "0xD2511F53", "0xD2511F57", "failed"),
        ("lanes/simulate.cu", "0xD2511F53", "0xD2511F57", "failed"),
    ],
)
def test_a_broken_kernel_is_never_used(
    cuda, nothing_loaded, always_try_gpu, monkeypatch, file, right, wrong, cause
):
    code, text_of = LocalizedCode(16, 4, 3, generator="vandermonde"), modules.text_of
    monkeypatch.setattr(
        modules, "text_of", lambda name: text_of(name).replace(right, wrong, -int(name == file))
    )
    job = code, own_channel(code), 10**5 if "lanes" in file else 50, 1
    with pytest.warns(RuntimeWarning, match=f"{file} {cause}") as caught:
        runs = [gcgpu.simulate(*job) for _ in range(2)]
    assert len(caught) == 1
    assert [(run, run.backend) for run in runs] == [
        (gcgpu.simulate(*job, backend="cpu"), "cpu")
    ] * 2
    with pytest.raises(RuntimeError, match=cause):
        gcgpu.simulate(*job, backend="cuda")


def test_the_stand_in_catches_a_stray_access(machine, exact_bounds):
    cupy = import_cupy()
    source = 'extern "C" __global__ void stray(int* out) { out[threadIdx.x] = 1; }'
    array = cupy.empty(31, np.int32)
    cupy.RawKernel(source, "stray")((1,), (32,), (array,))
    with pytest.raises(RuntimeError, match="IllegalAddress"):
        cupy.cuda.Device().synchronize()
    assert "out-of-bounds" in machine.faults.pop()
