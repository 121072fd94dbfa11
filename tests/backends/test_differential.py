"""The fast single-window decoders against the reference and the sent messages, over all fields."""

import random

import numpy as np
import pytest
from helpers import (
    assert_same_result,
    outcome_of,
    outcomes,
    own_channel,
    received_words,
    short_name,
)

import gcgpu
from gcgpu import EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode, Words
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.samples import sample_messages, sample_received
from gcgpu._system.native import instruction_sets


def random_codes():
    generator = random.Random(6)
    for ell in [*range(3, 19), 19, 20, 21, 22, 24, 26, 32, 33, 45, 64, 70]:
        for c in (3, 4, generator.randint(5, 12)):
            try:
                k = generator.randint(ell + 1, ell * generator.choice((3, 5, 30)))
                w = generator.choice((ell, generator.randint(1, ell)))
                yield LocalizedCode(
                    k, w, c, ell=ell, generator=generator.choice(("cauchy", "vandermonde"))
                )
                yield EditCode(k, w, 1, c, ell=ell)
            except ValueError:  # the field is too small for this draw
                continue


def searched_codes():
    for ell in (4, 7, 8, 9, 12, 13, 16, 18, 32):
        k, generator = 9 * ell - 3, ("cauchy", "vandermonde")[ell % 2]
        yield MultiWindowCode(k, 3, 2, 5 + ell % 3, ell=ell, generator=generator)
        yield UnrestrictedCode(k, 1 + ell % 4, 2 + ell % 4 + ell % 3, ell=ell, generator=generator)
        yield EditCode(k, 1 + ell % 3, 2, 5 + ell % 2, ell=ell)
    yield from (MultiWindowCode(70, 2, 3, 7), EditCode(50, 2, 3, 7), EditCode(90, 1, 1, 2))


def checks_of(code):
    return "exact", code._family.other_check


@pytest.mark.parametrize("code", list(searched_codes()), ids=short_name)
def test_words_in_lanes_equal_the_lists_of_words_alone(code, cpu):
    """Periodic ones too, where nearly every case survives the screen."""
    messages = Words.random(200, code.k, 1)
    messages.data[:60] = np.array([[0], [0x55], [0xFF]] * 20, np.uint8)
    periodic = own_channel(code).transmit(code.encode(messages), 2)
    words = Words.concatenate([periodic, sample_received(code._shape, 100, seed=7)[:-1]])
    for check in checks_of(code):
        alone = (CpuBackend(1).lists(code._shape, word, check == "exact")[1] for word in words)
        expected = [outcome_of(Words(own, code.k).to_strings()) for own in alone]
        assert outcomes(code.decode(words, check=check, backend=cpu)) == expected


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("code", [EditCode(9000, 12, 2), UnrestrictedCode(3000, 3)], ids=short_name)
def test_threads_share_the_cases_of_a_word(code, count):
    channel = gcgpu.UnrestrictedChannel(code._shape.z)
    words = channel.transmit(code.encode(Words.random(count, code.k, 1)), 1)
    for check in checks_of(code):
        alone = code.decode(words, check=check, threads=1)
        assert_same_result(code.decode(words, check=check, threads=7), alone)


