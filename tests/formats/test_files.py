"""Corpora, NumPy files, and output that is complete or absent."""

import shutil
import signal
import subprocess
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import (
    COMMAND,
    DATA,
    files_limited_to,
    own_channel,
    read_strings,
    run_python,
    short_name,
    wait_for,
)

import gcgpu
from gcgpu import Corpus, LocalizedChannel, LocalizedCode, Words
from gcgpu._formats import model
from gcgpu._jobs.pipeline import read_ahead, write_behind

CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, range(1, 8))
FORMATS = ["txt", "csv", "tsv", "txt.gz", "CSV.gz", "npy", "h5"]


@pytest.fixture
def corpus(tmp_path):
    return Path(shutil.copy(DATA / "corpus-v1.h5", tmp_path))


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(model, "MOST_BATCH_WORDS", 37)


def test_the_version_2_corpus_opens_whole():
    code, channel = gcgpu.EditCode(64, 6, c=4), gcgpu.EditChannel(6, range(1, 7), mix=(1, 2, 0.5))
    corpus = gcgpu.Corpus(DATA / "corpus-v2.h5")
    assert (corpus.code, corpus.channel, corpus.seed) == (code, channel, 1)
    expected = channel.transmit(code.encode(gcgpu.Words.random(200, 64, 1)), 1)
    assert gcgpu.Words.concatenate(gcgpu.read_words(DATA / "corpus-v2.h5")) == expected
    assert expected.lengths.max() > code.n
    assert gcgpu.decode_file(DATA / "corpus-v2.h5") == gcgpu.simulate(code, channel, 200, 1)


@pytest.mark.parametrize(
    "channel", [gcgpu.BurstChannel(2), gcgpu.RandomEditChannel(0, 0.01, 1e-30)]
)
def test_a_corpus_keeps_its_channel(tmp_path, channel):
    gcgpu.generate(tmp_path / "a.h5", gcgpu.LocalizedCode(64), channel, 5, 1)
    assert gcgpu.Corpus(tmp_path / "a.h5").channel == channel


def test_the_version_1_corpus_opens_whole():
    stored, messages = Corpus(DATA / "corpus-v1.h5"), Words.random(100, 128, seed=1)
    assert (stored.code, stored.channel, stored.seed, len(stored)) == (CODE, CHANNEL, 1, 100)
    assert list(stored.sent()) == [messages]
    assert list(stored) == [CHANNEL.transmit(CODE.encode(messages), seed=1)]


def test_a_corpus_needs_only_h5py(corpus):
    with h5py.File(corpus) as file:
        assert (file.attrs["version"], file.attrs["k"], file.attrs["deletions"]) == (
            1,
            128,
            b"1..7",
        )
        assert all(dataset.chunks and dataset.fletcher32 for dataset in file.values())
        first = np.unpackbits(file["words"][0], count=file["lengths"][0])
    assert "".join(map(str, first)) == read_strings(corpus)[0]


@pytest.mark.filterwarnings("ignore:.*may be the header")
@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("batches", [[], [[]], [["01", "1"], [""], ["0110" * 99] * 40, ["0"]]])
def test_every_format_keeps_every_word(tmp_path, extension, batches):
    path = tmp_path / f"words.{extension}"
    gcgpu.write_words(path, map(Words.from_strings, batches))
    assert read_strings(path) == [word for batch in batches for word in batch]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "code", [CODE, gcgpu.MultiWindowCode(64, 3), gcgpu.UnrestrictedCode(64, 2, 3)], ids=short_name
)
def test_generate_and_decode_equal_simulate(tmp_path, small_batches, code):
    seed = 2**64 - 1
    for channel in (own_channel(code), gcgpu.BurstChannel(range(0, 9, 2), 2)):
        gcgpu.generate(tmp_path / "in.h5", code, channel, 500, seed)
        stats = gcgpu.decode_file(tmp_path / "in.h5", tmp_path / "out.h5", check="paper")
        assert stats == gcgpu.simulate(code, channel, 500, seed, check="paper")
    out = Corpus(tmp_path / "out.h5")
    expected = code.decode(Words.concatenate(list(Corpus(tmp_path / "in.h5"))), check="paper")
    assert (out.code, out.channel, out.seed) == (code, channel, seed)
    assert Words.concatenate(list(out)) == expected.messages
    assert np.array_equal(np.concatenate(list(out.status())), expected.status)


def test_the_code_of_a_corpus_cannot_be_contradicted(corpus):
    with pytest.raises(ValueError, match="contradicts"):
        gcgpu.decode_file(corpus, code=LocalizedCode(128))


