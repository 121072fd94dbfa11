"""Bases as pairs of bits: A, C, G and T are 00, 01, 10 and 11."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gcgpu._core.packing import Packed, listed, pack_cells
from gcgpu._system.arrays import Array

# Given the index of a word, what to call it in an error.
Namer = Callable[[int], str]

BASES, UNKNOWN_BASES = b"ACGTU", b"NRYSWKMBDHV"  # the second are IUPAC's letters for several

_CELLS = np.full((256, 2), 2, np.uint8)  # 2 is no bit
for _letters, _bits in {
    b"A" + UNKNOWN_BASES: (0, 0),
    b"C": (0, 1),
    b"G": (1, 0),
    b"TU": (1, 1),
}.items():
    _CELLS[list(_letters + _letters.lower())] = _bits
_IS_UNKNOWN = bytes(letter in UNKNOWN_BASES + UNKNOWN_BASES.lower() for letter in range(256))
_IN_BYTE = np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3
_SPELLED = np.frombuffer(b"ACGT", np.uint8)[_IN_BYTE]
_MIRRORED = ((3 - _IN_BYTE) << np.array([0, 2, 4, 6])).sum(axis=1).astype(np.uint8)


def by_index(index: int) -> str:
    return f"word {index}"


def strands_in(value: Any) -> Sequence[Any]:
    """List the strands of a value that is either one strand or several."""
    return (
        [value] if isinstance(value, str | bytes) or _is_sequence_object(value) else listed(value)
    )


def _is_sequence_object(value: Any) -> bool:
    """Tell whether it is like Biopython's SeqRecord, or its Seq, which iterates by letter."""
    value = getattr(value, "seq", value)
    if isinstance(value, str):
        return True
    is_plain = isinstance(value, list | tuple | np.ndarray) or not hasattr(value, "__len__")
    prints_itself = any("__str__" in vars(base) for base in type(value).__mro__[:-1])
    return not is_plain and prints_itself and len(str(value)) == len(value)


def pack_bases(strands: Sequence[Any], name_of: Namer = by_index) -> tuple[Packed, Array]:
    """Pack strands into rows, and count the unknown bases of each, which are packed as A."""
    try:
        # Each character that is not ASCII becomes one "?", so positions stay true.
        bases = "".join(strands).encode("ascii", "replace")
    except TypeError:
        return pack_bases([_as_text(name_of(at), strand) for at, strand in enumerate(strands)])
    sizes = np.fromiter(map(len, strands), np.int64, len(strands))
    cells = _CELLS.view(np.uint16)[:, 0][np.frombuffer(bases, np.uint8)]
    packed, stray = pack_cells(cells, 2 * sizes, zero=0)
    if stray:
        word, position = stray[0], stray[1] // 2
        raise ValueError(
            f"{name_of(word)} has {strands[word][position]!r} after {position} bases; "
            "only A, C, G, T, U, N and the other IUPAC letters are allowed"
        )
    places = np.flatnonzero(np.frombuffer(bases.translate(_IS_UNKNOWN), bool))
    return packed, np.diff(np.searchsorted(places, np.cumsum(sizes)), prepend=0).astype(np.int32)


def _as_text(name: str, strand: Any) -> str:
    if isinstance(strand, bytes):
        return strand.decode("latin-1")
    if not _is_sequence_object(strand):
        raise TypeError(f"{name} is {strand!r:.40}, not a string such as 'ACGT'")
    return str(getattr(strand, "seq", strand))


def unknown_bases_note(count: int) -> str:
    return "1 base N was read as A" if count == 1 else f"{count:,} bases N were read as A"


def refuse_odd_lengths(lengths: Array, name_of: Namer = by_index) -> None:
    if len(odd := np.flatnonzero(lengths % 2)):
        raise ValueError(
            f"{name_of(int(odd[0]))} has {lengths[odd[0]]} bits, an odd number, but a base is two "
            "bits; keep such words as bits, or edit whole bases with --alphabet dna "
            '(alphabet="dna")'
        )


def spell_bases(data: Array, lengths: Array, name_of: Namer = by_index) -> list[bytes]:
    refuse_odd_lengths(lengths, name_of)
    text, width = _SPELLED.view(np.uint32).take(data).tobytes(), 4 * data.shape[1]
    sizes = (lengths // 2).tolist()
    return [text[row * width : row * width + size] for row, size in enumerate(sizes)]


def reverse_complement(data: Array, lengths: Array) -> Array:
    """The rows of the opposite strands. A base's complement is the inverse of its bits."""
    refuse_odd_lengths(lengths)
    width, out = data.shape[1], np.zeros(data.shape, np.uint8)
    mirrored = np.pad(_MIRRORED[data[:, ::-1]], ((0, 0), (0, 1)))
    # What lay past the end of a word now comes first.
    for length in np.unique(lengths).tolist():
        rows, (skipped, shift) = np.flatnonzero(lengths == length), divmod(8 * width - length, 8)
        own = mirrored[rows, skipped:]
        out[rows, : width - skipped] = own[:, :-1] << shift | own[:, 1:] >> 1 >> 7 - shift
    return out
