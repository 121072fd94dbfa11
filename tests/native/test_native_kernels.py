"""The driver's answers equal the installed module's, which other tests hold to the reference."""

import io
import itertools
import random

import h5py
import numpy as np
import pytest
from helpers import own_channel, short_name

import gcgpu
from gcgpu import (
    EditCode,
    LocalizedCode,
    MultiWindowCode,
    RandomEditChannel,
    UnrestrictedCode,
    Words,
)
from gcgpu._backends.samples import sample_received
from gcgpu._backends.tables import tables_of
from gcgpu._codes import CodeFacts
from gcgpu._codes.groups.letters import spelled
from gcgpu._estimate.forcing import Forcer, Outlines
from gcgpu._model.cases import cases_for, most_cases
from gcgpu._pools.grouping import Pass, siblings_among

CODES = [
    *(LocalizedCode(2**f - 3, c=c, ell=f) for f, c in [(4, 3), (7, 4), (8, 8), (9, 5), (10, 4)]),
    *(LocalizedCode(500, 9, c, ell=f) for f, c in [(11, 3), (12, 4), (13, 6), (16, 4), (10, 32)]),
    LocalizedCode(4, 2, 3, ell=3),
    LocalizedCode(4096, generator="vandermonde"),
    LocalizedCode(101, 17, 3),
    LocalizedCode(3000, 1024),
    LocalizedCode(70_000),
    MultiWindowCode(256, 8, 2),
    MultiWindowCode(4, 3, 2, 5, ell=3),
    MultiWindowCode(40, 3, 3, 7, ell=13),
    MultiWindowCode(90, 17, 2, 5),
    UnrestrictedCode(1024, 1),
    UnrestrictedCode(100, 3, 4, generator="vandermonde"),
    EditCode(1021),
    EditCode(13, 4, c=3),
    EditCode(300, 40),
    EditCode(7, 3, ell=3),  # a moved block 1 starts before the word
    EditCode(150, 16),
    LocalizedCode(2500, 22, 3),
    UnrestrictedCode(300, 2, ell=13),
    MultiWindowCode(300, 9, 2),
    EditCode(172, 8, 2),
    EditCode(50, 1, 3),
    EditCode(50, 2, 3, 7, ell=6, alphabet="dna"),
    EditCode(256, alphabet="bytes"),
    EditCode(60, 18, 2, 5),
]
SHAPE = "family k n w z c ell f blocks symbols span repeats pad letter guessed_blocks guessed_bits"

pytestmark = pytest.mark.slow


def parcel_of(code, channel=None):
    shape = code._shape
    entries = {f"shape.{name}": getattr(shape, name) for name in SHAPE.split()}
    entries |= {f"tables.{name}": t.tobytes() for name, t in tables_of(shape)._asdict().items()}
    if channel:
        entries |= {f"damage.{name}": value for name, value in channel._damage._asdict().items()}
    return entries | {"cases": most_cases(shape)}


def counts_for(code):
    """Alone, in part of a vector, and in enough tiles that some are used in place."""
    return (1, 9, 333 if code.cases < 2000 and code.ell < 1000 else 70)


@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_decoding(driver, code):
    for count in counts_for(code):
        words = sample_received(code._shape, count + 3, count)[-count:][::-1]
        words = Words.concatenate([words[1:], words[:1]])
        for check in ("exact", code._family.other_check):
            given = {"received": words.data.tobytes(), "lengths": words.lengths.tobytes()}
            found = driver("decode", parcel_of(code) | given | {"exact": int(check == "exact")})
            expected = code.decode(words, check=check)
            assert found["status"] == expected.status.tobytes()
            assert found["messages"] == expected.messages.data.tobytes()
            assert found["lengths"] == expected.messages.lengths.tobytes()
            fixed = code.corrections(words, expected)
            assert found["corrections"] == np.c_[fixed.start, fixed.stop, fixed.edits].tobytes()
            lists = code.list_decode(words[:3], check=check)
            assert found["counts"] == lists.counts.tobytes()
            assert found["candidates"] == b"".join(own.data.tobytes() for own in lists)


