"""The public interface: what it accepts, and what it refuses."""

import pickle
import signal
import subprocess
import sys
import threading

import galois
import numpy as np
import pytest
from helpers import assert_same_result, outcomes, received_words, run_python, short_name

import gcgpu
from gcgpu import (
    BurstChannel,
    LocalizedChannel,
    LocalizedCode,
    MultiWindowCode,
    Status,
    UnrestrictedChannel,
    UnrestrictedCode,
    Words,
)
from gcgpu._core.fields import field_of_degree

CODE = LocalizedCode(128, 7, 3)
CHANNEL = LocalizedChannel(7, 7)
BYTES = np.zeros((2, 3), np.uint8)

REFUSALS = [
    (lambda: LocalizedCode(128, c=2), ValueError, "c=2 .* c=3"),
    (lambda: LocalizedCode(128, c=33), ValueError, "c=33 .* c=32"),
    (lambda: LocalizedCode(128, 7, ell=6), ValueError, "ell=6 .* ell=7"),
    (lambda: LocalizedCode(128, 3, ell=4), ValueError, r"GF\(2\^4\).* try ell=5"),
    (lambda: LocalizedCode(128, 17, ell=37), ValueError, "try ell=39"),
    (lambda: LocalizedCode(2**20 + 1), ValueError, "k=1048576"),
    (lambda: LocalizedCode(10**4, 1025), ValueError, "w=1024"),
    (lambda: LocalizedCode(16, 16), ValueError, "two blocks"),
    (lambda: LocalizedCode(3), ValueError, "try k=4"),
    (lambda: LocalizedCode(128, 0), ValueError, "w=0"),
    (lambda: LocalizedCode("128"), TypeError, "k='128'"),
    (lambda: LocalizedCode(128.5), TypeError, "k=128.5"),
    (lambda: LocalizedCode(128, True), TypeError, "w=True"),
    (lambda: LocalizedCode(128, generator="rs"), ValueError, "'rs' .* 'cauchy'"),
    (lambda: MultiWindowCode(128, 7, 1), ValueError, "LocalizedCode"),
    (lambda: MultiWindowCode(128, 7, 2, 4), ValueError, "c=5"),
    (lambda: MultiWindowCode(1024, 10, 4), ValueError, r"needs [\d,]{14} cases.* z=3 or k=512"),
    (lambda: MultiWindowCode(2**20, 1024, 15), ValueError, "z=2"),
    (lambda: UnrestrictedCode(1024, 8), ValueError, "needs 409,705,619,895 cases.* delta=6"),
    (lambda: UnrestrictedCode(128, 3, 3), ValueError, "c=4"),
    (lambda: LocalizedChannel(7, 8), ValueError, "deletions=8"),
    (lambda: LocalizedChannel(7, range(9)), ValueError, r"range\(1, 8\)"),
    (lambda: LocalizedChannel(7, range(0)), ValueError, "empty"),
    (lambda: LocalizedChannel(7, [1, 2]), TypeError, "deletions"),
    (lambda: BurstChannel(3, 0), ValueError, "bursts=0"),
    (lambda: UnrestrictedChannel(-1), ValueError, "deletions=-1"),
    (lambda: CHANNEL.transmit("0110", 1), ValueError, "4 bits, too short"),
    (lambda: CHANNEL.transmit("0" * 9, -1), ValueError, "seed=-1"),
    (lambda: Words(BYTES.astype(int), [1, 1]), TypeError, "int64, not uint8"),
    (lambda: Words(BYTES[0], [1]), ValueError, "2-D"),
    (lambda: Words(BYTES, [1]), ValueError, r"\(2,\)"),
    (lambda: Words(BYTES, [1.0, 2.0]), TypeError, "float64"),
    (lambda: Words(BYTES, [24, 25]), ValueError, r"lengths\[1\]=25 .* 24 bits"),
    (lambda: Words(BYTES, [2**32, 1]), ValueError, r"lengths\[0\]"),
    (lambda: Words(BYTES, [-1, 1]), ValueError, r"lengths\[0\]=-1"),
    (lambda: Words.from_bits([[0, 1], [2, 0]]), ValueError, "word 1 has 2 at position 0"),
    (lambda: Words.from_bits([0.5, 1]), ValueError, "0.5"),
    (lambda: Words.from_bits([np.nan, 1]), ValueError, "nan"),
    (lambda: Words.from_bits([[0, 1], [2]]), ValueError, "word 1"),
    (lambda: Words.from_bits(np.zeros((1, 1, 1))), ValueError, "shape"),
    (lambda: Words.from_strings(["01", "0_1"]), ValueError, "word 1 has '_' at position 1"),
    (lambda: Words.from_strings([10]), TypeError, "not a string"),
    (lambda: CODE.encode("0110"), ValueError, "4 bits, but k=128"),
    (lambda: CODE.decode(None), TypeError, "None"),
    (lambda: CODE.decode("01", check="strict"), ValueError, "'exact', 'paper'"),
    (lambda: CODE.decode("01", backend="gpu"), ValueError, "'cuda'"),
    (lambda: CODE.decode("01", threads=0), ValueError, "threads=0"),
    (lambda: CODE.candidates(["01", "10"]), ValueError, "2 words"),
    (lambda: gcgpu.simulate(CHANNEL, CODE, 1, 1), TypeError, "not a code"),
    (lambda: gcgpu.simulate(CODE, BurstChannel(200), 1, 1), ValueError, "too short"),
    (lambda: gcgpu.simulate(CODE, CHANNEL, 1, 1, max_failures=0), ValueError, "max_failures"),
]


