"""Each word of several inputs counts once, and only with words of its own kind."""

import json
import math
import os
import shutil

import pytest

import gcgpu
from gcgpu import BurstChannel, LocalizedCode, decode_file, generate, simulate

CODE, CHANNEL = LocalizedCode(128, c=3), BurstChannel(7)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_corpora_of_one_seed_count_once():
    for name, words, seed in (
        ("a.h5", 500, 1),
        ("b.h5", 3000, 1),
        ("c.h5", 3000, 1),
        ("d.h5", 9, 2),
    ):
        generate(name, CODE, CHANNEL, words, seed)
    with pytest.warns(UserWarning, match="same words as b.h5.*seed") as said:
        stats = decode_file(["a.h5", "b.h5", "c.h5", "d.h5"], "out")
    assert stats == simulate(CODE, CHANNEL, 3000, 1) + simulate(CODE, CHANNEL, 9, 2)
    assert (len(said), len(os.listdir("out")), stats.parts) == (2, 4, {})


def test_a_copy_and_a_file_named_twice_count_once():
    words = CODE.encode(gcgpu.Words.random(20, CODE.k, 1))
    for name in ("a.h5", "a.txt"):
        gcgpu.write_words(name, words, code=CODE)
    shutil.copy("a.h5", "b.h5")
    with pytest.warns(UserWarning, match="same words"):
        assert decode_file(["a.h5", "b.h5"]).words == 20
    with pytest.warns(UserWarning, match="same words"):
        assert decode_file(["a.txt", "./a.txt"], code=CODE).words == 20


def test_other_codewords_under_one_seed_are_new_evidence(cli):
    for seed in (1, 2):
        messages = gcgpu.Words.concatenate([gcgpu.Words.random(5, 128, n) for n in (0, seed)])
        gcgpu.write_words("m.txt", messages)
        cli("encode m.txt -k 128 -o sent.h5")
        cli(f"corrupt sent.h5 -o {seed}.h5")
    assert decode_file(["1.h5", "2.h5"]).words == 20


def test_unlike_inputs_are_reported_apart(cli):
    points = [(CODE, CHANNEL), (CODE, BurstChannel(1)), (LocalizedCode(64, 7, 3), CHANNEL)]
    os.mkdir("all")
    for number, point in enumerate(points):
        generate(f"all/{number}.h5", *point, 2000, seed=1)
    alone, stats = [simulate(*point, 2000, 1) for point in points], decode_file("all")
    assert (list(stats.parts.values()), stats.words) == (alone, 6000)
    assert all(map(math.isnan, (stats.failure_rate, stats.error_rate, *stats.interval)))
    assert math.isnan((stats + alone[0]).failure_rate)
    rows = list(map(json.loads, cli("decode all --json").out.splitlines()))
    assert [(row["input"], row["failures"]) for row in rows] == [
        (kind, own.failures) for kind, own in stats.parts.items()
    ]


def test_a_folder_of_one_corpus_is_decoded_into_a_folder(cli):
    os.mkdir("all")
    assert "has no corpora" in cli("decode all", status=2).err
    generate("all/a.h5", CODE, CHANNEL, 10, seed=1)
    open("all/notes.txt", "w").close()
    assert "not notes.txt" in cli("decode all -o out").err
    assert os.listdir("out") == ["a.h5"]


@pytest.mark.parametrize("extension", ["txt", "csv", "tsv", "tsv.gz", "npy", "npz", "h5", "fasta"])
def test_every_format_reads_back_at_many_lengths(extension):
    for bits in (*range(1, 35), 63, 64, 65, 127, 128, 1000):
        for seed, count in enumerate((1, 2, 7) if bits % 2 == 0 or extension != "fasta" else ()):
            words = gcgpu.Words.random(count, bits, seed)
            gcgpu.write_words(f"a.{extension}", words)
            assert gcgpu.Words.concatenate(gcgpu.read_words(f"a.{extension}")) == words


def test_saved_reads_keep_their_unknown_bases_and_numbers(cli):
    code = gcgpu.EditCode(64, z=2, c=6, alphabet="dna")
    reads = [*code.encode(gcgpu.Words.random(1, 64, 1)).to_dna(), "N" * 50, "ACGTRN" * 8]
    with open("reads.txt", "w") as file:
        file.write("\n".join(reads))
    line = "decode reads.txt --alphabet dna -k 64 --windows 2 -c 6 --counts-only --save-failures"
    cli(f"{line} bad.fasta")
    with open("bad.fasta") as file:
        assert file.read().split() == [">2", reads[1], ">3", reads[2]]
    assert "cannot hold the N" in cli(f"{line} bad.h5", status=2).err
    assert not os.path.exists("bad.h5")
