"""Text as people save it."""

import gzip
import re
import tracemalloc
import warnings

import numpy as np
import pandas
import pytest
from helpers import read_strings
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gcgpu
from gcgpu._formats.text import blocks

WORDS = st.lists(st.text("01", min_size=4, max_size=40), min_size=1, max_size=6)
NUMBERS = ["{}", "{}.0", "{}.000000000000000000e+00", '"{}"']
WRAPPERS = ["{}", "[{}]", "({})", "  {} ", "{} # note, 0 1 2"]
HEADINGS = [
    "",
    "Received words, k=1024",
    "word",
    "b0,b1,b2,b3",
    '"Var1";"Var2"',
    "0,1,2,3,4",
    "sep=;",
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
PROPERTY = settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])


@st.composite
def spelled(draw, word):
    separator = draw(st.sampled_from(["", " ", ",", ", ", ";", "\t"]))
    if not separator:
        return draw(st.sampled_from([*WRAPPERS, '"{}"', "'{}',"])).format(word)
    cells = [draw(st.sampled_from(NUMBERS)).format(bit) for bit in word]
    cells += draw(st.lists(st.sampled_from(["", "NaN", "nan"]), max_size=3))
    return draw(st.sampled_from(WRAPPERS)).format(separator.join(cells))


@st.composite
def saved(draw, words):
    lines = [draw(st.sampled_from(HEADINGS))]
    for word in words:
        lines += draw(st.lists(st.sampled_from(["", "  ", "# 0101", ",,,"]), max_size=2))
        lines.append(draw(spelled(word)))
    text = "".join(line + draw(st.sampled_from(["\n", "\r\n", "\r"])) for line in lines)
    data = (text.rstrip("\r\n") if draw(st.booleans()) else text).encode(
        draw(st.sampled_from(ENCODINGS))
    )
    return gzip.compress(data) if draw(st.booleans()) else data


def read(tmp_path, data):
    (tmp_path / "words.txt").write_bytes(data if isinstance(data, bytes) else data.encode())
    with warnings.catch_warnings(action="ignore"):
        return read_strings(tmp_path / "words.txt")


@PROPERTY
@given(words=WORDS, data=st.data(), block=st.sampled_from([1, 7, 2**16]))
def test_any_mix_of_forms_reads_the_same(tmp_path, monkeypatch, words, data, block):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block)
    monkeypatch.setattr("gcgpu._formats.text.lines._SLICE", block)
    assert read(tmp_path, data.draw(saved(words))) == words


@PROPERTY
@given(st.binary(max_size=60) | st.text("01 ,;\t\r\n.e+-[]\"'#Nan2x\ufeff\x0b\u2003", max_size=40))
def test_any_bytes_give_words_or_a_clear_error(tmp_path, data):
    try:
        outcome = "".join(read(tmp_path, data))
    except ValueError as error:
        outcome = str(error)
        assert re.search(r"words\.txt(, (line|read) \d+|, the header| is )", outcome)
    else:
        assert set(outcome) <= {"0", "1"}