@pytest.mark.parametrize(("call", "kind", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_bad_arguments_are_refused_before_native_code(call, kind, message, monkeypatch):
    monkeypatch.setattr("gcgpu._backends.cpu.native", None)
    with pytest.raises(kind, match=message):
        call()


def test_lengths_changed_after_construction_are_checked_again():
    words = received_words(CODE, 3)
    words.lengths[1] = 10**6
    with pytest.raises(ValueError, match=r"lengths\[1\]"):
        CODE.decode(words)


def test_an_unusable_instruction_set_is_named(monkeypatch):
    monkeypatch.setenv("GCGPU_ISA", "mmx")
    with pytest.raises(ValueError, match=r"GCGPU_ISA=mmx .* portable"):
        CODE.decode("0")


@pytest.mark.parametrize("degree", range(2, 17))
def test_fields_equal_galois(degree):
    theirs, ours = galois.GF(2**degree, compile="python-calculate"), field_of_degree(degree)
    x, y = np.random.default_rng(degree).integers(0, 2**degree, (2, 200))
    assert np.array_equal(ours.multiply(x, y), theirs(x) * theirs(y))
    assert len(set(ours.exp[: ours.order].tolist())) == 2**degree - 1


def test_defaults_and_properties():
    code = LocalizedCode(k=1024)
    assert (code.w, code.c, code.ell, code.n, code.redundancy, code.cases) == (
        10,
        4,
        10,
        1075,
        51,
        102,
    )
    assert (MultiWindowCode(1024, 10, 2).c, UnrestrictedCode(1024, 3).c) == (8, 6)
    assert LocalizedCode(2**20).ell == 32
    for value in (code, MultiWindowCode(64, 3, 2), UnrestrictedCode(64, 2), CHANNEL):
        assert eval(repr(value), vars(gcgpu)) == value == pickle.loads(pickle.dumps(value))
    assert len({code, LocalizedCode(1024, 10, 4, ell=10)}) == 1
    with pytest.raises(AttributeError):
        code.k = 5


def test_words_convert_and_slice():
    strings = ["0110", "", "111100001", "1"]
    words = Words.from_strings(strings)
    assert np.array_equal(words.data[2], np.packbits([1, 1, 1, 1, 0, 0, 0, 0, 1]))
    assert words.to_strings() == strings == [word.to_strings()[0] for word in words]
    assert Words.from_bits(words.to_bits(), words.lengths) == words
    assert Words.from_bits([list(map(int, string)) for string in strings]) == words
    assert words[::-2].to_strings() == ["1", ""]
    assert words[-2].to_strings() == words[words.lengths > 4].to_strings() == ["111100001"]
    assert pickle.loads(pickle.dumps(words)) == words != words[:2]
    noisy = Words(np.array([[0b01101111, 255]], np.uint8), [4])
    assert noisy == words[0] != Words.from_strings("0111")
    assert noisy.to_bits().tolist() == [[0, 1, 1, 0]]
    with pytest.raises(IndexError):
        words[4]


def test_every_form_of_input_gives_the_same_codewords():
    words = Words.random(3, CODE.k, seed=1)
    bits, strings = words.to_bits(), words.to_strings()
    for form in (
        strings,
        iter(strings),
        np.array(strings),
        bits,
        bits.astype(bool),
        bits * 1.0,
        bits.tolist(),
    ):
        assert CODE.encode(form) == CODE.encode(words)
    assert CODE.encode(strings[0]) == CODE.encode(bits[0]) == CODE.encode(words[0])


def test_empty_batches(backend):
    for empty in ([], Words.random(0, CODE.k, 1), np.zeros((0, CODE.k))):
        assert len(CODE.encode(empty, backend=backend)) == 0
        assert len(CHANNEL.transmit(empty, 1, backend=backend)) == 0
        assert outcomes(CODE.decode(empty, backend=backend)) == []


@pytest.mark.parametrize("code", [CODE, UnrestrictedCode(64, 2, 3)], ids=short_name)
def test_bad_lengths_do_not_stop_a_batch(code, backend):
    message = "01" * (code.k // 2)
    sent = code.encode(message).to_strings()[0]
    words = [sent + "0", sent, "", sent[code._shape.most_lost + 1 :], sent * 3] * 2
    bad = (Status.BAD_LENGTH, "")
    assert outcomes(code.decode(words, backend=backend)) == [bad, (0, message), bad, bad, bad] * 2
    assert outcomes(code.decode([""] * 9, backend=backend)) == [bad] * 9
    assert code.candidates(sent + "0", backend=backend) == []


def test_read_only_mapped_and_strided_arrays(compiled, tmp_path):
    words = received_words(CODE, 300)
    expected = CODE.decode(words, backend="cpu")
    np.save(tmp_path / "data.npy", words.data)
    layouts = [
        np.load(tmp_path / "data.npy", mmap_mode="r"),
        np.asfortranarray(words.data),
        np.repeat(words.data, 2, axis=0)[::2],
        np.repeat(words.data, 3, axis=1)[:, ::3],
        words.data[::-1, ::-1].copy()[::-1, ::-1],
    ]
    for data in layouts:
        lengths = np.repeat(words.lengths.astype(">u8"), 2)[::2]
        assert_same_result(CODE.decode(Words(data, lengths), backend=compiled), expected)
    repeated = Words(np.broadcast_to(words.data[0], (99, words.data.shape[1])), words.lengths[0])
    assert set(outcomes(CODE.decode(repeated, backend=compiled))) == {outcomes(expected)[0]}


def test_any_batch_size_and_thread_count(cpu):
    words = received_words(CODE, 30_000)
    expected = CODE.decode(words, threads=1)
    for count in (1, 7, 8, 31, 33, 63, 64, 65, 129, 200):
        assert outcomes(CODE.decode(words[:count])) == outcomes(expected)[:count]
    assert_same_result(CODE.decode(words, threads=5), expected)


def test_decoding_releases_the_interpreter():
    code = UnrestrictedCode(1024, 4)
    words = UnrestrictedChannel(4).transmit(code.encode(Words.random(4, 1024, 1)), 1)
    worker = threading.Thread(
        target=code.decode, args=(words,), kwargs={"threads": 1, "backend": "cpu"}
    )
    interval, turns = sys.getswitchinterval(), 0
    sys.setswitchinterval(1000)  # so this thread runs only if the other lets go by itself
    try:
        code.decode(words[0], backend="cpu")
        worker.start()
        while worker.is_alive():
            turns += 1
            worker.join(1e-4)
    finally:
        sys.setswitchinterval(interval)
    assert turns > 5


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_batch_that_would_take_hours(threads):
    program = f"""
import gcgpu, os, signal, threading
code = gcgpu.UnrestrictedCode(1024, 6)
words = gcgpu.UnrestrictedChannel(6).transmit(code.encode(gcgpu.Words.random(9999, 1024, 1)), 1)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
code.decode(words, backend="cpu", threads={threads})
"""
    done = run_python(program, timeout=60, stderr=subprocess.PIPE, capture_output=False)
    assert done.returncode == -signal.SIGINT
    assert "native.decode" in done.stderr


def test_small_jobs_import_nothing_slow_and_need_no_cupy():
    program = """
import sys, gcgpu, gcgpu._cli.app
code = gcgpu.LocalizedCode(1024)
code.decode(code.encode("01" * 512))
print({"galois", "cupy", "scipy", "h5py", "matplotlib", "dask", "rich"} & set(sys.modules))
sys.modules["cupy"] = None
print(code.decode(code.encode(gcgpu.Words.random(400_000, 1024, 1))).backend)
try:
    code.decode("01", backend="cuda")
except RuntimeError as error:
    print(error)
"""
    done = run_python(program)
    assert done.stderr == ""
    assert done.stdout.startswith(
        "set()\ncpu\nthe cuda backend is unavailable: CuPy is not installed"
    )
    assert 'pip install ".[cuda13]"' in done.stdout
