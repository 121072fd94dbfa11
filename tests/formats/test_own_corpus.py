"""Words from a user's own simulator, and what `decode` tells of each."""

import csv
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA, read_strings

import gcgpu
from gcgpu import LocalizedCode, Status, Words, decode_file, write_words

CODE, CHANNEL = gcgpu.EditCode(21, 5, 1, 3), gcgpu.RandomEditChannel(0.06, 0.002, 0.005)
FLAGS, COUNT = "--code edit -k 21 -w 5 -c 3", 3000
SENT = Words.random(COUNT, CODE.k, 1)
RECEIVED = CHANNEL.transmit(CODE.encode(SENT), 1)
EXPECTED = gcgpu.simulate(CODE, CHANNEL, COUNT, 1)


@pytest.fixture(autouse=True)
def _small_batches(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gcgpu._formats.model.MOST_BATCH_WORDS", 700)


def pieces(words, size):
    return (words[at : at + size] for at in range(0, len(words), size))


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("path", ["own.h5", "own.npz"])
def test_an_own_corpus_counts_as_ours(path):
    write_words(path, pieces(RECEIVED, 311), code=CODE, sent=pieces(SENT, 1009))
    stats = decode_file(path, code=None if path == "own.h5" else CODE)
    assert stats == EXPECTED
    assert stats.miscorrections
    assert stats.knows_miscorrections


@pytest.mark.parametrize(
    ("path", "options", "cause"),
    [
        ("a.txt", {"code": CODE, "sent": SENT}, "cannot hold sent"),
        ("a.h5", {"sent": SENT}, "pass code="),
        ("a.h5", {"code": CODE, "sent": SENT[1:]}, "3,000 words, but sent has 2,999"),
        ("a.npz", {"sent": [SENT, SENT[:2]]}, "3,000 words, but sent has 3,002"),
        ("a.npz", {"code": LocalizedCode(38), "sent": SENT}, "message 1 of sent has 21 bits"),
    ],
)
def test_sent_messages_that_do_not_fit_leave_no_file(path, options, cause):
    with pytest.raises(ValueError, match=cause):
        write_words(path, RECEIVED, **options)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("sent", ["s.txt.gz", "s.csv", "s.npy", "s.npz", "s.h5"])
@pytest.mark.parametrize("received", ["r.txt", "r.h5"])
def test_sent_messages_come_from_a_file_of_any_format(received, sent):
    write_words(received, RECEIVED)
    write_words(sent, SENT)
    assert decode_file(received, code=CODE, sent=sent) == EXPECTED
    for wrong in (SENT[:-1], [SENT, SENT[:1]], [SENT[:-1], "0110"]):
        write_words(sent, wrong)
        with pytest.raises(ValueError, match=f"(?=.*{received})(?=.*{sent})"):
            decode_file(received, "out.txt", code=CODE, sent=sent)
        assert not Path("out.txt").exists()


def test_the_sent_messages_of_another_corpus_are_taken(cli):
    gcgpu.generate("ours.h5", CODE, CHANNEL, COUNT, 1)
    write_words("r.npy", RECEIVED)
    counts = json.loads(cli(f"decode r.npy {FLAGS} --sent ours.h5 --json").out)
    assert counts | {"seconds": 0} == EXPECTED.to_dict() | {"seconds": 0}
    assert "also the input" in cli(f"decode r.npy {FLAGS} --sent ours.h5 -o ours.h5", status=2).err
    assert "one for each" in cli(f"decode r.npy r.npy {FLAGS} --sent ours.h5", status=2).err


def test_json_holds_no_nan_and_no_messages(cli):
    Path("empty.txt").touch()
    assert json.loads(cli(f"decode --json empty.txt {FLAGS}").out)["failure_rate"] is None
    assert "standard output" in cli(f"decode empty.txt {FLAGS} --json -o -", status=2).err


def test_numpy_reads_our_archives_and_we_read_its():
    write_words("ours.npz", [RECEIVED[:1], RECEIVED[1:]], sent=SENT)
    with np.load("ours.npz") as ours:
        arrays = dict(ours)
    assert Words(arrays["words"], arrays["lengths"]) == RECEIVED
    assert np.array_equal(arrays["sent"], SENT.data)
    assert len(arrays) == 3
    others = {name: np.asfortranarray(array, ">i8") for name, array in arrays.items()}
    np.savez_compressed("theirs.npz", **others, notes=np.array(["mine"]))
    assert decode_file("theirs.npz", "decoded.npz", code=CODE) == EXPECTED
    assert np.load("decoded.npz")["status"].tolist() == CODE.decode(RECEIVED).status.tolist()
    with pytest.raises(ValueError, match="decoded messages"):
        decode_file("decoded.npz", code=CODE)
    write_words("none.npz", [])
    assert read_strings("none.npz") == []


def test_the_version_1_archive_opens_whole():
    assert read_strings(DATA / "archive-v1.npz") == RECEIVED[:200].to_strings()
    assert decode_file(DATA / "archive-v1.npz", code=CODE) == gcgpu.simulate(CODE, CHANNEL, 200, 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lengths": None}, "needs the arrays"),
        ({"words": RECEIVED.data / 1}, "does not fit"),
        ({"words": RECEIVED.data.astype(object)}, "2-D array of integers"),
        ({"words": RECEIVED.data.astype(int) + 1}, "has 256 in row"),
        ({"lengths": RECEIVED.lengths + 99}, "'lengths' has"),
        ({"lengths": RECEIVED.lengths[1:]}, "2,999 rows"),
        ({"sent": SENT.to_bits()[:, 1:]}, "bits or . bytes"),
    ],
)
def test_an_unfit_archive_is_refused_for_its_cause(change, cause):
    arrays = {"words": RECEIVED.data, "lengths": RECEIVED.lengths} | change
    np.savez("a.npz", **{name: array for name, array in arrays.items() if array is not None})
    with pytest.raises(ValueError, match=f"a.npz.*{cause}"):
        decode_file("a.npz", code=CODE)


