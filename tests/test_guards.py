"""Small guards that users rely on, and that no ordinary run would miss."""

import dataclasses
import os
import stat
from pathlib import Path

import h5py
import pytest
from scipy.stats import beta

import gcgpu
from gcgpu import Corpus, LocalizedChannel, LocalizedCode, Stats, Words
from gcgpu._campaign.journal import add_rows
from gcgpu._campaign.point import Point
from gcgpu._campaign.rows import COUNTS, Row
from gcgpu._campaign.simulation import Span

CODE, CHANNEL = LocalizedCode(128, 7, 4), LocalizedChannel(7, range(1, 8))

pytestmark = pytest.mark.usefixtures("cli")


@pytest.fixture
def corpus():
    gcgpu.generate("a.h5", CODE, CHANNEL, 100, 1)
    return "a.h5"


def change(path, name, index, value):
    """As another program would, which knows nothing of the CRC."""
    with h5py.File(path, "r+") as file:
        file[name][index] = value
        del file[name].attrs["crc32"]


@pytest.fixture
def synced(monkeypatch):
    """The content of each file at the moment that it was synced, and whether it had its name."""
    seen, fsync = [], os.fsync

    def note(descriptor):
        path = Path(os.readlink(f"/proc/self/fd/{descriptor}"))
        seen.append((path.read_bytes(), path.suffix != ".part"))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", note)
    return seen


def test_strict_counts_a_miscorrection(cli, corpus):
    cli(f"decode {corpus} --counts-only --strict")
    change(corpus, "sent", 5, 0)
    said = cli(f"decode {corpus} --counts-only --strict", status=1).err
    assert "failures: 0; miscorrections: 1" in said


def test_rows_that_contradict_each_other_are_refused():
    point = Point(CODE, CHANNEL, "exact", 1)
    add_rows("r.csv", COUNTS, [Row(point, Span(0, Stats(100, bad))) for bad in (1, 2)])
    with pytest.raises(ValueError, match="different counts for words 0 to 100"):
        gcgpu.read_results("r.csv")


def test_out_must_be_apart_from_the_input_and_large_enough():
    sent = CODE.encode(Words.random(20, CODE.k, 1))
    with pytest.raises(ValueError, match="shares memory"):
        CHANNEL.transmit(sent, 1, out=sent)
    with pytest.raises(ValueError, match="shares memory"):
        CHANNEL.transmit(sent[:10], 1, out=sent[5:15])
    with pytest.raises(ValueError, match="room for 10 words"):
        CODE.decode(sent, out=CODE.decode(sent[:10]))


def test_output_is_synced_before_it_gets_its_name_and_keeps_the_mode(synced):
    Path("a.txt").touch(0o600)
    gcgpu.write_words("a.txt", ["0110"])
    assert synced == [(b"0110\n", False)]
    assert stat.S_IMODE(os.stat("a.txt").st_mode) == 0o600


def test_each_row_of_results_is_synced(synced):
    gcgpu.sweep(CODE, CHANNEL, 100, 1, output="r.csv")
    assert synced[-1] == (Path("r.csv").read_bytes(), True)


def test_the_interval_of_errors_includes_miscorrections():
    expected = beta.ppf(0.025, 10, 991), beta.ppf(0.975, 11, 990)
    assert Stats(1000, 3, 7).error_interval == pytest.approx(expected)


def test_a_corpus_that_was_replaced_is_not_read_as_the_old_one(corpus):
    opened = Corpus(corpus)
    gcgpu.generate(corpus, CODE, CHANNEL, 100, 2)
    with pytest.raises(ValueError, match="has changed since it was opened"):
        list(opened)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("lengths", 999, "length of 999"),
        ("lengths", -1, "length of -1"),
        ("status", 4, "not a status"),
    ],
)
def test_impossible_values_in_a_corpus_are_refused(cli, corpus, name, value, cause):
    gcgpu.decode_file(corpus, "b.h5")
    change("b.h5", name, 3, value)
    assert cause in cli("info b.h5", status=2).err


def test_a_damaged_chunk_is_refused_before_its_words_are_used(corpus):
    with h5py.File(corpus) as file:
        offset = file["words"].id.get_chunk_info(0).byte_offset
    with open(corpus, "r+b") as stream:
        os.pwrite(stream.fileno(), b"damage", offset)
    with pytest.raises(ValueError, match="chunk 0 of 'words'"):
        next(iter(Corpus(corpus)))


def test_corrupt_numbers_words_across_batches(cli, monkeypatch):
    sent = CODE.encode(Words.random(100, CODE.k, 1))
    gcgpu.write_words("a.h5", sent)
    monkeypatch.setattr("gcgpu._formats.model.MOST_BATCH_WORDS", 16)
    printed = cli("corrupt a.h5 -w 7 --deletions 1-7 --seed 3").out
    assert printed.split() == CHANNEL.transmit(sent, 3).to_strings()


def test_a_custom_part_may_change_the_words_that_it_is_given():
    @dataclasses.dataclass(frozen=True)
    class Wipes(gcgpu.CustomChannel):
        def damage(self, sent, rng):
            sent.data[:] = 0
            return sent

    words = Words.random(4096, 64, 1)
    assert not Wipes().transmit(words, 1).data.any()
    assert words == Words.random(4096, 64, 1)


def test_every_whole_number_has_the_same_forms(cli):
    cli("simulate -k 1.28e2 --words 1e2 --threads 1e0")
    cli("bench -k 64 --words 1e1 --threads 1e0 --repeats 2e0 --operations encode")
    assert "'1.5' is not a whole number" in cli("simulate -k 128 --threads 1.5", status=2).err


def test_bench_refuses_wrong_counts_of_a_file(cli, monkeypatch):
    monkeypatch.setattr("gcgpu._bench.on_files.decode_file", lambda *_, **__: Stats(99, 9))
    assert "wrong counts" in cli("bench -k 128 --words 99 --operations corpus", status=2).err
