"""What reading and writing DNA agree on."""

from __future__ import annotations

from contextlib import suppress

from gcgpu._base.results import STATUS_LABELS
from gcgpu._codes import Code
from gcgpu._codes.parameters import default_window

FASTA_EXTENSIONS = (".fasta", ".fa", ".fna")
FASTQ_EXTENSIONS = (".fastq", ".fq")
# What follows the name of a read, by its status.
MARKS = (b"", *(f" gcgpu:{label}".encode() for label in STATUS_LABELS[1:]))


def shown(name: bytes) -> str:
    return name.decode(errors="replace")


def refuse_odd_code(code: Code | None, file_name: str) -> None:
    if code is None or code.n % 2 == 0:
        return
    raise ValueError(
        f"{file_name} is DNA, at two bits a base, but {code!r} has n={code.n}, which is odd; "
        f"{_even_neighbour(code)} would do"
    )


def _even_neighbour(code: Code) -> str:
    """One that does whether w and ell were given or follow from k."""
    options = code._options()
    followers = {"w": default_window(code.k), "ell": code._default_ell}
    free = {name: None for name, value in followers.items() if options.get(name) == value}
    for k in (code.k + step for step in (-1, 1, -2, 2, -3, 3)):
        with suppress(ValueError):
            codes = [code._from_options({**options, **own, "k": k}) for own in ({}, free)]
            if not any(other.n % 2 for other in codes):
                return f"k={k}"
    return "another k"
