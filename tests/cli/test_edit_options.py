"""The edit code and its channels on the command line."""

import os

import pytest

import gcgpu
from gcgpu import EditChannel, EditCode, LocalizedChannel, RandomEditChannel

FLAGS = "--code edit -k 64 -w 6"


@pytest.mark.parametrize(
    ("flags", "channels"),
    [
        ("", [EditChannel(6, 6)]),
        ("--windows 2 --edits 1-w,0.5w", [EditChannel(6, range(1, 7), 2), EditChannel(6, 3, 2)]),
        ("--mix 1,0,2", [EditChannel(6, 6, mix=(1, 0, 2))]),
        ("--mix 1:0:0,0:1:0", [EditChannel(6, 6, mix=mix) for mix in ((1, 0, 0), (0, 1, 0))]),
        ("--deletions 2", [LocalizedChannel(6, 2)]),
        ("--channel localized,edit --edits 1", [LocalizedChannel(6, 6), EditChannel(6, 1)]),
        ("--p-flip 0.01,2e-2", [RandomEditChannel(0, 0, 0.01), RandomEditChannel(0, 0, 0.02)]),
        ("--p-edit 0.03", [RandomEditChannel(0.01, 0.01, 0.01)]),
        ("--p-edit 0.03 --mix 2:1:0", [RandomEditChannel(0.02, 0.01, 0)]),
    ],
)
def test_flags_give_channels(cli, flags, channels):
    cli(f"simulate {FLAGS} {flags} --words 300 -o r.csv")
    results = gcgpu.read_results("r.csv")
    assert [result.channel for result in results] == channels
    assert all(r.stats == gcgpu.simulate(r.code, r.channel, 300, 0) for r in results)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--edits 1 --deletions 1", "--deletions does not go with the edit channel"),
        ("--p-flip 0.1 --mix 1:1:1", "--mix does not go with the random-edit channel"),
        ("--p-flip 0.1 --p-edit 0.1", "leave out --p-flip"),
        ("--channel random-edit", "needs a probability"),
        ("--p-edit 2", "not a probability"),
        ("--mix 1:1", "three odds"),
        ("--edits 7", "edits=7"),
        ("--check paper", "'nearest'"),
        ("--generator vandermonde", "only the Cauchy"),
        ("--code edits", "'edit'"),
    ],
)
def test_flags_that_make_no_sense_are_named(cli, flags, complaint):
    assert complaint in cli(f"simulate {FLAGS} {flags} --words 1", 2).err


def test_a_corpus_names_its_edit_code(cli):
    cli(f"generate {FLAGS} -c 3 --edits 1-w --words 3000 --seed 4 -o c.h5")
    stats = gcgpu.simulate(EditCode(64, 6, c=3), EditChannel(6, range(1, 7)), 3000, 4)
    assert f"failures: {stats.failures}; miscorrections: 0" in cli("decode c.h5 --counts-only").err
    assert "EditChannel" in cli("info c.h5").out
    assert "contradicts" in cli("decode c.h5 --code localized", 2).err


def test_bench_takes_the_edit_code(cli):
    assert (
        "EditCode, k = 64"
        in cli(f"bench {FLAGS} --words 200 --operations decode --repeats 1 --threads 1").out
    )


def test_one_spelling_of_a_range_means_one_thing(cli):
    def amounts(options):
        cli(f"simulate -k 64 --words 5 {options} -o r.csv")
        found = [result.to_dict()["deletions"] for result in gcgpu.read_results("r.csv")]
        os.remove("r.csv")
        return found

    assert amounts("--deletions 1..3") == amounts("--deletions 1:3") == [1, 2, 3]
    assert amounts("--deletions 1-3") == ["1..3"]
    assert "deletions 1-3," in cli("simulate -k 64 --words 5 --deletions 1-3").out
    assert "write -c 3..4" in cli("simulate -k 64 -c 3-4", status=2).err
