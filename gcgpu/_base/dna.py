"""Bases as pairs of bits: A, C, G and T are 00, 01, 10 and 11."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gcgpu._base.arrays import Array
from gcgpu._base.packing import Packed, pack_cells

# Given the index of a word, what to call it in an error.
Namer = Callable[[int], str]

_CELLS = np.full((256, 2), 2, np.uint8)  # 2 is no bit
for _bases, _bits in {b"AaNn": (0, 0), b"Cc": (0, 1), b"Gg": (1, 0), b"Tt": (1, 1)}.items():
    _CELLS[list(_bases)] = _bits
_BASES = np.frombuffer(b"ACGT", np.uint8)[np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3]


def by_index(index: int) -> str:
    return f"word {index}"


def pack_bases(strands: Sequence[Any], name_of: Namer = by_index) -> tuple[Packed, int]:
    """Also returns how many bases were N."""
    try:
        # Each character that is not ASCII becomes one "?", so positions stay true.
        bases = "".join(strands).encode("ascii", "replace")
    except TypeError:
        return pack_bases([_as_text(name_of(at), strand) for at, strand in enumerate(strands)])
    cells = _CELLS.view(np.uint16).take(np.frombuffer(bases, np.uint8))
    packed, stray = pack_cells(cells, [2 * len(strand) for strand in strands], zero=0)
    if stray:
        word, position = stray[0], stray[1] // 2
        raise ValueError(
            f"{name_of(word)} has {strands[word][position]!r} after {position} bases; "
            "only A, C, G, T and N are allowed"
        )
    return packed, bases.count(b"N") + bases.count(b"n")


def _as_text(name: str, strand: Any) -> str:
    if not isinstance(strand, str | bytes):
        raise TypeError(f"{name} is {strand!r:.40}, not a string such as 'ACGT'")
    return strand if isinstance(strand, str) else strand.decode("latin-1")


def unknown_bases_note(count: int) -> str:
    return "1 base N was read as A" if count == 1 else f"{count:,} bases N were read as A"


def spell_bases(data: Array, lengths: Array, name_of: Namer = by_index) -> list[bytes]:
    if len(odd := np.flatnonzero(lengths % 2)):
        raise ValueError(
            f"{name_of(int(odd[0]))} has {lengths[odd[0]]} bits, an odd number, but a base is two "
            "bits; keep such words as bits"
        )
    text, width = _BASES.view(np.uint32).take(data).tobytes(), 4 * data.shape[1]
    sizes = (lengths // 2).tolist()
    return [text[row * width : row * width + size] for row, size in enumerate(sizes)]