@pytest.mark.parametrize("dtype", ["uint8", "int64", "bool", "float32"])
@pytest.mark.parametrize("packs_sent", [False, True])
def test_an_archive_may_have_a_bit_in_each_cell(dtype, packs_sent):
    sent = SENT.data if packs_sent else SENT.to_bits().astype(dtype)
    np.savez("a.npz", words=RECEIVED.to_bits().astype(dtype), lengths=RECEIVED.lengths, sent=sent)
    assert decode_file("a.npz", code=CODE) == EXPECTED
    assert read_strings("a.npz") == RECEIVED.to_strings()


def test_short_packed_words_in_wide_rows_are_not_taken_for_cells():
    words = gcgpu.Words.from_strings(["00000001", "0000000000000001"])
    write_words("a.npz", words, code=gcgpu.LocalizedCode(1024))
    assert read_strings("a.npz") == words.to_strings()


def test_no_flipped_bit_of_an_archives_directory_loses_anything():
    write_words("a.npz", RECEIVED[:20], sent=SENT[:20])
    whole, expected = Path("a.npz").read_bytes(), decode_file("a.npz", code=CODE)
    for at in range(whole.index(b"PK\1\2"), len(whole)):
        for bit in (1, 64):
            Path("b.npz").write_bytes(whole[:at] + bytes([whole[at] ^ bit]) + whole[at + 1 :])
            try:
                stats = decode_file("b.npz", code=CODE)
            except ValueError as error:
                stats = expected if "b.npz" in str(error) else None
            assert (stats, stats.knows_miscorrections) == (expected, True)


def test_a_damaged_archive_is_never_read_as_whole():
    write_words("a.npz", RECEIVED, sent=SENT)
    whole = Path("a.npz").read_bytes()
    with zipfile.ZipFile("a.npz") as archive:
        places = [archive.getinfo(f"{name}.npy").header_offset + 5000 for name in ("words", "sent")]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for damaged in (whole[:-30], *flipped):
        Path("a.npz").write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            decode_file("a.npz", code=CODE)


