"""Lists, corrections and parities, against plain Python and edlib."""

import edlib
import numpy as np
import pytest
from helpers import own_channel, received_words, short_name

from gcgpu import EditCode, LocalizedCode, MultiWindowCode, Status, UnrestrictedCode, Words

WEAK = [
    LocalizedCode(40, 5, 3),
    LocalizedCode(300, 9, 3),
    MultiWindowCode(60, 6, 2, 5),
    UnrestrictedCode(30, 2, 3),
    EditCode(40, 5, 1, 3),
    EditCode(24, 1, 2, 3, alphabet="dna"),
]


def checks_of(code):
    return "exact", "nearest" if isinstance(code, EditCode) else "paper"


def with_strays(code, count):
    strays = [Words.random(9, code.n - 2, 5), Words.random(2, 4, 6)]
    many = received_words(code, 100 * count if code.k < 100 else count)
    ambiguous = many[code.decode(many).status == Status.AMBIGUOUS][:20]
    return Words.concatenate([many[:count], ambiguous, *strays])


@pytest.mark.parametrize("code", WEAK, ids=short_name)
def test_lists_are_the_candidates_and_agree_where_those_do(code):
    words, most = with_strays(code, 600), 0
    for check in checks_of(code):
        lists = code.list_decode(words, check=check, threads=2)
        expected = [code.candidates(word, check=check) for word in words]
        assert [own.to_strings() for own in lists] == expected
        assert lists.counts.dtype == np.int32
        assert lists.counts.tolist() == list(map(len, expected))
        values = [[{m[at] for m in own} for at in range(code.k)] for own in expected]
        messages, known = (own.to_strings() for own in lists.agreed())
        assert known == ["".join("01"[len(v) == 1] for v in own) for own in values]
        assert messages == ["".join("01"[v == {"1"}] for v in own) for own in values]
        most = max(most, lists.counts.max())
    assert most > 1


@pytest.mark.parametrize("code", WEAK[::2], ids=short_name)
def test_the_reference_gives_the_same_lists(code):
    check, words = checks_of(code)[1], received_words(code, 600)
    words = words[np.argsort(-code.list_decode(words, check=check).counts)[:4]]
    ours, plain = (code.list_decode(words, check=check, backend=b) for b in ("cpu", "reference"))
    assert [own.to_strings() for own in ours] == [own.to_strings() for own in plain]


def test_a_device_batch_is_listed_and_aligned_on_the_host(cuda):
    code = LocalizedCode(128, 7, 3)
    words = received_words(code, 300)
    on_host, on_device = (code.list_decode(w, check="paper") for w in (words, words.to_device()))
    assert [own.to_strings() for own in on_device] == [own.to_strings() for own in on_host]
    fixed = code.corrections(words.to_device(), code.decode(words.to_device()))
    assert fixed.edits.tolist() == code.corrections(words, code.decode(words)).edits.tolist()


def test_lists_are_indexed_like_a_sequence():
    lists = WEAK[0].list_decode(received_words(WEAK[0], 3))
    assert lists[-1] == lists[2]
    with pytest.raises(IndexError, match="3 words"):
        lists[3]
    with pytest.raises(TypeError, match="one word"):
        lists[:2]
    assert len(WEAK[0].list_decode([]).agreed()[1]) == 0


def common(x, y):
    return next(at for at in range(len(x) + 1) if at == len(x) or x[at : at + 1] != y[at : at + 1])


def plain_correction(x, y, letter):
    n = len(x)
    x, y = ([word[at : at + letter] for at in range(0, len(word), letter)] for word in (x, y))
    start = common(x, y)
    suffix = common(x[start:][::-1], y[start:][::-1])
    return start * letter, n - suffix * letter, edlib.align(x, y)["editDistance"]


@pytest.mark.parametrize(
    "code",
    [
        *WEAK,
        MultiWindowCode(1024),
        LocalizedCode(4096, 100),
        EditCode(172, 1, 3, 6, alphabet="dna"),
    ],
    ids=short_name,
)
def test_corrections_are_those_of_edlib(code):
    words, letter = with_strays(code, 200), 2 if getattr(code, "alphabet", "") == "dna" else 1
    result = code.decode(words)
    fixed = code.corrections(words, result, threads=2)
    expected = [
        plain_correction(code.encode(message).to_strings()[0], word, letter)
        if message
        else (-1,) * 3
        for message, word in zip(result.messages.to_strings(), words.to_strings(), strict=True)
    ]
    assert list(zip(fixed.start, fixed.stop, fixed.edits, strict=True)) == expected
    assert fixed.edits.dtype == np.int32
    assert fixed.edits.max() > 1


def test_a_reversed_read_is_aligned_as_it_was_decoded():
    code = EditCode(172, 2, 2, 6, alphabet="dna")
    reads = received_words(code, 50)
    turned = reads.reverse_complement()
    one = code.corrections(reads, code.decode(reads, both_strands=True))
    other = code.corrections(turned, code.decode(turned, both_strands=True))
    assert one.start.min() >= 0
    assert (one.start.tolist(), one.edits.tolist()) == (other.start.tolist(), other.edits.tolist())


def test_corrections_refuse_the_result_of_other_words():
    code, words = WEAK[0], received_words(WEAK[0], 5)
    with pytest.raises(ValueError, match="4 words, but received has 5"):
        code.corrections(words, code.decode(words[:4]))
    with pytest.raises(ValueError, match="another code's"):
        WEAK[1].corrections(words, code.decode(words))
    with pytest.raises(TypeError, match="DecodeResult"):
        code.corrections(words, words)


@pytest.mark.parametrize("code", WEAK, ids=short_name)
def test_reconciling_is_decoding_with_the_rest_of_the_codeword(code):
    messages = Words.random(200, code.k, 3)
    copies, parities = own_channel(code).transmit(messages, 3), code.parities(messages)
    assert set(parities.lengths.tolist()) == {code.c * code.ell}
    rests = [word[code.k :] for word in code.encode(messages).to_strings()]
    whole = code.decode([a + b for a, b in zip(copies.to_strings(), rests, strict=True)])
    mended = code.reconcile(copies, parities)
    assert mended.messages == whole.messages
    assert mended.status.tolist() == whole.status.tolist()
    is_ok = mended.status == Status.OK
    assert is_ok.any()
    assert mended.messages[is_ok] == messages[is_ok]
    with pytest.raises(ValueError, match="200 copies, but parities for 199"):
        code.reconcile(copies, parities[1:])
    with pytest.raises(ValueError, match="parities of word 0"):
        code.reconcile(copies, messages)
