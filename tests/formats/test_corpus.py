"""Chunks that go straight to and from the file, against HDF5's own reading and writing."""

import subprocess
import sys
import zlib

import h5py
import numpy as np
import pytest

import gcgpu
from gcgpu import Corpus, LocalizedChannel, LocalizedCode, Words
from gcgpu._backends.buffers import Buffers
from gcgpu._formats import model
from gcgpu._formats.corpus import rows, writer
from gcgpu._formats.corpus.checksums import crc_functions
from gcgpu._system.native import native, processor

TO_HOST = 2
CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, range(1, 8))
WORDS = CHANNEL.transmit(CODE.encode(Words.random(1000, CODE.k, 1)), 1)


def by_hand(path, attributes=(), types=("u1", "i4"), **storage):
    with h5py.File(path, "w") as file:
        file.attrs.update(format="gcgpu-corpus", version=1, kind="words", count=len(WORDS))
        file.attrs.update(attributes)
        file.create_dataset("words", data=WORDS.data.astype(types[0]), **storage)
        file["lengths"] = WORDS.lengths.astype(types[1])
        for dataset in file.values():
            dataset.attrs["crc32"] = zlib.crc32(dataset[:])
    return path


def whole(path):
    return Words.concatenate(Corpus(path))


@pytest.mark.parametrize("size", [1, 2, 31, 32, 33, 719, 11_520, 11_521, 100_001])
def test_fletcher_equals_hdf5s(cpu, tmp_path, size):
    fills = [np.random.default_rng(size).integers(0, 256, size), np.zeros(size), np.full(size, 255)]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for number, data in enumerate(np.array(fills, np.uint8)):
            dataset = file.create_dataset(str(number), data=data, chunks=(size,), fletcher32=True)
            crc = native.sum_chunks(
                processor(), crc_functions(), data[None], own := np.empty(1, "<u4")
            )
            assert own.tobytes() == dataset.id.read_direct_chunk((0,))[1][-4:]
            assert crc == zlib.crc32(data)


@pytest.mark.parametrize("batch_words", [7, 100, 333, 2000])
@pytest.mark.parametrize("chunk_bytes", [20, 700, 2**20])
def test_batches_and_chunks_need_not_line_up(tmp_path, monkeypatch, batch_words, chunk_bytes):
    monkeypatch.setattr(model, "MOST_BATCH_WORDS", batch_words)
    monkeypatch.setattr(writer, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(rows, "_read_through_hdf5", None)
    gcgpu.generate(tmp_path / "a.h5", CODE, CHANNEL, 1000, 1)
    assert whole(tmp_path / "a.h5") == WORDS
    stats = gcgpu.decode_file(tmp_path / "a.h5", tmp_path / "b.h5", threads=3)
    assert stats == gcgpu.decode_file(tmp_path / "a.h5") == gcgpu.simulate(CODE, CHANNEL, 1000, 1)
    assert whole(tmp_path / "b.h5") == CODE.decode(WORDS).messages
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.array_equal(file["words"], WORDS.data)
        assert all(zlib.crc32(dataset[:]) == dataset.attrs["crc32"] for dataset in file.values())


def test_rows_may_grow_wider_at_any_point(tmp_path):
    batches = [Words.random(count, bits, 1) for count, bits in [(20, 9), (31, 70), (9, 8), (1, 99)]]
    gcgpu.write_words(tmp_path / "a.h5", batches)
    assert whole(tmp_path / "a.h5") == Words.concatenate(batches)


@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"chunks": (64, 20)},
        {"chunks": (64, 20), "fletcher32": True},
        {"chunks": (64, 7), "fletcher32": True},
        {"compression": "gzip", "shuffle": True, "fletcher32": True},
        {"types": (">i2", "u8"), "fletcher32": True},
        {"attributes": {"count": [1000], "version": [[1.0]], "kind": np.array([b"words"])}},
    ],
    ids=str,
)
def test_corpora_made_by_hand(tmp_path, storage):
    assert whole(by_hand(tmp_path / "a.h5", **storage)) == WORDS


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda file: file.attrs.pop("kind"), "lacks the attribute 'kind'"),
        (lambda file: file.attrs.create("count", [1, 2]), r"count=\[1, 2\]"),
        (lambda file: file.attrs.create("family", "localized"), "lacks k, w"),
        (lambda file: file.attrs.create("channel", "smoke"), "channel='smoke'"),
        (lambda file: file["lengths"].__setitem__(3, 2**32 + 5), "holds 4294967301"),
    ],
)
def test_what_is_wrong_with_one_is_named(tmp_path, edit, message):
    with h5py.File(by_hand(tmp_path / "a.h5", types=("u1", "i8")), "r+") as file:
        edit(file)
    with pytest.raises(ValueError, match=message):
        whole(tmp_path / "a.h5")


