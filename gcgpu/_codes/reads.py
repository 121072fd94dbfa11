"""Decoding reads of DNA, which may have unknown bases and may be of either strand."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gcgpu._backends.outputs import arrays_of, onto_device_of, result_for
from gcgpu._backends.protocol import Backend
from gcgpu._codes.facts import CodeFacts
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult, Status
from gcgpu._core.words import Words, differing, trusted, unknown_bases, using
from gcgpu._system.arrays import Array, is_on_device

if TYPE_CHECKING:
    from gcgpu._codes.base import Code
    from gcgpu._codes.decoder import Decoder

_TRIED_REVERSED = 16
_TELLING_SHARE = 0.2  # of words that fail, and of those that then decode the other way round

_Decode = Callable[["Decoder", Words], DecodeResult]


def decode_reads(
    decoder: Decoder, reads: Words, backend: str | Backend, threads: int | None, out: Any
) -> DecodeResult:
    code, shape = decoder.code, CodeFacts(decoder.code).shape
    most_unknown = max(shape.most_lost // 2, 1) if shape else max(code.n - code.k, 0) // 2

    def decode(own: Decoder, words: Words, out: Any = None) -> DecodeResult:
        result = own.decode_bits(words, backend, threads, out).kept
        return _without_guesswork(result, words, most_unknown)

    if not decoder.both_strands:
        return decode(decoder, reads, out)
    checked_out = None if out is None else result_for(reads, code.k, out)
    return _placed(_decode_both(decoder, reads.to_host(), decode), reads, checked_out)


def hint_of_reversed_reads(decoder: Decoder, reads: Words, status: Array) -> str:
    """Give a hint if some reads without a match decode the other way round, and else ""."""
    failed = np.flatnonzero(status == Status.NO_MATCH)
    if len(failed) < max(_TELLING_SHARE * len(reads), 1):
        return ""
    tried = reads[failed[:: ceil_div(len(failed), _TRIED_REVERSED)]]
    turned = decode_reads(decoder, tried.reverse_complement(), "cpu", None, None)
    if (found := np.count_nonzero(turned.status == Status.OK)) < _TELLING_SHARE * len(tried):
        return ""
    return (
        f"{found} of {len(tried)} failed reads that were tried decode as their reverse "
        "complements; decode them with --both-strands (both_strands=True)"
    )


def _without_guesswork(result: DecodeResult, reads: Words, most_unknown: int) -> DecodeResult:
    """Reject reads with too many unknown bases. Those are read as A, and all A is a codeword."""
    if len(rows := np.flatnonzero(unknown_bases(reads) > most_unknown)):
        with using(result.messages):
            is_decodable = result.status[rows] != Status.BAD_LENGTH
            result.status[rows] = int(Status.BAD_LENGTH) - is_decodable.astype(np.uint8)
            result.messages.data[rows] = result.messages.lengths[rows] = 0
    return result


def _by_reach(decoder: Decoder) -> list[Decoder]:
    """List the decoders of the same codewords that correct more and more, up to this one."""
    return [*(type(decoder)(code, "exact") for code in decoder.code._with_fewer_windows()), decoder]


def _decode_both(decoder: Decoder, reads: Words, decode: _Decode) -> DecodeResult:
    """Decode each read both ways. Both get more windows in turn, which spares the wrong way."""
    code, strands = decoder.code, (reads, reads.reverse_complement())
    count, width = len(reads), ceil_div(code.k, 8)
    messages = trusted(np.zeros((count, width), np.uint8), np.zeros(count, np.int32))
    status, is_reversed = np.full(count, Status.NO_MATCH, np.uint8), np.zeros(count, bool)
    rows = np.arange(count)
    for level in _by_reach(decoder):
        ways = [decode(level, own[rows]) for own in strands]
        chosen, is_tie = _nearer(code, [own[rows] for own in strands], ways)
        for number, way in enumerate(ways):
            own = np.flatnonzero(chosen == number)
            # Under the exact check, a candidate that is further off makes it ambiguous.
            if decoder.check == "exact" and level is not decoder:
                own = own[way.status[own] <= Status.AMBIGUOUS]
                way, taken = decode(decoder, strands[number][rows[own]]), slice(None)
            else:
                taken = own  # type: ignore[assignment]
            for target, array in zip(
                (messages.data, messages.lengths, status), arrays_of(way), strict=True
            ):
                target[rows[own]] = array[taken]
        is_reversed[rows] = chosen == 1
        status[rows[is_tie]] = Status.AMBIGUOUS
        rows = rows[status[rows] > Status.AMBIGUOUS]
    failed = status != Status.OK
    messages.data[failed] = messages.lengths[failed] = is_reversed[failed] = 0
    return DecodeResult(messages, status, ways[0].backend, is_reversed)


def _nearer(code: Code, strands: list[Words], ways: list[DecodeResult]) -> tuple[Array, Array]:
    """Which way each read is taken, and whether the other gives a rival that is just as near."""
    found = [way.status <= Status.AMBIGUOUS for way in ways]
    chosen, both = (found[1] & ~found[0]).astype(int), np.flatnonzero(found[0] & found[1])
    is_tie = np.zeros(len(chosen), bool)
    if len(both):
        intact = [_are_codewords(code, own[both]) for own in strands]
        chosen[both] = intact[1] & ~intact[0]
        disagree = differing(ways[0].messages[both], ways[1].messages[both])
        is_tie[both] = (intact[0] == intact[1]) & disagree
    return chosen, is_tie


def _are_codewords(code: Code, words: Words) -> Array:
    """Tell which words need no window at all. Every built-in codeword starts with its message."""
    if not (is_whole := words.lengths == code.n).any():
        return is_whole
    starts = trusted(words.data, np.full(len(words), code.k, np.int32))
    return ~differing(code.encode(starts, backend="cpu"), words)


def _placed(result: DecodeResult, reads: Words, out: DecodeResult | None) -> DecodeResult:
    if is_on_device(reads.data):
        moved = onto_device_of(reads, result, out)
        with using(reads):
            is_reversed = type(reads.data)((len(reads),), bool)
            is_reversed.set(result.reversed)
        return DecodeResult(moved.messages, moved.status, result.backend, is_reversed)
    if out is None:
        return result
    for target, array in zip(arrays_of(out), arrays_of(result), strict=True):
        target[...] = array
    return DecodeResult(out.messages, out.status, result.backend, result.reversed)
