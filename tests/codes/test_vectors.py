"""Every backend against vectors from an independent model, and the paper's worked examples."""

import pytest
from helpers import load_vectors, outcome_of, outcomes, received_words, short_name

import gcgpu

VECTORS = [pytest.param(code, entry, id=short_name(code)) for code, entry in load_vectors()]

EXAMPLE = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
MESSAGE = "1100101001111000"
CODEWORD = MESSAGE + "00001" + "100110000001"
RECEIVED = "1100100111000" + "00001" + "100110000001"


@pytest.mark.parametrize(("code", "entry"), VECTORS)
def test_vectors(code, entry, backend):
    assert (code.ell, code.n) == (entry["ell"], entry["n"])
    sent = code.encode([word["message"] for word in entry["words"]], backend=backend)
    assert sent.to_strings() == [word["codeword"] for word in entry["words"]]
    for check in ("exact", "paper"):
        words = [word for word in entry["words"] if word[check] is not None]
        result = code.decode([word["received"] for word in words], check=check, backend=backend)
        assert result.backend == backend
        assert outcomes(result) == [outcome_of(word[check]) for word in words]
        # The reference decodes by listing, and slowly, so only its longer lists say anything new.
        for word in (word for word in words if backend != "reference" or len(word[check]) > 1):
            listed = code.candidates(word["received"], check=check, backend=backend)
            assert listed == sorted(word[check])


def test_examples_2_and_3(backend, check):
    assert EXAMPLE.encode(MESSAGE, backend=backend).to_strings() == [CODEWORD]
    assert outcomes(EXAMPLE.decode(RECEIVED, check=check, backend=backend)) == [(0, MESSAGE)]


def test_explain_shows_every_symbol_of_example_3(check):
    text = EXAMPLE.explain(RECEIVED, check=check).replace("\N{GREEK SMALL LETTER ALPHA}", "a")
    header, first, second, third, result = (part.splitlines() for part in text.split("\n\n"))
    assert "Bit 18 is 1" in header[1]
    assert header[2].endswith("(a^14, a^3, 1)")
    assert first[1:] == [
        "  chunked:  (?, ?, a^4, a^3)",
        "  decoded:  (a^2, a^5, a^4, a^3) = 0100011000111000",
        "  parity 3: 0, but 1 was received",
        "  01000110 is not a supersequence of 11001",
        "  impossible",
    ]
    assert second[1:] == [
        "  chunked:  (a^6, ?, ?, a^3)",
        "  decoded:  (a^6, a^9, a^10, a^3) = 1100101001111000",
        "  parity 3: 1, as received",
        "  10100111 is a supersequence of 10011",
        "  possible",
    ]
    assert third[1:3] == [
        "  chunked:  (a^6, a^14, ?, ?)",
        "  decoded:  (a^6, a^14, a^6, 0) = 1100100111000000",
    ]
    assert third[3].endswith("but 1 was received")
    assert third[4:] == ["  11000000 is a supersequence of 11000", "  impossible"]
    assert result == ["Result: ok", f"  {MESSAGE}"]


@pytest.mark.parametrize(("code", "entry"), [v for v in VECTORS if v.values[0].cases < 150])
def test_explain_ends_with_the_candidates(code, entry, check):
    for word in entry["words"][-6:]:
        if word[check] is not None:
            listed = code.explain(word["received"], check=check).split("Result: ")[1].split()[1:]
            assert listed == sorted(word[check])


@pytest.mark.parametrize(
    "code",
    [
        *(gcgpu.MultiWindowCode(256, c=5), gcgpu.UnrestrictedCode(100, 3, 4)),
        *(gcgpu.LocalizedCode(2000, c=3), gcgpu.EditCode(60, 3, 2, 5), gcgpu.EditCode(61, 1, 3, 4)),
    ],
    ids=repr,
)
def test_explain_of_many_cases_shows_one_for_each_candidate(code):
    for word in received_words(code, 8):
        lines = code.explain(word).splitlines()
        assert lines.count("  possible") == min(len(code.candidates(word)), 20) > 0
        assert len(lines) < 400


def test_explain_of_a_long_search_is_cut_short_but_complete(monkeypatch):
    monkeypatch.setattr("gcgpu._backends.reference.explain.MOST_CASES_SHOWN", 3)
    code, message = gcgpu.UnrestrictedCode(64, 2), "0111" * 16
    sent = code.encode(message).to_strings()[0]
    text = code.explain(sent[:40] + sent[41:52] + sent[53:])
    assert "Only the first 3 cases" in text
    assert text.endswith(f"Result: ok\n  {message}")
    assert EXAMPLE.explain("0110").endswith("Result: bad-length")
