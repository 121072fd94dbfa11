"""What a decoder knows beyond its verdict: the candidates of a word, and what it corrected."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gcgpu import _backends
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.outputs import new_words
from gcgpu._codes.decoder import Decoder
from gcgpu._codes.facts import CodeFacts
from gcgpu._core.arguments import ceil_div
from gcgpu._core.bus import to_host
from gcgpu._core.candidates import Candidates
from gcgpu._core.results import Corrections, DecodeResult, Status
from gcgpu._core.words import Words, trusted
from gcgpu._system.native import native

if TYPE_CHECKING:
    from gcgpu._codes.base import Code

_ENCODED_BYTES = 2**23  # at a time


def candidates_of(
    decoder: Decoder, received: Words, result: DecodeResult, threads: int | None
) -> Candidates:
    """Complete a result with the lists of its ambiguous words. It keeps the result's memory."""
    code, status = decoder.code, to_host(result.status)
    counts, rows = (
        (status == Status.OK).astype(np.int32),
        np.flatnonzero(status == Status.AMBIGUOUS),
    )
    several = np.zeros((0, ceil_div(code.k, 8)), np.uint8)
    if len(rows) and (shape := CodeFacts(code).shape):
        # So few words have a list that they are not worth a kernel of their own on a GPU.
        lister = _backends.choose("reference" if result.backend == "reference" else "cpu", threads)
        counts[rows], several = lister.lists(
            shape, received[rows].to_host(), decoder.check == "exact"
        )
    return Candidates(code.k, counts, result.messages.to_host().data, several)


def corrections_of(code: Code, received: Words, result: Any, threads: int | None) -> Corrections:
    if not isinstance(result, DecodeResult):
        raise TypeError(f"result={result!r:.40} is not a DecodeResult; pass that of decode")
    if len(result.status) != len(received):
        raise ValueError(f"result has {len(result.status)} words, but received has {len(received)}")
    messages, is_ok = result.messages.to_host(), to_host(result.status) == Status.OK
    if (messages.lengths != code.k * is_ok).any() or messages.data.shape[1] * 8 < code.k:
        raise ValueError(f"result does not hold messages of k={code.k} bits; is it another code's?")
    words = _as_decoded(received.to_host(), result.reversed)
    shape, engine = CodeFacts(code).shape, CpuBackend(threads)
    lengths, table = np.where(is_ok, words.lengths, np.int32(-1)), np.empty((len(words), 3), "i")
    step = max(8 * _ENCODED_BYTES // (code.n + 8), 1)
    memory = new_words(words[:step], code.n)
    for rows in (slice(first, first + step) for first in range(0, len(words), step)):
        data = messages.data[rows]
        own = trusted(data, np.full(len(data), code.k, np.int32))
        native.align(
            processor=engine.processor,
            codewords=code._encode_on(engine, own, memory[: len(own)]).data,
            n=code.n,
            received=words.data[rows],
            lengths=lengths[rows],
            letter=shape.letter if shape else 1,
            out=table[rows],
        )
    return Corrections(*np.ascontiguousarray(table.T))


def _as_decoded(reads: Words, is_reversed: Any) -> Words:
    if is_reversed is None or not len(rows := np.flatnonzero(to_host(is_reversed))):
        return reads
    data = reads.data.copy()
    data[rows] = reads[rows].reverse_complement().data
    return trusted(data, reads.lengths)
