"""What is likely amiss when many words cannot be decoded."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gcgpu._codes.decoder import Decoder
from gcgpu._codes.facts import CodeFacts
from gcgpu._codes.reads import hint_of_reversed_reads
from gcgpu._core.packing import MAX_WORD_BITS
from gcgpu._core.results import Status
from gcgpu._core.words import Words, is_dna
from gcgpu._model.counts import Counts, Decoded
from gcgpu._system.arrays import Array

if TYPE_CHECKING:
    from gcgpu._codes.base import Code

LEAST_WORDS = 8  # with fewer, it may well be meant


_MOST_LUCKY_SHARE = 0.02  # of the words, which may decode although all are amiss
_TELLING_SHARE = 0.25  # of the words: if fewer fail, the others are not looked at


@dataclass(frozen=True)
class Symptoms:
    """What some batches show. Their words are looked at only if many have no candidate."""

    words: int = 0
    unexplained: int = 0
    zero_ends: int = 0  # words whose last bit is 0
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
            hint = hint_of_reversed_reads(decoder, words, decoded.kept.status)
        if decoded.counts is not None:
            unexplained = _unexplained_in(decoded.counts)
        elif unexplained := int(np.count_nonzero(status := decoded.kept.status)):
            unexplained = int(np.count_nonzero(status > int(Status.AMBIGUOUS)))
        found = cls._measured(unexplained, words.lengths, lambda: [words])
        return replace(found, is_dna=is_dna(words), strand_hint=hint) if is_dna(words) else found

    @classmethod
    def of_counts(
        cls, counts: Counts, lengths: Array, read: Callable[[], Iterable[Words]]
    ) -> Symptoms:
        """`read` gives the words again, which is seldom needed."""
        return cls._measured(_unexplained_in(counts), lengths, read)

    @classmethod
    def _measured(
        cls, unexplained: int, lengths: Array, read: Callable[[], Iterable[Words]]
    ) -> Symptoms:
        if not _are_telling(unexplained, len(lengths)):
            return cls(len(lengths), unexplained)
        shortest, longest, zero_ends = int(lengths.min()), int(lengths.max()), 0
        for words in read() if shortest == longest > 0 else ():
            byte, bit = divmod(longest - 1, 8)
            zero_ends += len(words) - int(np.count_nonzero(words.data[:, byte] & 0x80 >> bit))
        return cls(len(lengths), unexplained, zero_ends, shortest, longest)

    def __add__(self, later: Symptoms) -> Symptoms:
        return Symptoms(
            self.words + later.words,
            self.unexplained + later.unexplained,
            self.zero_ends + later.zero_ends,
            min(self.shortest, later.shortest),
            max(self.longest, later.longest),
            self.is_dna or later.is_dna,
            self.strand_hint or later.strand_hint,
        )

    def hint(self, code: Code) -> str:
        if self.strand_hint or not _are_telling(self.unexplained, self.words):
            return self.strand_hint
        is_nearly_all = self.unexplained >= (1 - _MOST_LUCKY_SHARE) * self.words
        how_many = "every" if self.unexplained == self.words else "nearly every"
        if not CodeFacts(code).shape:
            return f"{type(code).__name__}.decode_words failed on {how_many} word" * is_nearly_all
        if self._seem_padded(code):
            return (
                f"{self.unexplained:,} of {self.words:,} words have no match, and all have "
                f"{self.longest} bits; were short ones padded with zeros? Pad them with -1, or "
                "give their lengths to Words.from_bits"
            )
        cause = _likely_cause(code, self)
        return f"{how_many} word has a bad length or no match: {cause}" * is_nearly_all

    def _seem_padded(self, code: Code) -> bool:
        """By chance, half of the words end in 0. With padding, so do all that were short."""
        excess = self.zero_ends - self.words / 2
        is_likely = excess > max(self.unexplained / 4, 1.4 * self.words**0.5)
        return is_likely and self.shortest == self.longest in CodeFacts(code).lengths


def _unexplained_in(counts: Counts) -> int:
    return int(counts.by_status[Status.NO_MATCH :].sum())


def _are_telling(unexplained: int, words: int) -> bool:
    return unexplained >= max(_TELLING_SHARE * words, 1)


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
    return cause
