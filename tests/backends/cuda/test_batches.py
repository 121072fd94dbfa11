"""A batch on the GPU stays there. Each operation gives what the host gives, in a few launches."""

import ctypes
from collections import Counter
from unittest import mock

import demo
import numpy as np
import pytest
from helpers import assert_same_result, own_channel, received_words, short_name

import gcgpu
from gcgpu import EditCode, LocalizedCode, MultiWindowCode, Words
from gcgpu._gpu import device, modules
from gcgpu._system.arrays import is_on_device
from gcgpu._system.cuda import import_cupy

CODE = LocalizedCode(128, 7, 3)
WIDTHS = [1, 7, 8, 24, 33, 128, 135, 1024, 1075, 2500]
TYPES = ["bool", "u1", "i1", "i2", "u2", "i4", "u8", "i8", "f2", "f4", "f8"]


@pytest.fixture
def cupy(cuda, exact_bounds):
    return import_cupy()


def ragged(width, seed=1, count=45, step=1):
    """Their rows hold noise past their lengths."""
    lengths = np.random.default_rng(width).integers(0, width + 1, count).astype("i4")
    lengths[:3] = width, 0, width
    return Words(Words.random(count, width + -width % 8, seed).data, lengths - lengths % step)


def at_an_odd_address(words, cupy):
    """Its rows are also further apart than they are wide."""
    wide = np.pad(words.data, ((0, 0), (3, 2)), constant_values=255)
    return Words(cupy.asarray(wide)[:, 3:-2], cupy.asarray(words.lengths))