def test_the_padded_arrays_that_we_write_are_words():
    write_words("r.npy", RECEIVED)
    assert (array := np.load("r.npy")).min() == -1
    result = CODE.decode(RECEIVED)
    assert CODE.decode(array).messages == CODE.decode(array / 1).messages == result.messages
    decode_file("r.npy", "m.npy", code=CODE)
    assert Words.from_bits(np.load("m.npy")) == result.messages
    with pytest.raises(ValueError, match="-1 at position 1"):
        CODE.decode(np.array([[1, -1, 1, -1]]))


def test_the_report_has_a_row_for_each_word(cli):
    write_words("r.txt", RECEIVED)
    cli(f"decode r.txt {FLAGS} --report one.csv -o m.txt")
    result = CODE.decode(RECEIVED)
    fixed = CODE.corrections(RECEIVED, result)
    expected = [
        {
            "word": str(i + 1),
            "status": Status(result.status[i]).name.lower().replace("_", "-"),
            "candidates": str(len(CODE.candidates(word))),
            **{n: str(getattr(fixed, n)[i]).replace("-1", "") for n in ("start", "stop", "edits")},
        }
        for i, word in enumerate(RECEIVED)
    ]
    assert rows_of("one.csv") == expected
    assert len({row["status"] for row in expected}) == 4
    write_words("r.h5", RECEIVED)
    cli(f"decode r.txt r.h5 {FLAGS} --report two.csv")
    assert rows_of("two.csv") == [{"file": f} | row for f in ("r.txt", "r.h5") for row in expected]
    assert "two outputs" in cli(f"decode r.txt {FLAGS} --report m.txt -o m.txt", status=2).err
    assert "also the input" in cli(f"decode r.txt {FLAGS} --report r.txt", status=2).err


def test_names_stay_text_and_both_strands_are_counted(cli):
    code = gcgpu.EditCode(20, 3, 1, 3, alphabet="dna")
    reads = gcgpu.EditChannel(3, 2, alphabet="dna").transmit(
        code.encode(Words.random(300, 20, 1)), 1
    )
    names = ['=cmd("a,b")', *map(str, range(299))]
    records = zip(names, reads.to_dna(), strict=True)
    Path("r.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in records))
    flags = "--code edit -k 20 -w 3 -c 3 --alphabet dna --both-strands"
    cli(f"decode r.fa {flags} --report r.csv --save-failures bad.fa")
    rows = rows_of("r.csv")
    assert rows[0]["word"] == f"'{names[0]}"
    bad = [i for i, row in enumerate(rows) if row["status"] != "ok"]
    assert bad
    assert Path("bad.fa").read_text().split()[::2] == [f">{names[i]}" for i in bad]
    for i in bad:
        both = {
            m for way in (reads[i], reads[i].reverse_complement()) for m in code.candidates(way)
        }
        assert int(rows[i]["candidates"]) == len(both) > 1


def test_saved_failures_fail_again(cli):
    write_words("own.h5", RECEIVED, code=CODE, sent=SENT)
    write_words("turned.h5", RECEIVED[::-1], code=CODE, sent=SENT[::-1])
    cli("decode own.h5 turned.h5 --save-failures bad.h5 --counts-only")
    with h5py.File("bad.h5") as file:
        numbers, inputs = file["numbers"][:], file["inputs"][:]
    rows = np.where(inputs == 1, numbers - 1, len(RECEIVED) - numbers)
    assert read_strings("bad.h5") == RECEIVED[rows].to_strings()
    stats = decode_file("bad.h5")
    assert (stats.failures, stats.miscorrections) == (
        2 * EXPECTED.failures,
        2 * EXPECTED.miscorrections,
    )
    assert stats.error_rate == 1
