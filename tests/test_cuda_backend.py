"""Device arrays, chunking, recovery and fallback."""

import warnings

import numpy as np
import pytest
from harness import build, cupy
from harness.machine import ORDERS, Stream
from helpers import assert_same_result, own_channel, received_words, run_python, short_name

import gcgpu
from gcgpu import LocalizedCode, MultiWindowCode, UnrestrictedCode, Words
from gcgpu._arrays import import_cupy, is_on_device
from gcgpu._backends.cuda import launch, transfer
from gcgpu._backends.samples import sample_received

CODE = LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
SEARCHED = UnrestrictedCode(64, 2, 3)
ONE_OF_EACH_KERNEL = [LocalizedCode(1024), LocalizedCode(101, 17, 3), MultiWindowCode(40, 2, 3, 7)]


def assert_matches_cpu(code, words, **options):
    result = code.decode(words, **options)
    assert_same_result(result, code.decode(words.to_host(), **options | {"backend": "cpu"}))
    return result


def exercise(code, count=13):
    """Every kernel that serves the code."""
    channel = own_channel(code)
    for check in ("exact", "paper"):
        assert_matches_cpu(
            code, sample_received(code._shape, count, 3), backend="cuda", check=check
        )
    counts = [gcgpu.simulate(code, channel, count, 4, backend=name) for name in ("cuda", "cpu")]
    assert counts[0] == counts[1]


@pytest.fixture
def always_try_gpu(monkeypatch):
    monkeypatch.setattr("gcgpu._backends.LEAST_GPU_STEPS", 0)
    monkeypatch.setattr("gcgpu._backends._warned", set())


@pytest.mark.parametrize("count", [1, 2, 7, 8, 9, 31, 32, 33, 63, 64, 65, 255, 256, 257, 1025])
def test_batch_sizes_around_warps_blocks_and_the_grid(cuda, count):
    messages = Words.random(count, CODE.k, 1)
    sent = CODE.encode(messages, backend=cuda)
    assert sent == CODE.encode(messages, backend="cpu")
    received = CHANNEL.transmit(sent, 2, backend=cuda)
    assert received == CHANNEL.transmit(sent, 2, backend="cpu")
    assert_matches_cpu(CODE, received, backend=cuda)
    assert_matches_cpu(SEARCHED, received_words(SEARCHED, count % 20), backend=cuda)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("code", ONE_OF_EACH_KERNEL, ids=short_name)
def test_any_order_of_warps_and_lanes(machine, code, order):
    machine.order = order
    exercise(code)


def test_kernels_are_clean_under_the_sanitizers():
    program = """
import harness, pytest, test_cuda_backend as t
harness.install(pytest.MonkeyPatch())
for code in [*t.ONE_OF_EACH_KERNEL, t.LocalizedCode(12_001, 13, 3, ell=13)]:
    t.exercise(code, 7)
print(harness.build.SANITIZED)
"""
    done = run_python(program, env=build.sanitizer_environment())
    assert (done.returncode, done.stdout) == (0, "True\n"), done.stderr


def test_device_arrays_stay_on_the_device(cuda):
    messages = Words.random(100, CODE.k, 1)
    bits = import_cupy().asarray(messages.to_bits())
    received = CHANNEL.transmit(CODE.encode(bits), seed=2)
    assert received == CHANNEL.transmit(CODE.encode(messages), seed=2)
    for backend in ("auto", "cuda", "cpu"):
        result = assert_matches_cpu(CODE, received, backend=backend)
        assert result.backend == backend.replace("auto", "cuda")
        assert all(
            map(is_on_device, (result.status, result.messages.data, result.messages.lengths))
        )
    assert np.array_equal(received.to_bits().get(), received.to_host().to_bits())
    assert_matches_cpu(CODE, received[3::2], backend=cuda)
    assert_matches_cpu(CODE, received[1:2], backend=cuda)
    assert len(CODE.decode(received[:0]).messages) == 0


