"""This project's extension of Guess & Check to any edits. docs/codes.md defines it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gcgpu._codes.base import Code
from gcgpu._codes.facts import FamilyFacts, Model
from gcgpu._codes.parameters import MAX_C, MAX_W, checked_shape, message_length, window
from gcgpu._core.arguments import integer
from gcgpu._core.public import public
from gcgpu._core.records import LETTER_BITS, Record, alphabet_record, checked_alphabet
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import WordsLike, as_words
from gcgpu._model.shape import Family


@public
class EditCode(Code):
    """Corrects deletions, insertions and flips in up to z windows of w letters.

    Each window may be replaced by any string that is at most w letters longer. A codeword is just
    the message and its parities. The paper's theorems do not cover this code.

    Args:
        k: Bits in a message, up to 2^20. They must be whole letters.
        w: Letters in a window, up to 1024 bits. With 1, any z edits are corrected. If omitted it is
            ceil(log2 k) for bits, and otherwise 1.
        z: Windows.
        c: Parity blocks, from 2z + 1 to 32; 2z + 2 if omitted. If w is 1, z stands for 2z in both.
        ell: As in `LocalizedCode`, in bits. They must be whole letters.
        alphabet: "bits", "dna" or "bytes": a letter is 1, 2 or 8 bits.

    Raises:
        ValueError: The parameters make no code, or one with over 10^10 cases per word.

    Example:
        >>> code = gcgpu.EditCode(k=1024, z=2)
        >>> code, code.redundancy
        (EditCode(k=1024, w=10, z=2, c=6, ell=10), 60)
    """

    _family = FamilyFacts(
        "edit",
        ("k", "w", "z", "c", "ell", "alphabet"),
        other_check="nearest",
        bound_name="count of cases",
        bound_note=(
            "No theorem covers the edit code: its bound only counts cases, and can be too low."
        ),
    )

    def __init__(
        self,
        k: int,
        w: int | None = None,
        z: int = 1,
        c: int | None = None,
        *,
        ell: int | None = None,
        alphabet: str = "bits",
    ) -> None:
        k, letter = message_length(k), LETTER_BITS[checked_alphabet(alphabet)]
        if k % letter:
            raise ValueError(
                f"k={k} is not whole letters of {letter} bits; try k={k + -k % letter}"
            )
        if letter == 1:
            w = window(k, w)
        else:
            w = integer(
                "w",
                1 if w is None else w,
                1,
                max(min(MAX_W, k - 1) // letter, 1),
                "it counts letters",
            )
        z = integer("z", z, 1, (MAX_C - 1) // _span(w), f"c is at most {MAX_C}")
        c = _default_c(w, z) if c is None else c
        shape = checked_shape(Family.EDIT, k, w * letter, z, c, ell, "cauchy", letter)
        self._set_shape(shape)

    @property
    def alphabet(self) -> str:
        """What a letter is: "bits", "dna" or "bytes"."""
        return next(name for name, bits in LETTER_BITS.items() if bits == self._shape.letter)

    @property
    def w(self) -> int:
        """Letters in a window."""
        return self._shape.w // self._shape.letter

    @property
    def z(self) -> int:
        """Windows."""
        return self._shape.z

    def decode_groups(
        self,
        reads: WordsLike,
        groups: Any,
        *,
        both_strands: bool = False,
        backend: str = "auto",
        threads: int | None = None,
    ) -> DecodeResult:
        """Decode each group of reads of one word together, which corrects far more than z windows.

        Where reads disagree, it guesses among them and lets the parities check. Guesses give at
        most one wrong message in 10,000 groups, so a code with few parities gets few. A group of
        one read, or of equal ones, is decoded as under "nearest". Their order does not matter.
        A group that mixes the reads of two similar words may give the message of either.

        Args:
            reads: As `received` in `decode`.
            groups: An integer for each read. Those with the same one are of one word.
            both_strands: Whether each read may also be of the opposite strand of DNA.
            backend: As in `decode`. It decodes the guesses, and the CPU aligns the reads.
            threads: As in `decode`.

        Returns:
            A message and a status for each distinct group, in ascending order, where `reads` lives.

        Raises:
            TypeError: `groups` does not hold integers.
            ValueError: There is not one for each read, or `both_strands` is not for this code.

        Example:
            >>> code = gcgpu.EditCode(k=172, z=2, c=6, alphabet="dna")
            >>> messages, groups = gcgpu.Words.random(4, code.k, seed=1), numpy.arange(12) // 3
            >>> channel = gcgpu.EditChannel(1, 1, windows=6, alphabet="dna")
            >>> reads = channel.transmit(code.encode(messages)[groups], seed=1)
            >>> code.decode_groups(reads, groups).messages == messages
            True
        """
        from gcgpu._codes.groups.decoding import decode_groups  # imports rapidfuzz

        return decode_groups(self, as_words(reads), groups, bool(both_strands), backend, threads)

    def _with_windows(self, w: int, z: int) -> EditCode:
        return EditCode(self.k, w, z, self.c, ell=self.ell, alphabet=self.alphabet)

    def _with_fewer_windows(self) -> list[Code]:
        return [self._with_windows(self.w, z) for z in range(1, self.z)]

    def _record(self) -> Record:
        record = super()._record() | {"generator": self.generator}
        del record["alphabet"]
        return record | alphabet_record("code.", self.alphabet)

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Code:
        return super()._from_record({**record, "alphabet": record.get("code.alphabet", "bits")})

    @property
    def _model(self) -> Model:
        return Model("edit", self.w, self.z, alphabet=self.alphabet)

    @property
    def _default_c(self) -> int:
        return _default_c(self.w, self.z)

    def _bound_terms(self) -> tuple[float, int]:
        return self.cases, self.c - _span(self.w) * self.z


def _span(w: int) -> int:
    return 1 if w == 1 else 2


def _default_c(w: int, z: int) -> int:
    return min(_span(w) * z + 2, MAX_C)