def test_damage_anywhere_is_reported_or_harmless(corpus):
    whole = corpus.read_bytes()

    def contents():
        stored = Corpus(corpus)
        return stored.code, stored.channel, stored.seed, list(stored), list(stored.sent())

    expected, refusals = contents(), []
    for at in range(0, len(whole), 41):
        corpus.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            assert contents() == expected
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all("corrupted" in message or "truncated" in message for message in refusals)


def test_a_truncated_or_wiped_corpus_says_so(corpus):
    whole = corpus.read_bytes()
    with h5py.File(corpus) as file:
        chunk = file["words"].id.get_chunk_info(0)
    for size in (0, 5, 600, len(whole) - 1):
        corpus.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            list(Corpus(corpus))
    corpus.write_bytes(
        whole[: chunk.byte_offset] + bytes(chunk.size) + whole[chunk.byte_offset + chunk.size :]
    )
    with pytest.raises(ValueError, match="corrupted"):
        list(Corpus(corpus))


def declare_absurd_shape(file):
    file.attrs["count"] = 10**15
    for dataset in file.values():
        dataset.resize(10**15, axis=0)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda file: file.attrs.modify("version", 5), "version 5, newer"),
        (lambda file: file.attrs.pop("format"), "not a gcgpu corpus"),
        (lambda file: file.pop("lengths"), "'lengths' is missing"),
        (lambda file: file["words"].resize(10**12, axis=1), "declares the shape"),
        (declare_absurd_shape, "does not hold that data"),
    ],
)
def test_other_hdf5_files_are_refused_on_opening(corpus, edit, message):
    with h5py.File(corpus, "r+") as file:
        edit(file)
    with pytest.raises(ValueError, match=message):
        Corpus(corpus)


def test_numpy_files(tmp_path, small_batches):
    path, words = tmp_path / "a.npy", Words.random(100, 21, 1)
    for array in (words.to_bits().astype(bool), np.asfortranarray(words.to_bits(), ">f4")):
        np.save(path, array)
        assert read_strings(path) == words.to_strings()
    for kind in "SU":
        np.save(path, np.array(words.to_strings(), kind))
        assert read_strings(path) == words.to_strings()
    gcgpu.write_words(path, words)
    assert np.array_equal(np.load(path), words.to_bits())
    for array, message in [
        (np.array([{}]), "pickles are never loaded"),
        (np.array([[0, 1], [1, 2]]), "row 2, column 2: 2"),
        (np.array([[0, np.nan, 1]]), "row 1, column 2"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((10**12, 0)), "shape"),
    ]:
        np.save(path, array)
        with pytest.raises(ValueError, match=message):
            read_strings(path)
    with path.open("wb") as stream:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**14, 1000)}
        np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(ValueError, match="truncated"):
        read_strings(path)


@pytest.mark.parametrize("is_fortran", [False, True])
def test_a_numpy_file_needs_no_address_space_of_its_size(tmp_path, is_fortran):
    with open(tmp_path / "a.npy", "wb") as stream:
        header = {"descr": "|u1", "fortran_order": is_fortran, "shape": (2**27, 128)}
        np.lib.format.write_array_header_1_0(stream, header)
        stream.truncate(stream.tell() + 2**34)
    program = f"""
import gcgpu, resource
resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33))
print(len(next(gcgpu.read_words("{tmp_path}/a.npy"))))
"""
    assert run_python(program).stdout == f"{2**17}\n"


def test_reading_computing_and_writing_overlap():
    all_three = threading.Barrier(3, timeout=30)

    def stage(number, meet_at):
        if number == meet_at:
            all_three.wait()
        return number

    class Writer(model.Writer):
        def write(self, number):
            written.append(stage(number, 0))

    written = []
    write_behind(Writer(), (stage(n, 1) for n in read_ahead(stage(n, 2) for n in range(4))))
    assert written == [0, 1, 2, 3]


def generating(path, **options):
    command = [*COMMAND, "generate", "-k", "1024", "--words", "1e9", "--backend", "cpu", "-o", path]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize("extension", ["h5", "txt.gz", "npy"])
def test_a_full_disk_leaves_the_earlier_file(tmp_path, extension):
    path = tmp_path / f"out.{extension}"
    path.write_text("earlier")
    child = generating(path, **files_limited_to(10**6))
    assert child.communicate(timeout=100)[1] == f"gcgpu: error: {path}: File too large\n"
    assert (child.returncode, list(tmp_path.iterdir()), path.read_text()) == (2, [path], "earlier")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_kill_leaves_the_earlier_file(tmp_path, how):
    path = tmp_path / "out.h5"
    path.write_text("earlier")
    child = generating(path)
    wait_for(lambda: any(part.stat().st_size > 10**6 for part in tmp_path.glob(".*.part")))
    child.send_signal(how)
    assert "Traceback" not in child.communicate(timeout=100)[1]
    assert path.read_text() == "earlier"
    assert how == signal.SIGKILL or list(tmp_path.iterdir()) == [path]
