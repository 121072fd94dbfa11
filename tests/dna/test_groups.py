"""Decoding several reads of one word together."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_result, outcomes, short_name

import gcgpu
from gcgpu import EditCode, Status, Words
from gcgpu._codes.groups import consensus, plan

pytestmark = pytest.mark.filterwarnings("ignore:every word", "ignore:.*read as A")

CODE = EditCode(172, z=4, c=6, alphabet="dna")


def read(code, count, size, rate, seed=1):
    messages, groups = Words.random(count, code.k, seed), np.arange(count * size) // size
    channel = gcgpu.RandomEditChannel(*[rate / 3] * 3, alphabet=code.alphabet)
    return messages, channel.transmit(code.encode(messages)[groups], seed), groups


def wrong(result, messages):
    return np.count_nonzero((result.status == Status.OK) & ~result.messages.matches(messages))


@pytest.mark.parametrize(
    ("code", "size", "rate", "least"),
    [
        (CODE, 2, 0.055, 0.8),
        (CODE, 3, 0.07, 0.97),
        (CODE, 16, 0.2, 0.95),
        (EditCode(256, 4, 2), 3, 0.02, 0.9),
        (EditCode(1024), 5, 0.02, 0.9),
        (EditCode(512, z=2, c=6, alphabet="bytes"), 2, 0.07, 0.8),
    ],
    ids=short_name,
)
def test_groups_decode_where_single_reads_fail(code, size, rate, least):
    messages, reads, groups = read(code, 120, size, rate)
    result = code.decode_groups(reads, groups)
    assert (result.status == Status.OK).mean() >= least
    assert wrong(result, messages) == 0
    assert (code.decode(reads[:200], check="nearest").status == Status.OK).mean() < 0.45


def test_order_threads_and_strands_change_nothing():
    messages, reads, groups = read(CODE, 60, 3, 0.12)
    many = read(CODE, 2, 300, 0.33, seed=2)
    reads, groups = Words.concatenate([reads, many[1]]), np.r_[7 * groups, many[2] - 5]
    expected, order = CODE.decode_groups(reads, groups), np.random.default_rng(1).permutation(780)
    assert 3 < np.count_nonzero(expected.status) < 52
    assert wrong(expected, Words.concatenate([many[0], messages])) == 0
    wider = Words(np.pad(reads.data, ((0, 0), (0, 9)), constant_values=255), reads.lengths)
    assert_same_result(CODE.decode_groups(wider[order], groups[order], threads=3), expected)

    messages, reads, groups = read(CODE, 60, 4, 0.05)
    mixed = Words.concatenate([reads[order[order < 100]], reads[100:].reverse_complement()])
    mixed = Words.concatenate([mixed[::2], mixed[1::2].reverse_complement()])
    groups = np.r_[groups[order[order < 100]], groups[100:]]
    result = CODE.decode_groups(mixed, np.r_[groups[::2], groups[1::2]], both_strands=True)
    assert result.messages == messages
    in_bits = EditCode(172, 8, 2, 6)  # which has the same codewords
    result = in_bits.decode_groups(mixed, np.r_[groups[::2], groups[1::2]], both_strands=True)
    assert result.messages == messages


@pytest.mark.parametrize("name", ["cuda", "reference"])
def test_every_backend(name, request):
    backend = request.getfixturevalue("cuda") if name == "cuda" else name
    code = EditCode(64, 1, 1, 4, ell=8, alphabet="dna")
    messages, reads, groups = read(code, 3, 4, 0.05)
    result = code.decode_groups(
        reads.to_device() if name == "cuda" else reads, groups, backend=backend
    )
    assert result.backend == name
    assert outcomes(result) == [(0, own) for own in messages.to_strings()]


def test_a_group_of_one_read_or_of_equal_ones_is_decoded_as_under_nearest():
    code = EditCode(60, z=2, c=3, alphabet="dna")
    reads = Words.concatenate(
        [read(code, 400, 1, 0.06)[1], Words.from_dna(["ACGT", "N" * (code.n // 2)])]
    )
    expected, rows = code.decode(reads, check="nearest"), np.arange(2 * len(reads)) // 2
    assert_same_result(code.decode_groups(reads, range(len(reads))), expected)
    assert_same_result(code.decode_groups(reads[rows], rows), expected)


def test_a_code_that_can_afford_no_guess_goes_by_its_reads():
    code, messages = EditCode(16, 1, 1, 3, ell=4), Words.random(50, 16, 1)
    reads = gcgpu.EditChannel(1, 1).transmit(code.encode(messages)[np.arange(150) // 3], 1)
    assert not plan.plan_for(code, 1)
    assert code.decode_groups(reads, np.arange(150) // 3).messages.matches(messages).mean() > 0.95


@pytest.mark.parametrize("c", [3, 4])
@pytest.mark.slow
def test_few_parities_get_few_guesses(c):
    code = EditCode(220 - 8 * c, z=2, c=c, ell=8, alphabet="dna")
    messages, reads, groups = read(code, 2500, 2, 0.045)
    result = code.decode_groups(reads, groups)
    assert wrong(result, messages) <= 1
    assert (result.status == Status.OK).mean() > 0.35


@pytest.mark.parametrize(
    "code", [EditCode(96, z=2, c=3, ell=8, alphabet="dna"), EditCode(60, 3, 1, 3)], ids=short_name
)
def test_the_risk_of_a_guess_is_not_understated(code):
    """The plan's budget rests on this figure: how often a random word has a codeword in reach."""
    found = (code.decode(Words.random(10**6, code.n, 1), check="nearest").status <= 1).mean()
    assert found <= 2 ** (plan._log2_reach(code, code.z) - code.redundancy) < 3 * found