def test_bad_device_input_is_refused(cuda):
    xp, words = import_cupy(), received_words(CODE, 4).to_device()
    with pytest.raises(ValueError, match="word 0 has 2"):
        CODE.encode(xp.asarray(np.array([0, 2])))
    with pytest.raises(ValueError, match=r"lengths\[0\]=999"):
        Words(words.data, xp.full(4, 999, np.int64))
    with pytest.raises(TypeError, match="both"):
        Words(words.data, np.full(4, 9))
    narrow = Words(words.data[:, :5], 40)
    narrow.lengths[:] = CODE.n  # behind the constructor's back
    assert set(CODE.decode(narrow).status.get().tolist()) == {gcgpu.Status.BAD_LENGTH}


def test_no_word_crosses_the_bus_for_device_input_or_simulation(machine):
    words = received_words(CODE, 500).to_device()
    exercise(CODE)
    machine.log.clear()
    with Stream() as stream:
        CODE.decode(words)
    assert machine.launches("decode_window") == [stream]
    assert machine.count("upload") == machine.count("download") == machine.count("wait") == 0
    gcgpu.simulate(CODE, CHANNEL, 2000, 1, backend="cuda")
    assert machine.count("upload") == 0
    assert sum(size for what, _, size in machine.log if what == "download") == 12


def test_foreign_arrays_are_taken_without_a_copy(machine):
    class Tensor:
        def __init__(self, array):
            self.__dlpack_device__ = array.__dlpack_device__
            self.__dlpack__ = lambda stream: array

    class Interface:
        def __init__(self, array):
            self.__cuda_array_interface__ = {"harness array": array}

    words = received_words(CODE, 20).to_device()
    for wrap in (Tensor, Interface):
        wrapped = Words(wrap(words.data), wrap(words.lengths))
        assert wrapped.data is words.data
        assert assert_matches_cpu(CODE, wrapped).backend == "cuda"


def test_choosing_a_device_and_caching_per_device(machine):
    words = received_words(CODE, 20)
    for backend in ("cuda:1", "cuda:1", "cuda", "cuda:0"):
        assert_matches_cpu(CODE, words, backend=backend)
    assert [device for what, _, device in machine.log if what == "module"] == [1, 0]
    with cupy.cuda.Device(1):
        on_second = words.to_device()
    assert assert_matches_cpu(CODE, on_second).messages.data.device.id == 1
    assert machine.current == 0
    with pytest.raises(ValueError, match="on GPU 1"):
        CODE.decode(on_second, backend="cuda:0")
    with pytest.raises(RuntimeError, match="no GPU 2; use cuda:0 to cuda:1"):
        CODE.decode(words, backend="cuda:2")