@pytest.mark.parametrize("code", list(random_codes()), ids=short_name)
def test_one_window_against_the_reference_and_the_sent_messages(code):
    """The reference is slow, so it judges the first words, and the portable path the rest."""
    messages = Words.random(100, code.k, 3)
    inside = own_channel(code).transmit(code.encode(messages), 4)
    words = Words.concatenate([sample_received(code._shape, 150, seed=7)[:-1], inside])
    for check in checks_of(code):
        plain, *others = (
            code.decode(words, check=check, backend=CpuBackend(1, name))
            for name in reversed(instruction_sets())
        )
        few = words[: max(60 // code._shape.guessed_blocks, 2)]
        assert outcomes(plain)[: len(few)] == outcomes(
            code.decode(few, check=check, backend="reference")
        )
        is_sent = plain.messages[-100:].matches(messages)
        assert (is_sent | (plain.status[-100:] == gcgpu.Status.AMBIGUOUS)).all()
        for other in others:
            assert_same_result(other, plain)


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(70, 9, 7),
        LocalizedCode(150, 13, 3, generator="vandermonde"),
        LocalizedCode(90, 22, 6),
        LocalizedCode(61, 5, 32, ell=6),
        MultiWindowCode(60, 3, 2, 6, ell=18),
        UnrestrictedCode(4, 1, 2, ell=2),
    ],
    ids=short_name,
)
def test_compiled_equals_reference(code, compiled, check):
    messages, words = sample_messages(code._shape, 16, 8), sample_received(code._shape, 16, 8)
    sent = code.encode(messages, backend=compiled)
    assert np.array_equal(sent.data, code.encode(messages, backend="reference").data)
    expected = code.decode(words, check=check, backend="reference")
    assert_same_result(code.decode(words, check=check, backend=compiled), expected)


@pytest.mark.parametrize(
    "code",
    [
        LocalizedCode(2048, c=3),
        LocalizedCode(4096),
        LocalizedCode(6000, 12, ell=12),  # several rounds, with no room to stage the words
        LocalizedCode(70_000, 16, ell=16),  # nothing fits in shared memory
        LocalizedCode(65536, 256),
        MultiWindowCode(300, 4, 2, ell=14),
    ],
    ids=short_name,
)
def test_cuda_equals_cpu_on_long_codes(code, cuda, check):
    messages, words = sample_messages(code._shape, 20, 9), sample_received(code._shape, 20, 9)
    assert code.encode(messages, backend=cuda) == code.encode(messages, backend="cpu")
    expected = code.decode(words, check=check, backend="cpu")
    assert_same_result(code.decode(words, check=check, backend=cuda), expected)


@pytest.mark.parametrize(
    "code",
    [LocalizedCode(128, 7, 3), LocalizedCode(101, 17, 3), UnrestrictedCode(64, 2, 3)],
    ids=short_name,
)
def test_bits_past_a_length_are_ignored(code, compiled, check):
    words = received_words(code, 150)
    bits = np.ones((len(words), code.n + 19), np.uint8)
    for row, word in zip(bits, words, strict=True):
        row[: word.lengths[0]] = word.to_bits()[0]
    noisy = Words(np.packbits(bits, axis=1), words.lengths)
    expected = code.decode(words, check=check, backend="cpu")
    assert_same_result(code.decode(noisy, check=check, backend=compiled), expected)
    messages = Words(noisy.data, code.k)
    clean = code.encode(messages.to_strings(), backend="cpu")
    assert np.array_equal(code.encode(messages, backend=compiled).data, clean.data)


@pytest.mark.parametrize("count", [1, 3, 23, 150])
@pytest.mark.parametrize(
    "code",
    [
        EditCode(60, 1, 4, 5),
        EditCode(60, 2, 3, 8, ell=6, alphabet="dna"),
        EditCode(40, 1, 5, 8, ell=9),
        MultiWindowCode(50, 4, 3, 7),
        MultiWindowCode(45, 2, 4, 10, ell=5),
        UnrestrictedCode(100, 4, 5),
    ],
    ids=short_name,
)
def test_splits_in_lanes_equal_the_plain_search(code, count, monkeypatch):
    """A few words share a vector with their own splits, which the portable path never does."""
    messages = Words.random(count, code.k, count)
    messages.data[1::5] = 0x55
    received = own_channel(code).transmit(code.encode(messages), count)

    def answers(isa, threads):
        monkeypatch.setenv("GCGPU_ISA", isa)
        return [
            (
                outcomes(code.decode(received, check=own, backend="cpu", threads=threads)),
                code.candidates(received[0], check=own, backend="cpu"),
            )
            for own in ("exact", code._family.other_check)
        ]

    expected = answers("portable", 1)
    for isa in instruction_sets():
        assert answers(isa, 1) == answers(isa, 3) == expected