def assert_same(found, expected):
    """To the last padding bit."""
    assert is_on_device(found.data)
    assert found.to_host().to_strings() == expected.to_strings()
    width = max(found.data.shape[1], expected.data.shape[1], 1)
    clean = np.packbits(
        np.pad(expected.to_bits(), ((0, 0), (0, 8 * width)))[:, : 8 * width], axis=1
    )
    assert np.array_equal(found.data.get(), clean[:, : found.data.shape[1]])


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("place", ["dense", "odd"])
def test_each_operation_equals_that_of_the_host(cupy, width, place):
    host, other = ragged(width, step=2), ragged(width, seed=2, step=2)
    move = Words.to_device if place == "dense" else lambda words: at_an_odd_address(words, cupy)
    words, bits = move(host), [np.unpackbits(own.data, axis=1) for own in (host, other)]
    inside = np.arange(bits[0].shape[1]) < host.lengths[:, None]
    assert np.array_equal(words.to_bits().get(), (bits[0] & inside)[:, : host.lengths.max()])
    assert np.array_equal((host ^ other).data, np.packbits((bits[0] ^ bits[1]) & inside, axis=1))
    assert_same(words ^ other.to_device(), host ^ other)
    assert_same(words.reverse_complement(), host.reverse_complement())
    for index in (np.arange(45) % 3 == 1, np.array([44, -1, 0, 7, 7, -45]), np.zeros(0, int)):
        assert_same(words[index], host[index])
        assert_same(words[cupy.asarray(index)], host[index])
    near = Words.from_bits(host.to_bits(), host.lengths.copy())
    for row in range(0, 45, 2):
        if length := near.lengths[row]:
            at = (length - 1) * (row % 4) // 2
            near.data[row, at // 8] ^= 0x80 >> at % 8
    near.lengths[1] += host.lengths.max() > 0
    assert np.array_equal(words.matches(near.to_device()), host.matches(near))
    assert (words == host.to_device(), words == move(near)) == (True, host == near)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("width", [5, 135, 2500])
def test_bits_of_any_type_and_padding_are_packed(cupy, dtype, width):
    host = ragged(width)
    cells, kind = host.to_bits().astype(dtype), np.dtype(dtype).kind
    outside, lengths = np.arange(width) >= host.lengths[:, None], cupy.asarray(host.lengths)
    assert_same(Words.from_bits(cupy.asarray(cells)), Words.from_bits(cells))
    assert_same(
        Words.from_bits(cupy.asarray(np.where(outside, 7, cells).astype(dtype)), lengths), host
    )
    for padding in {"i": [-1], "f": [-1, np.nan]}.get(kind, []):
        padded = np.where(outside, padding, np.where(cells == 0, -0.0, 1)).astype(dtype)
        padded[1] = -2
        assert_same(Words.from_bits(cupy.asarray(padded)), host)
        assert_same(Words.from_bits(cupy.asarray(padded.T.copy()).T), host)
        assert_same(Words.from_bits(cupy.asarray(padded.repeat(2, axis=1))[::-1, ::2]), host[::-1])


@pytest.mark.parametrize(
    ("value", "position"), [(2, 0), (0.5, 1030), (-1, 40), (np.nan, 7), (-2, 1074)]
)
def test_a_cell_that_is_no_bit_is_named(cupy, value, position):
    cells = Words.random(50, 1075, 1).to_bits().astype("f4")
    cells[[31, 40], position] = value
    with pytest.raises(ValueError, match=f"word 31 has {float(value)} at position {position};"):
        Words.from_bits(cupy.asarray(cells))


def test_faults_name_their_word(cupy):
    words = ragged(40)
    other = Words(words.data, words.lengths - (np.arange(45) == 2))
    for move in (Words.to_host, Words.to_device):
        with pytest.raises(ValueError, match="word 2 has 40 and 39 bits"):
            move(words) ^ move(other)
        with pytest.raises(ValueError, match="word 2 has 39 bits, an odd"):
            move(other).reverse_complement()
        with pytest.raises(ValueError, match="parities of word 0 have 40 bits"):
            CODE.reconcile(move(words), move(words))
    with pytest.raises(IndexError, match="outside"):
        words.to_device()[cupy.asarray([3, 45])]
    with pytest.raises(TypeError, match="same GPU"):
        words.to_device() ^ words


class Autocast:
    """A tensor of bfloat16, which also refuses the per-thread stream, as PyTorch's does."""

    dtype = "torch.bfloat16"

    def __init__(self, cells, xp):
        self.raw = xp.asarray((cells.astype("f4").view("u4") >> 16).astype("u2"))
        self.__dlpack_device__ = self.raw.__dlpack_device__

    def __array__(self, *_, **__):
        raise TypeError("unsupported ScalarType BFloat16")

    def __dlpack__(self, stream=None, **_):
        assert stream != 2
        capsule, call = self.raw.__dlpack__(stream=stream), ctypes.pythonapi["PyCapsule_GetPointer"]
        call.restype, call.argtypes = ctypes.c_void_p, [ctypes.py_object, ctypes.c_char_p]
        ctypes.c_uint8.from_address(call(capsule, b"dltensor") + 20).value = 4
        return capsule


def test_bfloat16(cupy):
    host = ragged(135)
    cells = np.where(np.arange(135) < host.lengths[:, None], host.to_bits().astype("f4"), -1)
    assert Words.from_bits(Autocast(cells, np)) == host == Autocast(cells, np)
    assert_same(Words.from_bits(Autocast(cells, cupy)), host)
    assert Words.from_bits([Autocast(row, cupy) for row in cells[:3]]) == host[:3]
    cells[2, 9] = 1.5
    with pytest.raises(ValueError, match=r"word 2 has 1\.5 at position 9"):
        Words.from_bits(Autocast(cells, cupy))


def test_a_tensor_is_taken_under_the_per_thread_stream(cupy):
    words = ragged(135)[:1]
    tensor = Autocast(words.to_bits(), cupy)
    with cupy.cuda.Stream.ptds:
        assert Words.from_bits(tensor) == words


def test_an_array_on_either_side_is_compared(cupy):
    words = Words.random(9, 40, 1, device="cuda")
    assert (words == words.to_bits(), words.to_bits() == words, words[::-1].to_bits() != words) == (
        True,
    ) * 3


def test_lent_views_that_overlap_are_refused(cupy):
    class Lent:
        def __init__(self, array):
            self.owner, self.__cuda_array_interface__ = array, array.__cuda_array_interface__

    arena = cupy.zeros(30 * 20 + 64, "u1")
    given = Words(Lent(arena[: 30 * 16].reshape(30, 16)), 128)
    out = Words(Lent(arena[64:].reshape(30, 20)), Lent(cupy.zeros(30, "i4")))
    with pytest.raises(ValueError, match="shares memory"):
        CODE.encode(given, out=out)


@pytest.mark.parametrize("bits", [0, 1, 100, 128, 1024, 1075])
def test_random_words_are_those_of_the_host(cupy, bits):
    assert_same(
        Words.random(33, bits, 5, start=2**32 - 9, device="cuda"),
        Words.random(33, bits, 5, start=2**32 - 9),
    )


def test_random_words_on_a_named_gpu(machine):
    words = Words.random(5, 64, 1, device="cuda:2")
    assert (words.data.device.id, import_cupy().cuda.runtime.getDevice()) == (2, 0)
    with pytest.raises(ValueError, match="device='gpu'"):
        Words.random(5, 64, 1, device="gpu")


@pytest.mark.parametrize(
    "own",
    [
        CODE,
        MultiWindowCode(25, 4, 2, 5, ell=4),
        EditCode(128, 7, 1, 3),
        EditCode(18, 1, 1, 2, alphabet="dna"),
        LocalizedCode(1024),
    ],
    ids=short_name,
)
@pytest.mark.slow
def test_parities_reconciling_and_corrections(cupy, own):
    messages = Words.random(150, own.k, 1)
    copies, parities = own_channel(own).transmit(messages, 2), own.parities(messages)
    assert_same(own.parities(messages.to_device()), parities)
    for given in (parities, at_an_odd_address(parities, cupy)):
        assert_same_result(
            own.reconcile(copies.to_device(), given), own.reconcile(copies, parities)
        )
    received = received_words(own, 300)
    received.data[::50, 1] ^= 4
    for check in ("exact", own._family.other_check):
        result, there = own.decode(received, check=check), received.to_device()
        found = own.corrections(there, own.decode(there, check=check))
        assert np.array_equal(
            list(vars(found).values()), list(vars(own.corrections(received, result)).values())
        )


def traffic_of(machine, job):
    """Launches, the bytes that were read or written in sectors, and the bytes on the bus."""
    job()
    import_cupy().cuda.Device().synchronize()
    machine.log.clear()
    machine.counts.clear()
    job()
    import_cupy().cuda.Device().synchronize()
    copies = [call.arguments for call in machine.log if call.name.startswith("cudaMemcpy")]
    return (
        sum(call.name == "cuLaunchKernel" for call in machine.log),
        32 * sum(machine.counts.values(), Counter())["global_sectors"],
        sum(size for _, _, size, kind, *_ in copies if kind in (1, 2)),
    )


@pytest.mark.slow
def test_each_step_takes_a_few_launches_and_about_one_pass(machine):
    code, count = LocalizedCode(1024), 512
    words, other = (Words.random(count, 1024, seed, device="cuda") for seed in (1, 2))
    sent, parities, cells = code.encode(words), code.parities(words), words.to_bits()
    floats, result = cells.astype("f4"), code.decode(sent)
    jobs = {  # with the bytes of a word that must be read and written
        "from_bits": (lambda: Words.from_bits(cells), 1024 + 128),
        "from floats": (lambda: Words.from_bits(floats), 4096 + 128),
        "to_bits": (words.to_bits, 1024 + 128),
        "matches": (lambda: words.matches(other), 256),
        "unaligned ==": (lambda: sent[1:] == sent[:-1], 270),
        "xor": (lambda: words ^ other, 384),
        "random": (lambda: Words.random(count, 1024, 1, device="cuda"), 128),
        "reverse_complement": (words.reverse_complement, 256),
        "parities": (lambda: code.parities(words), 128 + 135),
        "reconcile": (lambda: code.reconcile(words, parities), 2 * (128 + 135)),
    }
    for name, (job, needed) in jobs.items():
        launches, touched, on_the_bus = traffic_of(machine, job)
        assert (launches <= 4, on_the_bus <= count + 8) == (True, True), name
        assert touched < (3.5 if name in ("parities", "reconcile") else 2.5) * needed * count, name
    assert traffic_of(machine, lambda: code.corrections(sent, result))[2] < 50 * count
    assert traffic_of(machine, lambda: code.list_decode(sent))[2] < 130 * count


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("shift & 64 ?", "shift & 128 ?"), ("lane - done == t", "lane == t"), ("~__brev", "__brev")],
)
@pytest.mark.slow
def test_a_broken_kernel_is_never_used(machine, monkeypatch, right, wrong):
    text_of = modules.text_of
    monkeypatch.setattr(device, "_gpus", {})
    monkeypatch.setattr("gcgpu._gpu.compiling._images", {})
    monkeypatch.setattr(modules, "text_of", lambda files: text_of(files).replace(right, wrong))
    with pytest.raises(RuntimeError, match="known-answer"):
        Words.random(3, 8, 1, device="cuda")


