"""What reading and writing DNA agree on."""

from __future__ import annotations

from contextlib import suppress

from gcgpu._codes import Code, CodeFacts, default_window, family_of
from gcgpu._core.arguments import printable
from gcgpu._core.results import STATUS_LABELS

FASTA_EXTENSIONS = (".fasta", ".fa", ".fna")
READ_EXTENSIONS = (*FASTA_EXTENSIONS, ".fastq", ".fq", ".sam", ".bam", ".ubam")
# What follows the name of a read, by its status.
MARKS = (b"", *(f" gcgpu:{label}".encode() for label in STATUS_LABELS[1:]))
REVERSED_MARK = b" gcgpu:reversed"


def shown(name: bytes) -> str:
    return printable(name.decode(errors="replace"), kept="\t")


def refuse_odd_code(code: Code | None, file_name: str) -> None:
    if code is None or code.n % 2 == 0:
        return
    raise ValueError(
        f"{file_name} is DNA, at two bits a base, but {code!r} has n={code.n}, which is odd; "
        f"{_even_neighbour(code) if family_of(code).parameters else 'another k'} would do"
    )


def _even_neighbour(code: Code) -> str:
    """Name a similar code that fits bases, whether w and ell were given or follow from k."""
    followers = {"w": default_window(code.k), "ell": CodeFacts(code).defaults["ell"]}
    given = {name: getattr(code, name) for name in family_of(code).parameters}
    free = {name: None for name, value in followers.items() if given.get(name) == value}
    for k in (code.k + step for step in (-1, 1, -2, 2, -3, 3)):
        with suppress(ValueError):
            codes = [type(code)(**{**given, **own, "k": k}) for own in ({}, free)]
            if not any(other.n % 2 for other in codes):
                return f"k={k}"
    return "another k"
