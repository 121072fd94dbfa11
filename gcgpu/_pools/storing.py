"""From a file to strands."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gcgpu import _backends
from gcgpu._core.arguments import ceil_div, integer
from gcgpu._core.words import Words
from gcgpu._pools.header import MOST_SPARE, Header
from gcgpu._pools.strands import BASES, rows_of, seal, strand_code
from gcgpu._system.arrays import Array

STRANDS_AT_ONCE = 2**15  # a multiple of 8, so that their payloads are whole bytes


class Pool(NamedTuple):
    header: Header
    strands: Words


def store(
    data: bytes,
    *,
    bases: int = 150,
    spare: float = 0.2,
    backend: str = "auto",
    threads: int | None = None,
    primers: tuple[str, str] | None = None,
) -> Words:
    """Turn a file into strands of DNA, from whose reads `restore` gives it back.

    The same bytes and options always give the same strands.

    Args:
        data: The file's content, as any object of bytes. It may be empty.
        bases: The length of each strand, from 60 to 300.
        spare: Extra strands for each data strand, from 0 to 4. As many may be lost.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`.
        primers: The forward and the reverse primer, both from 5' to 3'. Each strand gets the first
            before it, and the reverse complement of the second after it. `bases` excludes them.

    Returns:
        The strands. `Words.to_dna` spells them, and `write_words` writes them as FASTA.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> strands = gcgpu.store(bytes(1000), bases=110)
        >>> len(strands), len(strands.to_dna()[0])
        (86, 110)
    """
    flanks = checked_primers(primers)
    return with_primers(pool_for(data, bases, spare, backend, threads).strands, flanks)


def checked_primers(primers: Any) -> tuple[str, str]:
    """Give what goes before and after each strand."""
    if primers is None:
        return "", ""
    parts = primers.split(",") if isinstance(primers, str) else primers
    if not isinstance(parts, Sequence) or len(parts) != 2:
        raise ValueError(f"primers={primers!r} must be two: the forward and the reverse one")
    for part in parts:
        if not isinstance(part, str) or not re.fullmatch("[ACGT]{0,100}", part.strip().upper()):
            raise ValueError(f"primers has {part!r}; each must be up to 100 of A, C, G and T")
    forward, reverse = (part.strip().upper() for part in parts)
    return forward, reverse[::-1].translate(str.maketrans("ACGT", "TGCA"))


def with_primers(strands: Words, flanks: tuple[str, str]) -> Words:
    if not any(flanks):
        return strands
    batches = (strands[at : at + STRANDS_AT_ONCE] for at in range(0, len(strands), STRANDS_AT_ONCE))
    return Words.concatenate(
        Words.from_dna([own.join(flanks) for own in batch.to_dna()]) for batch in batches
    )


def checked_options(bases: Any, spare: Any) -> tuple[int, float]:
    if not isinstance(spare, numbers.Real) or isinstance(spare, bool):
        raise TypeError(f"spare={spare!r} is not a number, such as 0.2")
    if not 0 <= float(spare) <= MOST_SPARE:
        raise ValueError(f"spare={spare} must be from 0 to {MOST_SPARE}, as 0.2 is")
    return integer("bases", bases, BASES[0], BASES[-1]), float(spare)


def pool_for(data: Any, bases: int, spare: float, backend: str, threads: int | None) -> Pool:
    (bases, spare), threads = checked_options(bases, spare), _backends.validate(backend, threads)
    try:
        content = memoryview(data).cast("B") if memoryview(data).nbytes else memoryview(b"")
    except TypeError:
        raise TypeError(
            f"data={data!r:.40} is not bytes; read the file, or encode the text"
        ) from None
    header, code = Header.for_file(content, bases, spare), strand_code(bases)
    outer, own_messages = header.outer, header.messages(bases, spare)
    payloads = outer.encoded(_cut_up(content, outer.payload_bits), threads)

    # The header's strands are spread evenly, so that losing one stretch of the list spares them.
    total = len(payloads) + len(own_messages)
    is_header = np.zeros(total, bool)
    is_header[np.arange(len(own_messages)) * total // len(own_messages)] = True
    strands, places = np.empty((total, ceil_div(code.n, 8)), np.uint8), np.flatnonzero(~is_header)
    strands[is_header] = code.encode(own_messages, backend=backend, threads=threads).data
    for first in range(0, len(payloads), STRANDS_AT_ONCE):
        indices = np.arange(first, min(first + STRANDS_AT_ONCE, len(payloads)))
        messages = seal(payloads[indices], indices, header.key, outer.payload_bits, code.k)
        strands[places[indices]] = code.encode(messages, backend=backend, threads=threads).data
    return Pool(header, Words(strands, code.n))


def _cut_up(content: memoryview, bits: int) -> Array:
    """Cut the content into rows of so many bits. The last is filled up with zeros."""
    parts, step = [np.zeros((0, ceil_div(bits, 64)), np.uint64)], STRANDS_AT_ONCE * bits // 8
    for start in range(0, len(content), step):
        piece = np.frombuffer(content[start : start + step], np.uint8)
        cells = np.unpackbits(piece, count=ceil_div(8 * len(piece), bits) * bits)
        parts.append(rows_of(np.packbits(cells.reshape(-1, bits), axis=1), bits))
    return np.concatenate(parts)
