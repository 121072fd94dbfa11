"""Words in all the forms that users hold them in."""

import h5py
import numpy as np
import pandas
import pytest

import gcgpu
from gcgpu import Words

STRINGS = ["0110", "", "111100001", "1"]
WORDS = Words.from_strings(STRINGS)
CHANNEL = gcgpu.UnrestrictedChannel(0)


def taken(value):
    """What any function that takes words makes of it."""
    return CHANNEL.transmit(value, seed=0).to_strings()


class Tensor:
    """As PyTorch's, which refuses to be an array while it requires grad."""

    def __init__(self, values, requires_grad=False):
        self._values, self.requires_grad = np.asarray(values), requires_grad
        self.shape = self._values.shape

    def detach(self):
        return Tensor(self._values)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return self._values


@pytest.mark.parametrize(
    "form",
    [
        list,
        iter,
        np.asarray,
        lambda words: [words[:3], words[3:]],
        lambda words: np.array(words.to_strings(), object),
        lambda words: np.array(words.to_strings(), "S"),
        lambda words: np.array(words.to_strings(), "T"),
        lambda words: pandas.Series(words.to_strings(), index=[7, 5, 3, 1]),
        lambda words: pandas.DataFrame({"word": words.to_strings()}),
        lambda words: np.ma.array(words.to_bits(), mask=np.arange(9) >= words.lengths[:, None]),
        lambda words: [Tensor(1.0 * row, requires_grad=True) for row in np.asarray(words)],
    ],
)
def test_words_go_back_in(form):
    assert taken(form(WORDS)) == STRINGS


def test_words_from_files_and_tensors(tmp_path):
    gcgpu.write_words(tmp_path / "a.txt", WORDS)
    assert taken(gcgpu.read_words(tmp_path / "a.txt")) == STRINGS
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["words"] = STRINGS
        assert taken(file["words"]) == taken(file["words"].asstr()[:]) == STRINGS
    assert taken(Tensor([[0.0, 1.0]], requires_grad=True)) == ["01"]


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (np.array(2), [2]),
        (np.int8(-1), [3]),
        (Tensor(2), [2]),
        (Tensor([3, 0]), [3, 0]),
        (np.argwhere(WORDS.lengths > 1), [0, 2]),
        ([], []),
    ],
)
def test_any_index_gives_a_sound_batch(index, rows):
    assert WORDS[index].data.ndim == 2
    assert taken(WORDS[index]) == [STRINGS[row] for row in rows]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WORDS[0, 1], "whole words"),
        (lambda: WORDS[None], "whole words"),
        (lambda: WORDS[np.ones((2, 2), int)], "whole words"),
        (lambda: taken(np.ma.array([0, 1, 1], mask=[0, 1, 0])), "masked cell at position 1"),
        (lambda: taken(b"\x01\x02"), "from_bytes"),
        (lambda: Words.from_bytes(b"abc", length=16), "word 1 has 1 bytes"),
        (lambda: Words.from_bytes(b"\xff", length=7), "would be lost"),
        (lambda: gcgpu.BurstChannel(np.arange(3)), r"range\("),
    ],
)
def test_what_cannot_be_words_is_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_bytes_go_both_ways():
    rows = [b"gc", b"", b"\x00\xff\x00"]
    assert Words.from_bytes(rows).to_bytes() == rows
    words = Words.random(5, 21, 1)
    assert Words.from_bytes(b"".join(words.to_bytes()), length=21) == words


@pytest.mark.parametrize("kind", ["?", "u1", "i1", "i4", ">i8", "f2", "f8"])
def test_packing_equals_numpys(kind):
    for width in (1, 7, 8, 9, 31, 64, 65, 200):
        bits = np.random.default_rng(width).integers(0, 2, (33, width))
        assert np.array_equal(Words.from_bits(bits.astype(kind)).data, np.packbits(bits, axis=1))


@pytest.mark.parametrize("failed", [[], [1], [0, 1, 2]])
def test_messages_compare_with_bits_also_where_words_failed(failed):
    bits = Words.random(3, 20, 1).to_bits()
    messages, expected = Words.from_bits(bits), np.ones(bits.shape, bool)
    messages.lengths[failed], expected[failed] = 0, False
    for found in (messages == bits, bits == messages, ~(messages != bits)):
        assert np.array_equal(found, expected)
    assert not (bits ^ Words.from_bits(bits)).any()