def test_kernels_compile_where_python_prints_as_it_starts(machine, monkeypatch, tmp_path):
    from gcgpu._gpu import compiling

    (tmp_path / "sitecustomize.py").write_text('print("Loaded the site environment")')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    request = compiling.Request('extern "C" __global__ void idle() {}', (), 80, True)
    assert b"idle" in compiling._compile_in_child(request)


def test_a_small_call_is_one_launch_and_keeps_every_check(machine):
    first, second = (received_words(CODE, 40, seed).to_device() for seed in (1, 2))
    earlier = CODE.decode(first)
    for check, out in (("exact", None), ("paper", None), ("paper", earlier)):
        machine.log.clear()
        with mock.patch("gcgpu._backends.run", None):
            result = CODE.decode(second, check=check, out=out)
        # Nothing here waits or copies, so it can be captured in a graph.
        assert {call.name for call in machine.log} <= {
            "cudaGetDevice",
            "cuCtxGetCurrent",
            "cuLaunchKernel",
            "cudaMalloc",
        }
        assert_same_result(result, CODE.decode(second.to_host(), check=check))
    assert_same_result(CODE.decode(second[::2]), CODE.decode(second[::2].to_host()))
    inside = Words(second.data.ravel()[16 : 16 + 40 * 16].reshape(40, 16), earlier.messages.lengths)
    for messages, cause in ((inside, "shares memory"), (earlier.messages[:30], "room for 30")):
        with pytest.raises(ValueError, match=cause):
            CODE.decode(second, out=gcgpu.DecodeResult(messages, earlier.status, "cuda"))


@pytest.mark.slow
def test_the_demo_goes_on_to_the_gpu(cuda, capsys):
    demo.main(2000)
    _, *lines, ratio = capsys.readouterr().out.splitlines()
    assert [line.split(",")[0] for line in lines] == ["cpu", "cpu", "cuda", "cuda"]
    counts = [line.partition("words/s")[2] for line in lines]
    assert (counts[:2], "times as fast" in ratio) == (counts[2:], True)
