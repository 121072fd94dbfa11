"""Both checks against their definitions, applied to every message of tiny codes."""

import itertools
import random
from collections import defaultdict
from functools import cache

import galois
import numpy as np
import pytest
from helpers import outcome_of, outcomes, short_name, without

from gcgpu import BurstChannel, LocalizedCode, MultiWindowCode, UnrestrictedCode, Words
from gcgpu._backends.reference.paper import is_subsequence

CODES = [
    LocalizedCode(10, 3, 3, ell=3),
    LocalizedCode(9, 4, 3, generator="vandermonde"),
    LocalizedCode(9, 2, 4),
    LocalizedCode(7, 1, 3),
    MultiWindowCode(7, 2, 2, 5, ell=3),
    MultiWindowCode(4, 3, 2, 5, ell=3),  # can lose more bits than the message has
    MultiWindowCode(5, 1, 3, 7, ell=4),
    UnrestrictedCode(9, 1, 2, ell=3),
    UnrestrictedCode(8, 2, 3, generator="vandermonde"),
    UnrestrictedCode(5, 4, 5, ell=3),
]


def windows_of(code):
    """The number and width of the channel's windows."""
    return (
        (code.delta, 1) if isinstance(code, UnrestrictedCode) else (getattr(code, "z", 1), code.w)
    )


def thinned(text):
    return {
        without(text, gone)
        for size in range(len(text) + 1)
        for gone in itertools.combinations(range(len(text)), size)
    }


@cache
def damaged(x, windows, w):
    """All that deletions in the windows make of x. Overlapping windows cover no more than these."""
    if windows == 0 or not x:
        return frozenset([x])
    here = {kept + rest for kept in thinned(x[:w]) for rest in damaged(x[w:], windows - 1, w)}
    return frozenset(here | {x[0] + rest for rest in damaged(x[1:], windows, w)})


@cache
def codebook(code):
    messages = [f"{number:0{code.k}b}" for number in range(2**code.k)]
    return dict(zip(messages, code.encode(messages, backend="reference").to_strings(), strict=True))


@cache
def exact_candidates(code):
    """For every word inside the model, and for a sample outside it."""
    senders = defaultdict(set)
    for message, x in codebook(code).items():
        for y in damaged(x, *windows_of(code)):
            senders[y].add(message)
    damaged.cache_clear()
    generator, (z, w) = random.Random(1), windows_of(code)
    for x in generator.choices(list(codebook(code).values()), k=3000):
        y = list(without(x, generator.sample(range(code.n), generator.randint(0, z * w))))
        if generator.random() < 0.5:
            y[generator.randrange(len(y))] = generator.choice("01")
        senders.setdefault("".join(y), set())
    return dict(senders)


@cache
def thinned_messages(code):
    """For each shortened message, those that become it by deletions in the paper's blocks."""
    z, span = windows_of(code)[0], 1 if isinstance(code, UnrestrictedCode) else 2
    groups = [
        set(range(start, min(start + span * code.ell, code.k)))
        for start in range(0, code.k - (span - 1) * code.ell, code.ell)
    ]
    patterns = {
        gone
        for chosen in itertools.combinations_with_replacement(groups, z)
        for size in range(z * windows_of(code)[1] + 1)
        for gone in itertools.combinations(sorted(set().union(*chosen)), size)
    }
    senders = defaultdict(set)
    for message, gone in itertools.product(codebook(code), patterns):
        senders[without(message, gone)].add(message)
    return senders


def paper_candidates(code, y):
    lost, bits = code.n - len(y), code.c * code.ell
    if isinstance(code, LocalizedCode):
        if y[code.k + code.w - lost] == "0":
            return {y[: code.k]}
        ending = y[-bits:]
    else:
        repeats = code.redundancy // bits
        runs = ("".join(run) for _, run in itertools.groupby(y))
        ending = "".join(run + run[0] * (-len(run) % repeats) for run in runs)[-code.redundancy :]
    senders = thinned_messages(code).get(y[: max(code.k - lost, 0)], ())
    return {message for message in senders if codebook(code)[message].endswith(ending)}


@cache
def truth(code, check):
    table = exact_candidates(code)
    words = sorted(table)
    random.Random(2).shuffle(words)
    if check == "exact":
        return {y: table[y] for y in words[:60_000]}
    return {y: paper_candidates(code, y) for y in words[:8000]}


@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_decoding_equals_brute_force(code, backend, check):
    table = truth(code, check)
    slow_cuda = 1500 if isinstance(code, LocalizedCode) else 150
    words = list(table)[: {"cpu": None, "cuda": slow_cuda, "reference": 25}[backend]]
    result = code.decode(words, check=check, backend=backend)
    assert outcomes(result) == [outcome_of(table[y]) for y in words]


@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_candidates_equal_brute_force(code, check):
    table = truth(code, check)
    words = list(table)
    for y in words[:500] + sorted(words, key=lambda y: len(table[y]))[-200:]:
        assert code.candidates(y, check=check) == sorted(table[y])


def thins_to(x, y, pairs, ell):
    """Whether deletions inside so many pairs of blocks turn x into y."""
    for starts in itertools.combinations(range(0, len(x) - ell, ell), pairs):
        matched = {0}
        for at, bit in enumerate(x):
            skipped = matched if any(0 <= at - start < 2 * ell for start in starts) else set()
            if not (matched := skipped | {m + 1 for m in matched if y[m : m + 1] == bit}):
                break
        if len(y) in matched:
            return True
    return False


def test_two_windows_that_lose_much_equal_brute_force():
    """Here a pair of blocks may lose more bits than follow its first difference."""
    code = MultiWindowCode(28, 4, 2, 5, ell=4)
    parities = galois.GF2(code.parities(np.eye(code.k)).to_bits())
    choices = galois.GF2(list(itertools.product((0, 1), repeat=8)))
    unseen = np.array(choices @ parities.left_null_space())  # the changes that no parity shows
    messages = Words.random(1500, code.k, 1)
    received = BurstChannel(4, 2).transmit(code.encode(messages), 1)
    lists = code.list_decode(received, check="paper")
    for bits, y, found in zip(messages.to_bits(), received.to_strings(), lists, strict=True):
        start, rivals = y[: code.k - 8], Words.from_bits(unseen ^ bits).to_strings()
        possible = (u for u in rivals if is_subsequence(start, u))
        assert found.to_strings() == sorted(u for u in possible if thins_to(u, start, 2, code.ell))


def test_the_tiny_codes_meet_every_outcome(check):
    for code in CODES[0], CODES[7]:
        assert {min(len(found), 2) for found in truth(code, check).values()} == {0, 1, 2}
