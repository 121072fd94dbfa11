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
from gcgpu._core.candidates import Candidates
from gcgpu._core.results import Corrections, DecodeResult, Status
from gcgpu._core.words import Words, are_together, packed_arrays, trusted, using
from gcgpu._gpu import kernels_for
from gcgpu._system.arrays import Array, is_on_device
from gcgpu._system.bus import to_host
from gcgpu._system.native import native

if TYPE_CHECKING:
    from gcgpu._codes.base import Code

_ENCODED_BYTES, _ENCODED_DEVICE_BYTES = 2**23, 2**28  # at a time
_PART_BITS = 96  # of a codeword; a GPU sends back only so many if they hold all the damage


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
    return Candidates(code.k, counts, to_host(result.messages.data), several)


def corrections_of(code: Code, received: Words, result: Any, threads: int | None) -> Corrections:
    if not isinstance(result, DecodeResult):
        raise TypeError(f"result={result!r:.40} is not a DecodeResult; pass that of decode")
    if len(result.status) != len(received):
        raise ValueError(f"result has {len(result.status)} words, but received has {len(received)}")
    is_ok, messages = to_host(result.status) == int(Status.OK), result.messages
    if (to_host(packed_arrays(messages)[1]) != code.k * is_ok).any() or messages.data.shape[
        1
    ] * 8 < code.k:
        raise ValueError(f"result does not hold messages of k={code.k} bits; is it another code's?")
    engine, table = CpuBackend(threads), np.empty((len(received), 3), np.int32)
    shape, left = CodeFacts(code).shape, np.flatnonzero(is_ok)
    if is_on_device(received.data) and are_together(received, messages):
        if shape and shape.is_single_window and shape.w < _PART_BITS and result.reversed is None:
            left = _align_parts(code, received, messages, is_ok, engine, table)
        # Only these words come to the host whole.
        some = np.empty((len(left), 3), np.int32)
        turned = None if result.reversed is None else to_host(result.reversed)[left]
        words = _as_decoded(received[left].to_host(), turned)
        _align(code, words, messages[left].to_host(), True, engine, some)
        table[~is_ok], table[left] = -1, some
    else:
        words = _as_decoded(received.to_host(), result.reversed)
        _align(code, words, messages.to_host(), is_ok, engine, table)
    return Corrections(*np.ascontiguousarray(table.T))


def _align(
    code: Code, words: Words, messages: Words, is_ok: Any, engine: CpuBackend, table: Array
) -> None:
    lengths, step = (
        np.where(is_ok, words.lengths, np.int32(-1)),
        max(8 * _ENCODED_BYTES // (code.n + 8), 1),
    )
    memory = new_words(words[:step], code.n)
    for rows in (slice(first, first + step) for first in range(0, len(words), step)):
        own = trusted(data := messages.data[rows], np.full(len(data), code.k, np.int32))
        codewords = code._encode_on(engine, own, memory[: len(own)]).data
        _align_rows(
            code, engine, (codewords, code.n), (words.data[rows], lengths[rows]), table[rows]
        )


def _align_parts(
    code: Code, words: Words, messages: Words, is_ok: Array, engine: CpuBackend, table: Array
) -> Array:
    """Align the parts that the GPU cuts out, and give the rows whose damage lies wider apart."""
    step, size = max(8 * _ENCODED_DEVICE_BYTES // (code.n + 8), 1), min(_PART_BITS, code.n)
    starts = np.empty(len(words), np.int32)
    for rows in (slice(first, first + step) for first in range(0, len(words), step)):
        with using(words, messages):
            # Words that failed are encoded too, though their messages are empty.
            codewords = code._encode_on(_backends.for_device_batches(None), messages[rows], None)
            pairs = packed_arrays(codewords), packed_arrays(words[rows])
            found = kernels_for(words.data).damaged_parts(*pairs, size)
            starts[rows], parts, lengths = map(to_host, (*found, pairs[1][1]))
        lengths = np.where(starts[rows] >= 0, lengths - np.int32(code.n - size), np.int32(-1))
        _align_rows(code, engine, (parts[:, :16], size), (parts[:, 16:], lengths), table[rows])
    table[:, :2] += starts[:, None]
    return np.flatnonzero(is_ok & (starts < 0))


def _align_rows(
    code: Code,
    engine: CpuBackend,
    sent: tuple[Array, int],
    received: tuple[Array, Array],
    out: Array,
) -> None:
    shape = CodeFacts(code).shape
    native.align(
        processor=engine.processor,
        codewords=sent[0],
        n=sent[1],
        received=received[0],
        lengths=received[1],
        letter=shape.letter if shape else 1,
        out=out,
    )


def _as_decoded(reads: Words, is_reversed: Any) -> Words:
    if is_reversed is None or not len(rows := np.flatnonzero(to_host(is_reversed))):
        return reads
    data = reads.data.copy()
    data[rows] = reads[rows].reverse_complement().data
    return trusted(data, reads.lengths)