def test_host_batches_go_in_chunks_on_several_streams(machine, monkeypatch):
    monkeypatch.setattr(transfer, "_BYTES_WORTH_A_THREAD", 500)
    words = received_words(CODE, 1000)
    exercise(CODE)
    machine.reported_free = 60_000
    machine.log.clear()
    assert_matches_cpu(CODE, words, backend="cuda")
    streams = machine.launches("decode_window")
    chunk_words = 60_000 // 2 // 6 // (20 + 4 + 16 + 4 + 1)  # of half the memory, for each lane
    assert (len(streams), len(set(streams))) == (-(-1000 // chunk_words), 3)
    assert all(is_pinned for what, _, is_pinned in machine.log if what == "upload")
    # The third chunk is under way before the first is waited for.
    steps = [(what, stream) for what, stream, _ in machine.log]
    after_first = steps[steps.index(("launch", streams[0])) :]
    assert after_first.index(("launch", streams[2])) < after_first.index(("wait", streams[0]))
    assert CHANNEL.transmit(words, 5, backend="cuda") == CHANNEL.transmit(words, 5, backend="cpu")


def test_a_missing_wait_in_the_backend_would_show(machine, monkeypatch):
    words = received_words(CODE, 50)
    expected = CODE.decode(words, backend="cuda")
    monkeypatch.setattr(Stream, "synchronize", lambda self: None)
    assert not np.array_equal(CODE.decode(words, backend="cuda").status, expected.status)


@pytest.mark.parametrize("code", [CODE, SEARCHED], ids=short_name)
def test_running_out_of_memory_halves_the_chunk(machine, code):
    words, channel = received_words(code, 600 if code is CODE else 60), own_channel(code)
    exercise(code)
    machine.capacity = machine.used + 9000
    assert_matches_cpu(code, words, backend="cuda")
    runs = [gcgpu.simulate(code, channel, len(words), 6, backend=name) for name in ("cuda", "cpu")]
    assert runs[0] == runs[1]
    assert machine.count("out of memory") > 1


def test_running_out_of_pinned_or_all_memory(machine, always_try_gpu):
    words = received_words(CODE, 300)
    machine.pinned_limit = 1000
    assert assert_matches_cpu(CODE, words).backend == "cuda"
    machine.capacity = 0
    with pytest.raises(MemoryError, match="too little free memory"):
        CODE.decode(words, backend="cuda")
    with pytest.warns(RuntimeWarning, match="too little free memory"):
        assert assert_matches_cpu(CODE, words).backend == "cpu"


def test_long_work_is_cut_into_short_launches(cuda, monkeypatch, check):
    monkeypatch.setattr(launch, "LAUNCH_STEPS_PER_PROCESSOR", 600)
    monkeypatch.setattr(launch, "SLICE_STEPS", 400)
    code = MultiWindowCode(25, 4, 2, 5, ell=4)
    words = received_words(code, 4000)
    status = code.decode(words, check="paper", backend="cpu").status
    words = words[np.r_[np.flatnonzero(status)[:8], 0:8]]
    assert_matches_cpu(code, words, backend=cuda, check=check)
    found = [code.candidates(words[0], check=check, backend=name) for name in (cuda, "cpu")]
    assert found[0] == found[1]
    exercise(CODE, 100)


def test_offsets_past_4_gib(machine, tmp_path):
    """One launch over a sparse file, whose last rows start beyond 2^32 bytes."""
    words, width = received_words(CODE, 70), 2**26
    data = np.memmap(tmp_path / "sparse", np.uint8, "w+", shape=(70, width))
    data[:, : words.data.shape[1]] = words.data
    on_device = words.to_device()
    wide = cupy.ndarray(np.asarray(data), on_device.data._allocation)
    result = CODE.decode(Words(wide, on_device.lengths))
    assert_same_result(result, CODE.decode(words, backend="cpu"))
    assert_same_result(result, CODE.decode(Words(data, words.lengths), backend="cpu"))


def test_auto_keeps_small_host_batches_on_the_cpu(machine, monkeypatch):
    monkeypatch.setattr("gcgpu._backends.LEAST_GPU_STEPS", 100 * CODE.n)
    assert CODE.decode(received_words(CODE, 99)).backend == "cpu"
    assert machine.log == []
    assert CODE.decode(received_words(CODE, 100)).backend == "cuda"


@pytest.mark.parametrize(
    ("setting", "value", "cause"),
    [
        ("driver_status", 35, "update the driver"),
        ("driver_status", 100, "nvidia-smi"),
        ("devices", 0, "no CUDA device"),
    ],
)
def test_without_a_device_auto_is_silent_and_cuda_says_why(
    machine, always_try_gpu, setting, value, cause
):
    setattr(machine, setting, value)
    with warnings.catch_warnings(action="error"):
        assert CODE.decode("01").backend == "cpu"
    with pytest.raises(RuntimeError, match=cause):
        CODE.decode("01", backend="cuda")


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("struct Finding", "strukt Finding", "window.cu did not compile"),
        ("carry ^ through ^ mine", "carry ^ through", "window.cu failed its known-answer check"),
        (
            "{message, {code, parities}}",
            "{message, {code, parities ^ parities}}",
            "encode.cu failed",
        ),
        ("0xD2511F53", "0xD2511F57", "source.cu failed"),
    ],
)
def test_a_broken_kernel_is_never_used(machine, always_try_gpu, right, wrong, cause):
    target = "draw_damage" if "source" in cause else right
    machine.edit_source = lambda text: text.replace(right, wrong) if target in text else text
    expected = gcgpu.simulate(CODE, CHANNEL, 5000, 1, backend="cpu")
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        runs = [gcgpu.simulate(CODE, CHANNEL, 5000, 1) for _ in range(2)]
    assert len(caught) == 1
    assert [(run, run.backend) for run in runs] == [(expected, "cpu")] * 2
    with pytest.raises(RuntimeError, match=cause):
        gcgpu.simulate(CODE, CHANNEL, 10, 1, backend="cuda")
