"""Decoding reads of DNA, which may have unknown bases and may be of either strand."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from gcgpu._backends.outputs import arrays_of, onto_device_of
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array, is_on_device
from gcgpu._base.results import DecodeResult, Status
from gcgpu._base.words import Words, differing, trusted, unknown_bases, using


class _Code(Protocol):
    @property
    def k(self) -> int: ...
    @property
    def n(self) -> int: ...
    def encode(self, messages: Words, *, backend: str) -> Words: ...
    def _by_reach(self) -> Sequence[Any]: ...


# This is called with a code, some reads, and whether the check is the exact one.
Decode = Callable[[Any, Words, bool], DecodeResult]


def without_guesswork(result: DecodeResult, reads: Words, most_unknown: int) -> DecodeResult:
    """Reject reads with too many unknown bases. Those are read as A, and all A is a codeword."""
    if len(rows := np.flatnonzero(unknown_bases(reads) > most_unknown)):
        with using(result.messages):
            is_decodable = result.status[rows] != Status.BAD_LENGTH
            result.status[rows] = int(Status.BAD_LENGTH) - is_decodable.astype(np.uint8)
            result.messages.data[rows] = result.messages.lengths[rows] = 0
    return result


def decode_both(
    code: _Code, reads: Words, exact: bool, decode: Decode, out: DecodeResult | None
) -> DecodeResult:
    """Decode each read both ways. Both get more windows in turn, which spares the wrong way."""
    strands = reads.to_host(), reads.to_host().reverse_complement()
    count, width = len(reads), ceil_div(code.k, 8)
    messages = trusted(np.zeros((count, width), np.uint8), np.zeros(count, np.int32))
    status, is_reversed = np.full(count, Status.NO_MATCH, np.uint8), np.zeros(count, bool)
    rows = np.arange(count)
    for level in code._by_reach():
        ways = [decode(level, own[rows], exact or level is not code) for own in strands]
        chosen, is_tie = _nearer(code, [own[rows] for own in strands], ways)
        for number, way in enumerate(ways):
            own = np.flatnonzero(chosen == number)
            if exact and level is not code:  # a candidate that is further off makes it ambiguous
                own = own[way.status[own] <= Status.AMBIGUOUS]
                way, taken = decode(code, strands[number][rows[own]], True), slice(None)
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
    return _placed(DecodeResult(messages, status, ways[0].backend, is_reversed), reads, out)


def _nearer(code: _Code, strands: list[Words], ways: list[DecodeResult]) -> tuple[Array, Array]:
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


def _are_codewords(code: _Code, words: Words) -> Array:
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
