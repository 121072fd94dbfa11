"""Several files, progress, and hints."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import read_strings

import gcgpu
from gcgpu import LocalizedChannel, LocalizedCode, Words

CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, 7)
SENT = CODE.encode(Words.random(20, CODE.k, 1))


def test_several_files_go_into_a_folder(cli):
    for seed, name in enumerate(["a.h5", "b.txt.gz"]):
        gcgpu.generate(name, CODE, CHANNEL, 500, seed)
        cli(f"decode {name} -k 128 -c 3 -o alone-{name}")
    assert cli("decode a.h5 b.txt.gz -k 128 -c 3 -o out").err.count("words: 500") == 2
    assert sorted(os.listdir("out")) == ["a.h5", "b.txt.gz"]
    assert all(
        Path("out", n).read_bytes() == Path(f"alone-{n}").read_bytes() for n in os.listdir("out")
    )
    assert cli("decode a.h5 a.h5").out == cli("decode a.h5 --counts-only").out == ""
    assert "both be decoded" in cli("decode a.h5 ./a.h5 -o out", status=2).err
    assert "also the input" in cli("decode a.h5 b.txt.gz -k 128 -c 3 -o .", status=2).err
    assert "not one" in cli("decode a.h5 a.h5 -o alone-a.h5", status=2).err
    gcgpu.decode_file(["a.h5"], "listed")
    assert read_strings("listed/a.h5") == read_strings("out/a.h5")


def test_progress_gives_running_totals(tmp_path, monkeypatch):
    monkeypatch.setattr("gcgpu._formats.model.MOST_BATCH_WORDS", 64)
    seen = []
    gcgpu.generate(tmp_path / "a.h5", CODE, CHANNEL, 100, 1, progress=seen.append)
    gcgpu.decode_file(tmp_path / "a.h5", progress=seen.append)
    assert seen == [64, 100] * 2


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (SENT.to_bits().T, "transposed"),
        (SENT.to_bits()[:1].T, "one bit per line"),
        (Words.from_strings(["1" * CODE.n] * 9), "other parameters"),
        (SENT.to_bits()[:, :100], "have 100 bits, but .* decodes 150 to 157"),
        (Words(SENT.data, 20), "in bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_when_no_word_decodes_the_likely_cause_is_named(tmp_path, words, hint):
    gcgpu.write_words(tmp_path / "a.npy", words)
    with pytest.warns(UserWarning, match=hint):
        CODE.decode(words)
    with pytest.warns(UserWarning, match=f"a.npy: .*{hint}") as caught:
        gcgpu.decode_file(tmp_path / "a.npy", code=CODE)
    assert len(caught) == 1


def test_one_good_word_is_enough_for_no_hint(recwarn):
    CODE.decode(["01"] * 20 + SENT[:1].to_strings())
    Words(np.zeros((3, 200), np.uint8), 100)
    assert not recwarn


def test_unpacked_bits_given_to_words():
    with pytest.warns(UserWarning, match="Words.from_bits"):
        Words(SENT.to_bits(), CODE.n)
