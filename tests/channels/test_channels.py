import collections
import hashlib
import itertools

import numpy as np
import pytest
import scipy.stats
from helpers import short_name, without

from gcgpu import (
    BurstChannel,
    EditChannel,
    LocalizedChannel,
    RandomEditChannel,
    UnrestrictedChannel,
    Words,
)
from gcgpu._backends.reference.draws import message, philox

CHANNELS = [
    LocalizedChannel(10, range(1, 11)),
    LocalizedChannel(12, 0),
    LocalizedChannel(32, range(33)),
    LocalizedChannel(100, range(0, 101, 5), windows=3),
    LocalizedChannel(1, 1, windows=40),
    BurstChannel(range(90)),
    BurstChannel(range(3, 9), bursts=5),
    UnrestrictedChannel(range(30)),
    UnrestrictedChannel(0),
    UnrestrictedChannel(300),
]


EDITING = [
    EditChannel(10, range(11)),
    EditChannel(100, range(0, 101, 5), windows=3, mix=(1, 3, 0.5)),
    EditChannel(32, 32, mix=(0, 1, 0)),
    EditChannel(1, 1, windows=40),
    RandomEditChannel(0.01, 0.02, 0.005),
    RandomEditChannel(0, 1, 0),
    RandomEditChannel(1, 0, 0),
    RandomEditChannel(0, 0, 0),
]


