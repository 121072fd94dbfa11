"""The edit code against its definition, an independent model, and its own promises."""

import csv
import itertools
import random
from collections import defaultdict
from functools import cache

import numpy as np
import pytest
import scipy.stats
from helpers import (
    DATA,
    load_vectors,
    outcome_of,
    outcomes,
    own_channel,
    short_name,
    windows_needed,
)

import gcgpu
from gcgpu import EditChannel, EditCode, LocalizedCode, Status, Words

VECTORS = [pytest.param(*pair, id=short_name(pair[0])) for pair in load_vectors(["edit"])]
RATES = list(csv.DictReader((DATA / "edit-rates.csv").read_text().splitlines()))
TINY = [
    EditCode(10, 3, 1, 3, ell=3),
    EditCode(7, 2, 1, 4, ell=3),
    EditCode(8, 1, 1, 2, ell=3),
    EditCode(7, 2, 2, 5, ell=3),
    EditCode(7, 1, 2, 3, ell=3),
    EditCode(5, 1, 3, 4, ell=3),
]
LARGER = [
    EditCode(128, 7, 1, 3),
    EditCode(1024),
    EditCode(199, 16, 1, 3),
    EditCode(300, 3, 1, 9, ell=13),
    EditCode(101, 17, 1, 3),
    EditCode(500, 40, 1, 3),
    EditCode(172, 8, 2, 6),
    EditCode(130, 20, 2, 5),
    EditCode(60, 2, 3, 8),
    EditCode(200, 1, 3),
]


def replacements(x, start, w):
    """Each way for one window at `start` or later to change x, and where the window ends."""
    for first in range(start, len(x) + 1):
        for taken in range(min(w, len(x) - first) + 1):
            for size in range(taken + w + 1):
                for bits in map("".join, itertools.product("01", repeat=size)):
                    yield x[:first] + bits + x[first + taken :], first + size


@cache
def truth(code):
    """For some words, every message within the model, by the windows that it needs."""
    messages = list(map("".join, itertools.product("01", repeat=code.k)))
    codewords = code.encode(messages, backend="reference").to_strings()
    generator, table = random.Random(1), {}
    for _ in range(400 if code.z == 1 else 60):
        y = generator.choice(codewords)
        for _ in range(generator.randint(0, code.z + 1)):
            y = generator.choice(list(replacements(y, 0, code.w)))[0]
        if abs(len(y) - code.n) <= code.z * code.w:
            table[y] = defaultdict(list)
            half = (code.n - code.w) // 2  # one window leaves so much at one end or the other
            for x in codewords:
                if code.z > 1 or x[:half] == y[:half] or x[-half:] == y[-half:]:
                    table[y][windows_needed(x, y, code.w, code.z)].append(x[: code.k])
            table[y].pop(None, None)
    return table


@pytest.mark.parametrize("check", ["exact", "nearest"])
@pytest.mark.parametrize("code", TINY, ids=short_name)
def test_decoding_equals_brute_force(code, backend, check):
    table = dict(itertools.islice(truth(code).items(), 4 if backend == "reference" else None))
    expected = [
        sorted(itertools.chain(*own.values()) if check == "exact" else own[min(own)] if own else [])
        for own in table.values()
    ]
    repeats = 4 if backend == "cpu" else 1  # so that words of one length fill some lanes
    result = code.decode(list(table) * repeats, check=check, backend=backend)
    assert outcomes(result) == list(map(outcome_of, expected)) * repeats
    if backend == "cpu" or code.z > 1:
        assert [code.candidates(y, check=check, backend=backend) for y in table] == expected


