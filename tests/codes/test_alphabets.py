"""Edits of whole bases and bytes, and reads of either strand."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest
import scipy.stats
from helpers import load_vectors, outcome_of, outcomes, own_channel, short_name, windows_needed

import gcgpu
from gcgpu import EditChannel, EditCode, RandomEditChannel, Status, Words

VECTORS = [pytest.param(*pair, id=short_name(pair[0])) for pair in load_vectors(["alphabets"])]
TINY = [
    EditCode(8, 1, 1, 2, ell=4, alphabet="dna"),
    EditCode(6, 2, 1, 3, ell=4, alphabet="dna"),
    EditCode(8, 1, 2, 3, ell=4, alphabet="dna"),
    EditCode(6, 2, 2, 5, ell=4, alphabet="dna"),
]
LARGER = [
    EditCode(172, z=3, alphabet="dna"),
    EditCode(1022, 5, alphabet="dna"),
    EditCode(300, 8, alphabet="dna"),
    EditCode(300, 20, 1, 3, alphabet="dna"),
    EditCode(130, 3, 2, alphabet="dna"),
    EditCode(1024, alphabet="bytes"),
    EditCode(512, 2, 1, 3, alphabet="bytes"),
    EditCode(512, 5, alphabet="bytes"),
    EditCode(256, z=3, alphabet="bytes"),
    EditCode(256, 3, 2, alphabet="bytes"),
]


@pytest.mark.parametrize("check", ["exact", "nearest"])
@pytest.mark.parametrize(("code", "entry"), VECTORS)
def test_vectors(code, entry, backend, check):
    assert (code.ell, code.n) == (entry["ell"], entry["n"])
    words = entry["words"][: 1500 // code.cases if backend == "reference" else None][:50]
    sent = code.encode([word["message"] for word in entry["words"]], backend=backend)
    assert sent.to_strings() == [word["codeword"] for word in entry["words"]]
    if words:
        result = code.decode([word["received"] for word in words], check=check, backend=backend)
        bad = Status.BAD_LENGTH, ""
        assert outcomes(result) == [
            bad if w[check] is None else outcome_of(w[check]) for w in words
        ]
    for word in words if backend == "cpu" else ():
        assert code.candidates(word["received"], check=check) == sorted(word[check] or [])


@pytest.mark.parametrize("code", TINY, ids=short_name)
def test_decoding_equals_brute_force(code, backend):
    messages = list(map("".join, itertools.product("01", repeat=code.k)))
    sent = code.encode(messages, backend="cpu")
    strands, rows = sent.to_dna(), random.Random(1).choices(range(len(sent)), k=40)
    channel = EditChannel(code.w, range(code.w + 1), code.z + 1, alphabet="dna")
    reads = channel.transmit(sent[rows[: 3 if backend == "reference" else None]], 1, backend="cpu")
    reads = reads[abs(reads.lengths - code.n) <= 2 * code.z * code.w]
    expected = [
        [
            m
            for m, x in zip(messages, strands, strict=True)
            if windows_needed(x, y, code.w, code.z) is not None
        ]
        for y in reads.to_dna()
    ]
    assert outcomes(code.decode(reads, backend=backend)) == list(map(outcome_of, expected))


@pytest.mark.parametrize("code", LARGER, ids=short_name)
def test_nothing_inside_the_model_is_lost_or_miscorrected(code):
    messages = Words.random(2000, code.k, 5)
    received = own_channel(code).transmit(code.encode(messages), 5)
    result = code.decode(received)
    assert (result.messages.matches(messages) | (result.status == Status.AMBIGUOUS)).all()
    for row in [0, *np.flatnonzero(result.status)[:5]]:
        assert messages[row].to_strings()[0] in code.candidates(received[row])


@pytest.mark.parametrize(("alphabet", "bits"), [("dna", 2), ("bytes", 8)])
def test_channels_draw_uniform_letters(alphabet, bits):
    zeros = Words(np.zeros((20_000, 1), np.uint8), bits)
    for mix, letters in (((0, 1, 0), range(2**bits)), ((0, 0, 1), range(1, 2**bits))):
        for channel in (
            EditChannel(1, 1, mix=mix, alphabet=alphabet),
            RandomEditChannel(*mix, alphabet=alphabet),
        ):
            seen = Counter(int(word[:bits], 2) for word in channel.transmit(zeros, 1).to_strings())
            assert sorted(seen) == list(letters)
            assert scipy.stats.chisquare(list(seen.values())).pvalue > 1e-3


def test_probabilities_count_bases():
    sent = Words.random(20_000, 200, 1)
    lost = (200 - RandomEditChannel(0.02, 0, 0, alphabet="dna").transmit(sent, 1).lengths) / 2
    chances = scipy.stats.binom(100, 0.02).pmf(range(7))
    counts = np.bincount(np.minimum(lost, 7).astype(int))
    assert scipy.stats.chisquare(counts, 20_000 * np.r_[chances, 1 - chances.sum()]).pvalue > 1e-3


@pytest.mark.parametrize("alphabet", ["dna", "bytes"])
def test_channels_agree_on_every_backend(alphabet, backend):
    sent = Words.random(40, 400, 1)
    for channel in (
        EditChannel(9, range(10), 2, alphabet=alphabet),
        RandomEditChannel(0.1, 0.1, 0.1, alphabet=alphabet),
    ):
        assert channel.transmit(sent, 3, backend=backend) == channel.transmit(
            sent, 3, backend="reference"
        )


@pytest.mark.parametrize("code", [EditCode(18, 1, 1, 2, alphabet="dna")], ids=short_name)
@pytest.mark.parametrize("channel", [EditChannel(3, range(4), alphabet="dna"), EditChannel(3, 2)])
def test_simulation_agrees_on_every_backend(code, channel, backend):
    runs = [gcgpu.simulate(code, channel, 40, 1, backend=own) for own in (backend, "cpu")]
    assert len({(own.failures, own.miscorrections) for own in runs}) == 1 < runs[0].failures


@pytest.mark.parametrize(
    "code",
    [
        EditCode(64, 1, 1, 2, alphabet="dna"),
        EditCode(64, 3, 1, 3, alphabet="dna"),
        EditCode(128, 1, 1, 2, alphabet="bytes"),
    ],
    ids=short_name,
)
def test_estimates_agree_with_counts(code):
    channel = EditChannel(code.w, code.w, alphabet=code.alphabet)
    low, high = gcgpu.estimate(code, channel, seed=1).interval
    counted = gcgpu.simulate(code, channel, 10**7, seed=2, max_failures=1000).interval
    assert 0 < low < 1.05 * counted[1]
    assert counted[0] < 1.05 * high


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"k": 171}, "k=172"),
        ({"k": 172, "ell": 9}, "ell=10"),
        ({"k": 172, "alphabet": "rna"}, "dna"),
    ],
)
def test_bad_parameters_come_with_a_value_that_would_do(options, advice):
    with pytest.raises(ValueError, match=advice):
        EditCode(**{"alphabet": "dna"} | options)


@pytest.mark.parametrize("check", ["exact", "nearest"])
def test_both_strands(check):
    code, messages = EditCode(172, z=2, c=6, alphabet="dna"), Words.random(200, 172, 1)
    reads = own_channel(code).transmit(code.encode(messages), 1).to_dna()
    turned = [read[::-1].translate(str.maketrans("ACGT", "TGCA")) for read in reads]
    assert Words.from_dna(reads).reverse_complement().to_dna() == turned
    result = code.decode(Words.from_dna(reads[:90] + turned[90:]), check=check, both_strands=True)
    assert result.messages == messages
    assert result.reversed.tolist() == [False] * 90 + [True] * 110


def test_two_strands_at_one_distance_are_ambiguous():
    code = EditCode(8, 1, 1, 2, ell=4, alphabet="dna")
    reads = Words.random(3000, code.n, 1)
    ways = [code.decode(own) for own in (reads, reads.reverse_complement())]
    rivals = (
        (ways[0].status == 0) & (ways[1].status == 0) & ~ways[0].messages.matches(ways[1].messages)
    )
    codewords = code.encode(Words(np.arange(256, dtype=np.uint8)[:, None], 8)).to_dna()
    for own in (reads, reads.reverse_complement()):
        rivals &= ~np.isin(own.to_dna(), codewords)
    assert set(code.decode(reads[rivals], both_strands=True).status) == {Status.AMBIGUOUS}