@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_drawing_encoding_and_damage(driver, code):
    others = gcgpu.RandomEditChannel(0.01, 0.02, 0.01), gcgpu.BurstChannel(range(3), 2)
    for count, channel in zip(counts_for(code), (*others, own_channel(code)), strict=True):
        messages = Words.random(count, code.k, 5)
        received = channel.transmit(sent := code.encode(messages), 5)
        given = {"count": count, "seed": 5, "room": received.data.shape[1]}
        stats = gcgpu.simulate(code, channel, count, 5)
        assert driver("traffic", parcel_of(code, channel) | given) == {
            "messages": messages.data.tobytes(),
            "sent": sent.data.tobytes(),
            "received": received.data.tobytes(),
            "lengths": received.lengths.tobytes(),
            "last": received.data[-1].tobytes(),
            "tally": np.array([stats.failures, stats.miscorrections], np.int64).tobytes(),
        }


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(125, c=5),
        LocalizedCode(101, 17, 3),
        EditCode(99),
        EditCode(300, 40),
        MultiWindowCode(61, 5, 2, 5),
        UnrestrictedCode(70, 3),
    ],
)
def test_forcing(driver, code):
    trial = CodeFacts(code).trial(channel := own_channel(code), "exact", 1)
    ends = [(0, 2, 2, 0, 1, code.n - trial.shape.w), (code.n - 2, code.n - 1, 0, 2, 0, 0)]
    outlines = np.array(ends * 20 if trial.shape.is_edit else [], np.int32).reshape(-1, 6)
    given = {"count": 200, "exact": 1, "outlines": outlines.tobytes()}
    found = driver("force", parcel_of(code, channel) | given)
    assert np.allclose(np.frombuffer(found["scores"]), Forcer().force(trial, 0, 0, 200))
    expected = Forcer().force_outlines(trial, Outlines(*outlines.T), 0)
    assert np.allclose(np.frombuffer(found["outline_scores"]), expected)


def test_siblings_and_flanks(driver):
    strands = Words.random(20, 200, 1)[np.arange(600) % 20]
    reads = Words.concatenate(
        [
            RandomEditChannel(0.05, 0.05, 0, alphabet="dna").transmit(strands, 1),
            Words.from_dna(["", "ACG", "A" * 99]),
        ]
    )
    groups, flank = np.arange(len(reads), dtype=np.int32) // 2, spelled(strands, 2)[0][:32]
    given = {"data": reads.data, "lengths": reads.lengths, "groups": groups}
    found = driver("reads", {name: own.tobytes() for name, own in given.items()} | {"flank": flank})
    expected = siblings_among(reads, reads, (groups, groups), Pass(8, 3, 20, 2), 1, 1)
    assert found["siblings"] == expected.tobytes()
    assert (expected[:600, 0] // 2 % 20 == np.arange(600) % 20).mean() > 0.99
    ends = np.frombuffer(found["matches"], np.int32)[::2]
    assert (abs(ends[:600:20] - 32) <= 6).all()


def fletcher32_of_hdf5(data):
    with h5py.File(io.BytesIO(), "w") as file:
        rows = np.frombuffer(data, np.uint8)
        dataset = file.create_dataset("rows", data=rows, chunks=rows.shape, fletcher32=True)
        return int.from_bytes(dataset.id.read_direct_chunk((0,))[1][-4:], "little")


@pytest.mark.parametrize("separator", ["", ","])
def test_formats(driver, separator):
    draw = random.Random(1)
    words = ["".join(draw.choices("01", k=length)) for length in [*range(200, 1, -1), 9000, 3]]
    text = "".join(separator.join(word) + "\n" for word in words).encode()
    given = {"text": text, "cells": "".join(words).encode(), "room": len(text) + 32}
    checksum = fletcher32_of_hdf5(text)
    assert driver("formats", given | {"separator": ord(separator or "\0")}) == {
        "packed": Words.from_strings(words).data.tobytes(),
        "differing": bytes(len(words)),
        "text": text,
        "checksum": np.uint32(checksum).tobytes(),
    }


@pytest.mark.parametrize(("instruction_set", "slices"), [("portable", 1), ("portable", 7)])
@pytest.mark.parametrize(
    "code",
    [
        *(code for code in CODES if not isinstance(code, LocalizedCode)),
        MultiWindowCode(26, 4, 3, ell=4, c=7),
        UnrestrictedCode(20, 6, 7, ell=4),
    ],
    ids=short_name,
)
def test_the_kernels_walk_as_many_cases_as_are_reported(driver, code, slices):
    shape = code._shape
    for exact, by_halves in itertools.product((1, 0), repeat=2):
        walk = {"exact": exact, "by_halves": by_halves, "slices": slices}
        found = driver("cases", parcel_of(code) | walk)
        counts = np.frombuffer(found["counts"], np.int64).tolist()
        losses = range(-shape.most_gained, shape.most_lost + 1)
        expected = [cases_for(shape, lost, bool(exact)) for lost in losses]
        assert counts[:: shape.letter] == expected[:: shape.letter]
    assert code.cases == counts[losses.index(0) if shape.is_edit else -1]