@pytest.mark.parametrize(("code", "entry"), VECTORS)
def test_vectors(code, entry, backend):
    assert (code.ell, code.n) == (entry["ell"], entry["n"])
    sent = code.encode([word["message"] for word in entry["words"]], backend=backend)
    assert sent.to_strings() == [word["codeword"] for word in entry["words"]]
    words = entry["words"][: max(4000 // code.cases, 1) if backend == "reference" else None]
    if backend == "reference" and code.cases > 10**4:
        return
    expected = [
        (Status.BAD_LENGTH, "") if word["exact"] is None else outcome_of(word["exact"])
        for word in words
    ]
    assert outcomes(code.decode([word["received"] for word in words], backend=backend)) == expected
    for word in words if backend == "cpu" else ():
        assert code.candidates(word["received"]) == sorted(word["exact"] or [])


@pytest.mark.parametrize("row", RATES, ids=lambda row: "-".join(list(row.values())[:6]))
def test_rates_agree_with_the_independent_model(row):
    k, w, z, c, n, edits, words, theirs = map(int, row.values())
    code = EditCode(k, w, z, c)
    ours = gcgpu.simulate(code, EditChannel(w, edits, z), words, seed=3)
    assert (code.n, ours.miscorrections) == (n, 0)
    assert scipy.stats.binomtest(ours.failures, ours.failures + theirs, 0.5).pvalue > 1e-4


@cache
def damaged_words(code):
    """Windows of any content on every boundary, in periodic messages too."""
    generator, w = random.Random(2), code.w
    messages = [(pattern * code.k)[: code.k] for pattern in ("0", "1", "01", "011")]
    messages += Words.random(2, code.k, seed=4).to_strings()
    pairs = []
    for message, x in zip(messages, code.encode(messages, backend="cpu").to_strings(), strict=True):
        for start in range(code.n + 1):
            others = [
                start
                + generator.choice([-w, w, -2 * w, code.ell, generator.randint(-start, code.n)])
                for _ in range(code.z - 1)
            ]
            y, limit = x, code.n
            for first in sorted([start, *others], reverse=True):
                first = min(max(first, 0), limit)
                taken = min(generator.choice([w, generator.randint(0, w)]), limit - first)
                given = generator.choice([0, taken + w, generator.randint(0, taken + w)])
                y = y[:first] + "".join(generator.choices("01", k=given)) + y[first + taken :]
                limit = first
            pairs.append((message, y))
    generator.shuffle(pairs)
    return pairs


@pytest.mark.parametrize("code", LARGER, ids=short_name)
def test_nothing_inside_the_model_is_lost_or_miscorrected(code, compiled):
    pairs = damaged_words(code)[: min(10**7 // code.cases, 10**4 if compiled == "cpu" else 800)]
    messages, words = zip(*pairs, strict=True)
    result = code.decode(words, backend=compiled)
    for message, word, (status, got) in zip(messages, words, outcomes(result), strict=True):
        if status == Status.OK:
            assert got == message
        else:
            found = code.candidates(word, backend="cpu")
            assert (status, message in found, len(found) > 1) == (Status.AMBIGUOUS, True, True)
    assert np.mean(result.status == Status.OK) > 0.5


@pytest.mark.parametrize(
    "code",
    [EditCode(2**20, 20), EditCode(5000, 1023, ell=2000), EditCode(2000, 200, 2)],
    ids=short_name,
)
def test_the_largest_codes(code, cpu):
    assert gcgpu.simulate(code, own_channel(code), 9, seed=5, backend=cpu) == gcgpu.Stats(9)


def test_the_nearest_check_always_decodes_a_clean_word():
    code = EditCode(16, 4, 2, 5)
    sent = code.encode(Words.random(500, code.k, 1))
    assert code.decode(sent).status.any()
    assert code.decode(sent, check="nearest").messages == Words.random(500, code.k, 1)


@pytest.mark.parametrize("check", ["exact", "nearest"])
def test_explain_ends_with_the_candidates(check):
    for code in TINY[0], TINY[4]:
        for y in list(truth(code))[:8]:
            text = code.explain(y, check=check)
            assert text.split("Result: ")[1].split()[1:] == code.candidates(y, check=check)


def test_parameters():
    code = EditCode(172, 8, z=2)
    assert (code.c, code.n, code.cases) == (6, 220, 325 * 17)
    assert code.failure_bound == code.cases / 2**16
    assert (EditCode(1024, 1, 3).c, EditCode(1024, c=3).redundancy) == (5, 30)
    for call, message in [
        (lambda: EditCode(128, z=2, c=4), "c=5"),
        (lambda: EditCode(1024, z=5), "z=3"),
        (lambda: code.decode("01", check="paper"), "'exact', 'nearest'"),
        (lambda: LocalizedCode(128).decode("01", check="nearest"), "'exact', 'paper'"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