def test_unrelated_reads_give_no_message():
    codewords = CODE.encode(Words.random(60, CODE.k, 1))
    for reads in (codewords, Words.random(60, CODE.n, 1)):
        for size in (2, 3):
            assert CODE.decode_groups(reads, np.arange(60) // size).status.min() > Status.OK


def test_a_codeword_that_most_reads_are_not_of_gives_no_message():
    own = CODE.encode(Words.random(20, CODE.k, 1))
    for strangers, status in [(1, Status.OK), (3, Status.NO_MATCH)]:
        reads = Words.concatenate([own, own, Words.random(20 * strangers, CODE.n, 2)])
        result = CODE.decode_groups(reads, np.arange(len(reads)) % 20)
        assert set(result.status) == {status}


def test_two_codewords_that_fit_the_reads_equally_are_ambiguous():
    message = Words.random(1, CODE.k, 1).to_dna()[0]
    twins = CODE.encode(Words.from_dna([base + message[1:] for base in "AC"])).to_dna()
    # Each read lacks three bases, so no draft decodes, and one step finds both codewords.
    reads = Words.from_dna([own[:15] + own[16:27] + own[28:39] + own[40:] for own in twins])
    assert CODE.decode_groups(reads, [0, 0]).status.tolist() == [Status.AMBIGUOUS]


def test_strangers_and_unknown_bases_do_not_spoil_a_group():
    messages, reads, groups = read(CODE, 40, 5, 0.04)
    junk = [Words.random(40, CODE.n, 9), Words.from_dna(["N" * 110] * 240), Words.random(40, 7, 1)]
    labels = np.r_[groups, np.arange(320) % 40]
    assert CODE.decode_groups([reads, *junk], labels).messages == messages


def test_a_huge_group_aligns_no_more_reads_than_one_of_fifty(monkeypatch):
    sizes, distances = [], consensus.distances
    monkeypatch.setattr(
        consensus, "distances", lambda a, b: sizes.append(len(b)) or distances(a, b)
    )
    messages, reads, groups = read(CODE, 2, 5000, 0.15)
    assert CODE.decode_groups(reads, groups).messages == messages
    assert max(sizes) <= 50


def test_bad_groups_are_refused():
    reads = read(CODE, 2, 2, 0)[1]
    with pytest.raises(ValueError, match="4 reads"):
        CODE.decode_groups(reads, [0, 1])
    with pytest.raises(TypeError, match="integer"):
        CODE.decode_groups(reads, [0.5] * 4)
    with pytest.raises(ValueError, match="both_strands"):
        EditCode(171).decode_groups(reads, [0] * 4, both_strands=True)
    assert len(CODE.decode_groups([], []).status) == 0


@pytest.mark.parametrize("spell", ["to_dna", "to_strings"])
def test_the_command_keeps_a_row_for_each_cluster(cli, spell):
    messages, reads, _ = read(CODE, 6, 4, 0.06)
    clusters = [getattr(reads[at : at + 4], spell)() for at in range(0, 24, 4)]
    clusters[0] = clusters[3] = clusters[5] = []
    Path("c.txt").write_text("".join(f"{line}\n" for own in clusters for line in ["=====", *own]))
    gcgpu.write_words("sent.npy", messages)
    flags = "--groups --alphabet dna -k 172 --windows 4 -c 6"
    counts = json.loads(cli(f"decode c.txt {flags} --sent sent.npy --json -o m.txt").out)
    assert (counts["words"], counts["failures"], counts["miscorrections"]) == (6, 3, 0)
    expected = [
        m if own else "no-match" for m, own in zip(messages.to_strings(), clusters, strict=True)
    ]
    assert Path("m.txt").read_text().split() == expected
    Path("c.txt").write_text("\n".join(clusters[1]))
    assert "no line of =" in cli(f"decode c.txt {flags}", status=2).err
    assert "edit code" in cli("decode c.txt --groups -k 128", status=2).err


@pytest.mark.parametrize(("copies", "edits"), [(1, 0), (5, 0), (1, 2), (3, 1)])
def test_a_tie_between_two_codewords_is_never_ok(copies, edits):
    code = gcgpu.EditCode(k=172, z=4, c=6, alphabet="dna")
    first = gcgpu.Words.random(30, code.k, seed=1).to_bits()
    second = first ^ (np.arange(code.k) % 17 == 5)
    flipped = np.isin(np.arange(code.n), [2, 104][:edits])  # where the two agree
    reads = [code.encode(bits).to_bits() ^ flipped for bits in (first, second)] * copies
    result = code.decode_groups(reads, np.tile(np.arange(30), 2 * copies))
    assert not (result.status == gcgpu.Status.OK).any()


def test_a_long_stray_read_is_not_aligned(cli):
    code = gcgpu.EditCode(172, z=4, c=6, alphabet="dna")
    message = gcgpu.Words.random(1, code.k, seed=1)
    reads = code.encode(message).to_dna() * 3 + gcgpu.Words.random(1, 4_000_000, seed=2).to_dna()
    assert code.decode_groups(gcgpu.Words.from_dna(reads), [0] * 4).messages == message
    with open("clusters.txt", "w") as file:
        file.write("\n".join(["===", *reads, *reads[:1] * 2000]))
    tracemalloc.start()
    try:
        said = cli("decode clusters.txt --groups --alphabet dna -k 172 --windows 4 -c 6").out
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()
    assert said.split()[1:] == message.to_dna()
