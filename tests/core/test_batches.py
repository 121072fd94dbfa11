"""Whatever form a batch has, it is the same words."""

import numpy as np
import pytest
from helpers import run_python

import gcgpu
from gcgpu import Words

CODE = gcgpu.LocalizedCode(128)
MESSAGES = Words.random(50, CODE.k, seed=1)
RECEIVED = gcgpu.BurstChannel(range(1, 5)).transmit(CODE.encode(MESSAGES), seed=2)


class Tensor:
    """It lends its cells, and leaves a comparison with a stranger to that stranger."""

    def __init__(self, cells):
        self.cells, self.shape = cells, cells.shape

    def __array__(self, dtype=None, copy=None):
        return self.cells


def padded(words, filling, dtype):
    cells = words.to_bits().astype(dtype)
    cells[np.arange(cells.shape[1]) >= words.lengths[:, None]] = filling
    return cells


FORMS = {
    "tensor": lambda words: Tensor(padded(words, -1, "int64")),
    "NaN": lambda words: Tensor(padded(words, np.nan, "float32")),
    "lists with NaN": lambda words: padded(words, np.nan, float).tolist(),
    "lists": lambda words: [row.tolist() for row in np.asarray(words)],
    "strings": lambda words: words.to_strings(),
    "array of strings": lambda words: np.array(words.to_strings()),
    "list of arrays": lambda words: [padded(part, -1, "i1") for part in (words[:20], words[20:])],
    "iterator of tensors": lambda words: (Tensor(word.to_bits()) for word in words),
    "mixed": lambda words: [words[:7].to_strings(), words[7:9], padded(words[9:], np.nan, "f2")],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_decodes_and_compares(form):
    assert CODE.decode(form(RECEIVED)).messages == MESSAGES
    other = Words.concatenate([RECEIVED[:49], RECEIVED[0]])
    assert (form(RECEIVED) == RECEIVED, other == form(RECEIVED), other != form(RECEIVED)) == (
        True,
        False,
        True,
    )
    assert other.matches(form(RECEIVED)).tolist() == [True] * 49 + [False]


def test_what_is_no_batch_is_unequal_but_a_faulty_tensor_is_an_error():
    assert all(other != MESSAGES for other in (None, 3, "text", [2, 3], {1: 2}))
    with pytest.raises(ValueError, match="only 0 and 1"):
        assert Tensor(2 * MESSAGES.to_bits()) == MESSAGES


@pytest.mark.parametrize("width", [CODE.n, CODE.n - 1])
def test_padding_with_zeros_is_named(width, tmp_path):
    cells = np.pad(RECEIVED.to_bits(), ((0, 0), (0, 1)))[:, :width]
    with pytest.warns(UserWarning, match="padded with zeros"):
        CODE.decode(cells)
    np.save(tmp_path / "a.npy", cells)
    gcgpu.write_words(tmp_path / "a.h5", cells)
    for name in ("a.npy", "a.h5"):
        with pytest.warns(UserWarning, match="padded with zeros"):
            gcgpu.decode_file(tmp_path / name, code=CODE)


def test_one_lucky_word_does_not_silence_the_hint():
    with pytest.warns(UserWarning, match="nearly every word.*other parameters"):
        CODE.decode([RECEIVED[0], Words.random(99, CODE.n - 2, seed=3)])


def test_a_python_without_bz2_or_lzma_sweeps_and_names_what_it_lacks(tmp_path):
    (tmp_path / "a.txt.xz").write_bytes(b"\xfd7zXZ\0\0\0")
    program = """
import sys
for name in ("bz2", "lzma", "_bz2", "_lzma"):
    sys.modules[name] = None
import gcgpu
print(gcgpu.sweep(gcgpu.LocalizedCode(64), gcgpu.BurstChannel(2), 9, 1)[0].stats.words)
list(gcgpu.read_words("a.txt.xz"))
"""
    done = run_python(program, cwd=tmp_path)
    assert (done.stdout, "needs the module lzma" in done.stderr) == ("9\n", True)