def test_philox_gives_the_published_answers():
    """From the known-answer file of Random123."""
    ones = 0xFFFFFFFF
    assert philox((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    assert philox((ones,) * 4, (ones,) * 2) == (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)


@pytest.mark.parametrize("length", [0, 1, 61, 128, 131, 1024])
def test_random_words_are_the_documented_ones(cpu, length):
    seed, start = 2**63 + 5, 2**32 - 20
    expected = [message(length, seed, start + row) for row in range(70)]
    words = Words.random(70, length, seed, start=start)
    assert np.array_equal(words.data, Words.from_strings(expected).data)


@pytest.mark.parametrize("channel", CHANNELS + EDITING, ids=short_name)
def test_damage_is_the_same_everywhere(channel, compiled):
    words = Words(Words.random(150, 800, seed=1).data, np.arange(150) * 3 + 300)
    options = {"seed": 2**40 + 1, "start": 2**32 - 70}
    received = channel.transmit(words, backend=compiled, **options)
    expected = channel.transmit(words, backend="reference", **options)
    assert np.array_equal(received.lengths, expected.lengths)
    assert np.array_equal(received.data, expected.data)


def test_a_seed_keeps_its_meaning():
    """Users' results files and corpora stand for these very words."""
    words = Words.random(100, 700, seed=1)
    strings = [s for channel in CHANNELS for s in channel.transmit(words, seed=2).to_strings()]
    assert hashlib.sha256(" ".join(strings).encode()).hexdigest()[:16] == "0b2f3fa1f8b1b14b"


def test_pieces_and_threads_change_nothing():
    channel, whole = CHANNELS[0], Words.random(60_000, 200, seed=3)
    received = channel.transmit(whole, seed=4, threads=1)
    assert Words.random(100, 200, seed=3, start=777) == whole[777:877]
    assert channel.transmit(whole[777:], seed=4, start=777, threads=3) == received[777:]
    assert channel.transmit(whole, seed=5) != received


def deleted_sets(channel, length, count):
    """Which positions were deleted, read off words that spell out each position's number."""
    planes = [
        channel.transmit(np.tile(np.arange(length) >> plane & 1, (count, 1)), seed=6)
        for plane in range(length.bit_length())
    ]
    numbers = sum(words.to_bits().astype(int) << plane for plane, words in enumerate(planes))
    everything = frozenset(range(length))
    rows = zip(numbers.tolist(), planes[0].lengths, strict=True)
    return collections.Counter(everything - set(row[:kept]) for row, kept in rows)


def chances(length, widths_options, ways_to_thin):
    """Of each deleted set, for windows placed uniformly without overlap."""
    chance = collections.Counter()
    for widths in widths_options:
        placements = [
            starts
            for starts in itertools.combinations(range(length), len(widths))
            if all(
                s + w <= t for s, w, t in zip(starts, widths, (*starts[1:], length), strict=True)
            )
        ]
        for starts in placements:
            for picks in itertools.product(*map(ways_to_thin, widths)):
                gone = frozenset(
                    s + at for s, (offsets, _) in zip(starts, picks, strict=True) for at in offsets
                )
                share = np.prod([weight for _, weight in picks])
                chance[gone] += share / len(placements) / len(widths_options)
    return chance


def whole(width):
    return [(range(width), 1)]


def one_or_two(width):
    options = [list(itertools.combinations(range(width), size)) for size in (1, 2)]
    return [(offsets, 0.5 / len(subsets)) for subsets in options for offsets in subsets]


@pytest.mark.parametrize(
    ("channel", "length", "widths", "thin"),
    [
        (LocalizedChannel(4, range(1, 3)), 9, [(4,)], one_or_two),
        (LocalizedChannel(13, range(1, 3)), 14, [(13,)], one_or_two),
        (LocalizedChannel(3, range(1, 3), windows=2), 8, [(3, 3)], one_or_two),
        (BurstChannel(range(1, 3), bursts=2), 8, list(itertools.product((1, 2), repeat=2)), whole),
        (UnrestrictedChannel(range(1, 4)), 7, [(1,), (1, 1), (1, 1, 1)], whole),
    ],
)
def test_the_distribution_is_the_documented_one(channel, length, widths, thin):
    seen, expected = deleted_sets(channel, length, 40_000), chances(length, widths, thin)
    assert set(seen) == set(expected)
    counts = [(seen[gone], 40_000 * chance) for gone, chance in expected.items()]
    assert scipy.stats.chisquare(*zip(*counts, strict=True)).pvalue > 1e-3


def edited_chances(x, options):
    """Of each received word, given each bit's chances of deletion, insertion and flip."""
    chance = collections.Counter({"": 1.0})
    for bit, (deletion, insertion, flip) in zip(x, options, strict=True):
        fates = {"": deletion, f"0{bit}": insertion / 2, f"1{bit}": insertion / 2}
        fates |= {"10"[int(bit)]: flip, bit: 1 - deletion - insertion - flip}
        before, chance = chance, collections.Counter()
        for (start, p), (fate, q) in itertools.product(before.items(), fates.items()):
            chance[start + fate] += p * q
    return +chance


def test_edits_have_the_documented_distribution():
    x, count, in_window = "01101", 200_000, collections.Counter()
    for start, chosen in itertools.product(range(3), itertools.combinations(range(3), 2)):
        options = [(0.25, 0.5, 0.25) if at - start in chosen else (0, 0, 0) for at in range(5)]
        in_window.update({y: p / 9 for y, p in edited_chances(x, options).items()})
    anywhere = edited_chances(x, [(0.25, 0.25, 0.125)] * 5)
    for channel, expected in (
        (EditChannel(3, 2, mix=(1, 2, 1)), in_window),
        (RandomEditChannel(0.25, 0.25, 0.125), anywhere),
    ):
        seen = collections.Counter(channel.transmit([x] * count, seed=1).to_strings())
        assert set(seen) <= set(expected)
        counts = [(seen[y], count * chance) for y, chance in expected.items()]
        assert scipy.stats.chisquare(*zip(*counts, strict=True)).pvalue > 1e-3


def test_rare_random_edits_fall_evenly_on_long_words():
    flips = RandomEditChannel(0, 0, 1e-4).transmit(np.zeros((2000, 10**4), bool), 1).to_bits()
    assert scipy.stats.binomtest(int(flips.sum()), flips.size, 1e-4).pvalue > 1e-3
    assert scipy.stats.chisquare(flips.reshape(2000, 10, -1).sum(axis=(0, 2))).pvalue > 1e-3


def test_a_word_may_lose_everything(backend):
    assert BurstChannel(4).transmit("0110", seed=1, backend=backend).to_strings() == [""]
    assert UnrestrictedChannel(0).transmit([""], seed=1, backend=backend).to_strings() == [""]
    assert LocalizedChannel(2, 2).transmit("011", 1, backend=backend).to_strings()[0] in (
        without("011", {0, 1}),
        without("011", {1, 2}),
    )