@PROPERTY
@given(
    words=WORDS,
    data=st.data(),
    separator=st.sampled_from(["", ",", " "]),
    stray=st.sampled_from("2xO?é\x00"),
)
def test_a_stray_character_is_located_even_in_the_first_word(
    tmp_path, words, data, separator, stray
):
    row = data.draw(st.integers(0, len(words) - 1))
    place = data.draw(st.integers(2 * (stray == "\x00"), len(words[row]) - 1))
    cells = [list(word) for word in words]
    cells[row][place] = stray
    column = place * (1 + len(separator)) + 1
    with pytest.raises(ValueError, match=f"line {row + 1}, column {column}: "):
        read(tmp_path, "\n".join(map(separator.join, cells)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ambiguous\n0110\n", "failed to decode"),
        ("word 1: 0110100101\n0110\n", "line 1"),
        ("1.10101E+15\n0110\n", "line 1"),
        ("#DIV/0!,1,0\n0,1,1\n", "line 1, column 1"),
        ("0,1,#N/A,1\n", "column 5"),
        ("01#0110\n", "column 3"),
        ("#,1,0\n0,1,1\n", "line 1, column 1"),
        ("0,1,,1\n", "empty or NaN"),
        (",0,1\n", "empty or NaN"),
        ("\t0\t1\n", "empty cell"),
        ("0,1,10,1\n", "'10' is not one bit"),
        ("[0 1 1\n 0 1]\n", "brackets"),
        ("[[0,1],[1,0]]\n", "line 1"),
        ("[1,0;0,0]\n", "line 1"),
        ("0110\nwords\n", "line 2, column 1"),
        ("only a title\n", "line 1"),
        (",0,1,2,3\n0,1,1,0,1\n1,0,0,1,1\n", "row numbers"),
        (",word\n0,0110\n", "row numbers"),
        (",0\n0,0110\n", "row numbers"),
        ("id,b0,b1\n0,1,1\n1,0,1\n", "row numbers"),
        ("sample;bit1;bit2;bit3\n1;0;1;1\n", "row numbers"),
        ("word,0,1,2,3\n0,1,1,0,1\n", "row numbers"),
        ("0,0110\n1,111\n", "row numbers"),
        ("0,1,1\n1,0,1\n2,1,1\n", "line 3, column 1: .* row numbers"),
        ("0110\n1.1100000000011011101E+55\n", "line 2.* a spreadsheet turned"),
        ("# Created by Octave 7\n# name: U\n# type: uint8 matrix\n# ndims: 2\n 1 1\n", "csvwrite"),
        (b"\x93NUMPY\x01\x00", r"named \.npy"),
        (gzip.compress(b"0110\n" * 99, mtime=0)[:-6], "truncated or corrupted"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


def test_other_spellings(tmp_path):
    text = '1100 1010 01\n[]\n="0011"\n1,0;0,0\nTRUE,False\n[[0 1]\n [1 0]]\n'
    assert read(tmp_path, text) == ["1100101001", "", "0011", "10", "10", "01", "10"]
    np.savetxt(tmp_path / "a.csv", [[0, 1, 1], [1, 0, np.nan]], delimiter=",", header="a,b,c")
    assert read_strings(tmp_path / "a.csv") == ["011", "10"]


def test_a_skipped_header_is_reported(tmp_path):
    (tmp_path / "a.csv").write_text("My words\nfirst,second\n0,1\n")
    with pytest.warns(UserWarning, match="skipped the title or header") as caught:
        assert read_strings(tmp_path / "a.csv") == ["01"]
    assert ["'My words'" in str(warning.message) for warning in caught] == [True, False]


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path, index=False),
        lambda table, path: table.add_prefix("V").to_csv(path, index=False, sep=";"),
        lambda table, path: table.to_csv(path, index=False, header=False),
    ],
)
def test_tables_from_pandas(tmp_path, save):
    words = gcgpu.Words.random(2, 6000, 1)
    save(pandas.DataFrame(words.to_bits()), tmp_path / "a.csv")
    assert read(tmp_path, (tmp_path / "a.csv").read_bytes()) == words.to_strings()
    assert read(tmp_path, '"V1"\n0110\n') == ["0110"]


def test_a_first_line_that_may_be_pandas_header_is_read_with_a_warning(tmp_path):
    pandas.Series(["0110", "111"]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="line 1: '0' is read as a word"):
        assert read_strings(tmp_path / "a.csv") == ["0", "0110", "111"]


@pytest.mark.parametrize("cell", ["0, 1, ", "0  1 ", "0101 "])
def test_a_long_line_takes_a_few_times_its_size(tmp_path, cell):
    (tmp_path / "a.txt").write_text(text := cell * 400_000)
    tracemalloc.start()
    (words,) = gcgpu.read_words(tmp_path / "a.txt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert words.to_strings() == [re.sub("[, ]", "", text)]
    assert peak < 8 * len(text)


def test_the_limit_on_a_line_is_exact(tmp_path, monkeypatch):
    monkeypatch.setattr("gcgpu._formats.text.source.LONGEST_LINE", 100)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 64)
    assert read(tmp_path, "1" * 100 + "\r\n1") == ["1" * 100, "1"]
    with pytest.raises(ValueError, match="line 2: the line is longer"):
        read(tmp_path, "1\n" + "1" * 101 + "\n")


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(ValueError, match="line 1: the line is longer"):
        read(tmp_path, b"1" * (2**25 + 2**23))


@pytest.mark.parametrize("form", ["packed", "a byte for each bit", "int64", "float32"])
def test_a_binary_file_is_called_binary(tmp_path, form):
    words = gcgpu.Words.random(50, 128, seed=1)
    dtype = form if form in ("int64", "float32") else "uint8"
    data = words.data if form == "packed" else words.to_bits().astype(dtype)
    with pytest.raises(ValueError, match="not text but binary"):
        read(tmp_path, data.tobytes())


def test_one_long_word_does_not_widen_every_batch(tmp_path):
    (tmp_path / "a.txt").write_text("1\n" * 200_000 + "0" * 10**6 + "\n" + "[1]\n" * 2000)
    batches = [(len(batch), batch.data.nbytes) for batch in gcgpu.read_words(tmp_path / "a.txt")]
    assert sum(count for count, _ in batches) == 202_001
    assert max(size for _, size in batches) < 2**25