@pytest.mark.parametrize("options", [{}, {"locking": False}], ids=str)
def test_a_corpus_that_is_open_in_h5py(tmp_path, options):
    gcgpu.generate(path := tmp_path / "a.h5", CODE, CHANNEL, 1000, 1)
    with h5py.File(path, **options):
        assert whole(path) == WORDS
    batches = iter(Corpus(path))
    next(batches)
    h5py.File(path, **options).close()


def test_a_corpus_that_is_open_for_writing_is_refused(tmp_path):
    gcgpu.generate(path := tmp_path / "a.h5", CODE, CHANNEL, 1000, 1)
    program = f"import h5py; file = h5py.File('{path}', 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        child.stdout.readline()
        with pytest.raises(ValueError, match="open for writing"):
            whole(path)
        child.kill()
    gcgpu.generate(path, CODE, CHANNEL, 1000, 1)
    with h5py.File(path, "r+"), pytest.raises(ValueError, match="open for writing"):
        whole(path)


def test_memory_is_reused_only_when_no_view_of_it_is_left():
    buffers = Buffers()
    view = buffers.empty((1000, 200))[5:, ::2]
    address = view.ctypes.data - 1000
    assert address % 4096 == 0
    assert buffers.empty((1000, 200)).ctypes.data != address
    del view
    assert buffers.empty((50_000,), np.int32).ctypes.data == address


def test_a_gpu_reads_a_corpus_from_the_memory_that_the_file_went_into(machine, cli, monkeypatch):
    cli("generate -k 128 -c 3 --words 32768 --backend cpu -o a.h5")
    monkeypatch.setattr(model, "MOST_BATCH_WORDS", 20_000)
    staged = []
    CODE.decode("01", backend="cuda")  # its tables go up first

    def copy(self, source, target):
        staged.append(source.ndim)
        target[...] = source

    monkeypatch.setattr("gcgpu._system.bus.Stage._copy", copy)
    stats = gcgpu.decode_file("a.h5", backend="cuda")
    assert (stats, stats.backend) == (gcgpu.decode_file("a.h5", backend="cpu"), "cuda")
    assert set(staged) == {1}  # only the lengths are copied


@pytest.mark.parametrize("code", [CODE, gcgpu.UnrestrictedCode(64, 2, 3)], ids=repr)
def test_counting_agrees_with_the_messages_on_every_backend(code, compiled, tmp_path):
    """The damage is outside the model, so there are miscorrections and every status."""
    path, channel = tmp_path / "a.h5", gcgpu.EditChannel(9, range(4), mix=(5, 1, 1))
    gcgpu.generate(path, code, channel, 3000, 1, backend="cpu")
    expected = gcgpu.simulate(code, channel, 3000, 1, check="paper", backend="cpu")
    assert expected.miscorrections > 0
    for output in (None, tmp_path / "out.h5"):
        assert gcgpu.decode_file(path, output, check="paper", backend=compiled) == expected
    (words,) = gcgpu.Corpus(path)
    assert list(gcgpu.Corpus(output)) == [code.decode(words, check="paper").messages]


def test_counts_alone_bring_no_messages_back(machine, cli):
    cli("generate -k 128 -c 3 --words 2e4 --backend cpu -o a.h5")
    gcgpu.decode_file("a.h5", backend="cuda")
    machine.log.clear()
    gcgpu.decode_file("a.h5", backend="cuda")
    copies = [call.arguments for call in machine.log if call.name.startswith("cudaMemcpy")]
    assert 0 < sum(size for _, _, size, kind, *_ in copies if kind == TO_HOST) < 100
