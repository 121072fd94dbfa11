"""What is likely amiss when many words cannot be decoded."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gcgpu._backends.counts import Decoded
from gcgpu._codes.decoder import Decoder
from gcgpu._codes.facts import CodeFacts
from gcgpu._core.packing import MAX_WORD_BITS
from gcgpu._core.results import Status
from gcgpu._core.words import Words, is_dna, length_range

if TYPE_CHECKING:
    from gcgpu._codes.base import Code

LEAST_WORDS = 8  # with fewer, it may well be meant


@dataclass(frozen=True)
class Symptoms:
    """What some batches show. Their lengths are measured only if no word has a candidate."""

    words: int = 0
    has_candidates: bool = False
    shortest: int = MAX_WORD_BITS
    longest: int = 0
    is_dna: bool = False
    strand_hint: str = ""

    @classmethod
    def of(
        cls, decoder: Decoder, words: Words, decoded: Decoded, tries_reversed: bool = True
    ) -> Symptoms:
        hint = ""
        if tries_reversed and is_dna(words) and not decoder.both_strands:
            from gcgpu._dna.decoding import hint_of_reversed_reads

            hint = hint_of_reversed_reads(decoder, words, decoded.kept.status)
        if decoded.counts is not None:
            has_candidates = decoded.counts.by_status[: Status.NO_MATCH].any()
        else:  # the first word nearly always settles it
            status = decoded.kept.status
            has_candidates = status[0] <= Status.AMBIGUOUS or status.min() <= Status.AMBIGUOUS
        if has_candidates or not len(words):
            return cls(len(words), bool(has_candidates), strand_hint=hint)
        return cls(len(words), False, *length_range(words), is_dna(words), hint)

    def __add__(self, later: Symptoms) -> Symptoms:
        return Symptoms(
            self.words + later.words,
            self.has_candidates or later.has_candidates,
            min(self.shortest, later.shortest),
            max(self.longest, later.longest),
            self.is_dna or later.is_dna,
            self.strand_hint or later.strand_hint,
        )

    def hint(self, code: Code) -> str:
        if self.strand_hint or self.has_candidates or not self.words:
            return self.strand_hint
        if not CodeFacts(code).shape:
            return f"{type(code).__name__}.decode_words failed on every word"
        return _likely_cause(code, self)


def warn_if_many_fail(decoder: Decoder, words: Words, decoded: Decoded) -> None:
    """Warn the caller of `Code.decode`. A GPU is not waited for."""
    is_telling = len(words.data) >= LEAST_WORDS and isinstance(decoded.kept.status, np.ndarray)
    if is_telling and (hint := Symptoms.of(decoder, words, decoded).hint(decoder.code)):
        warnings.warn(hint, stacklevel=3)


def _likely_cause(code: Code, seen: Symptoms) -> str:
    """Guess why all words failed, from the code's own length and the lengths that it decodes."""
    n, lengths, shortest, longest = code.n, CodeFacts(code).lengths, seen.shortest, seen.longest
    bits = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
    sizes = f"they have {bits} bits, but {code!r} decodes {lengths[0]} to {lengths[-1]}"
    if longest == 1:
        cause = "each has one bit; was a word saved as a column, with one bit per line?"
    elif seen.is_dna and longest > lengths[-1] and shortest > n:
        cause = f"{sizes}; do the reads still carry primers or adapters? Trim those first"
    elif not seen.is_dna and n % 8 and longest == n + -n % 8 and shortest % 8 == 0:
        cause = (
            f"they have {bits} bits, but a codeword has {n}; if they were padded to whole "
            f"bytes, as by to_bytes, read them with length={n}"
        )
    elif longest >= lengths[0] and shortest <= lengths[-1]:
        cause = (
            f"were they encoded with other parameters than {code!r}, or is the damage outside "
            "its model?"
        )
    elif seen.words in lengths:
        cause = f"there are {seen.words} of them and {sizes}; is the array transposed?"
    elif 8 * longest + 7 >= lengths[0] and 8 * shortest - 7 <= lengths[-1]:
        cause = f"{sizes}; were their lengths given in bytes?"
    else:
        cause = f"{sizes}; were they encoded with other parameters?"
    return f"every word has a bad length or no match: {cause}"
