"""Telling whether recorded counts came from the custom parts that a sweep has now.

A record names a user's class and its fields, but not what its methods do. So a row also holds a
fingerprint of each custom part's behaviour on a fixed sample, and one of its source.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._backends.cpu import CpuBackend
from gcgpu._campaign.point import Point
from gcgpu._campaign.rows import Row
from gcgpu._channels import ChannelFacts, CustomChannel
from gcgpu._codes import CustomCode, Decoder, draw_received
from gcgpu._core.values import digest
from gcgpu._core.words import Words, differing
from gcgpu._custom.source import print_of_source

# These decide the fingerprints in files, so they never change.
_SEED = 0x6763677075_0002
_SENT_WORDS, _SENT_BITS, _DECODED_WORDS, _INTACT_WORDS = 2**12, 2**23, 256, 8


def with_fingerprints(points: Iterable[Point]) -> list[Point]:
    """Give the distinct points. Those with a custom part get its fingerprints."""
    known: dict[tuple[Any, ...], str] = {}
    distinct: dict[Point, Point] = {}
    for point in points:
        own = _marked(point, known)
        if (first := distinct.setdefault(own, own)).source != own.source:
            raise TypeError(
                f"two parts of this sweep are both {_differing(first, own, 'source')!r}, but "
                "differ in something that is not a field; make it a field"
            )
    return list(distinct.values())


def rows_for(points: list[Point], rows: list[Row], file_name: str) -> list[Row]:
    """Give a file's rows that count for these points, and refuse those of another behaviour."""
    wanted, stored = defaultdict[Point, list[Point]](list), defaultdict[Point, list[Row]](list)
    for point in points:
        wanted[point.bare].append(point)
    for row in rows:
        stored[row.point.bare].append(row)
    usable, edited = [], {}
    for point in points:
        rivals, all_rows = wanted[point.bare], stored[point.bare]
        own = [row for row in all_rows if row.point == point]
        others = [r.point for r in all_rows if r.point.behaviour and r.point not in rivals]
        if others and not own:
            part = _differing(point, others[0], "behaviour")
            raise ValueError(
                f"{file_name} holds counts from a {part!r} that behaved otherwise: its methods, "
                "or a library such as NumPy, have changed. To start afresh, name another output "
                "file, delete that part's rows, or rename its class"
            )
        if own and all(row.point.source != point.source for row in own):
            edited[type(_differing(point, own[0].point, "source")).__name__] = True
        if point.behaviour and len(rivals) == 1 and not others:
            own += [Row(point, row.span) for row in all_rows if not row.point.behaviour]
        usable += own
    for part in edited:
        warnings.warn(
            f"the source of {part} has changed since {file_name} was written. It behaves the same "
            "on a sample, so those counts are kept; to start afresh, name another output file",
            stacklevel=4,
        )
    return usable


def _differing(one: Point, other: Point, what: str) -> object:
    """Give the part to blame. A channel's behaviour decides the sample for a code."""
    mine, theirs = (getattr(point, what).partition("channel.")[2] for point in (one, other))
    return one.channel if mine != theirs else one.code


def _marked(point: Point, known: dict[tuple[Any, ...], str]) -> Point:
    """`known` spares a sweep the same sample for each seed and check."""
    code, channel, behaviours, sources = point.code, point.channel, [], []
    for name, part, key, sample in (
        ("code", code, (id(code), id(channel)), partial(_code_sample, point)),
        ("channel", channel, (id(channel), code.n), partial(_channel_sample, point)),
    ):
        if isinstance(part, CustomCode | CustomChannel):
            source = known.get((id(part),)) or known.setdefault((id(part),), print_of_source(part))
            if (name, *key) not in known:
                known[name, *key] = _behaviour(sample) or source
            behaviours.append(f"{name}.{known[name, *key]}")
            sources.append(f"{name}.{source}")
    if not behaviours:
        return point
    return replace(point, behaviour=" ".join(behaviours), source=" ".join(sources))


def _behaviour(sample: Callable[[], list[Words]]) -> str | None:
    """Give None for a part that does not repeat itself, as it draws other than from `rng`."""
    try:
        first, second = (digest(*map(_bits_of, sample())) for _ in range(2))
    except Exception as error:  # the run itself will show it, after the points before this one
        return digest(type(error).__name__)
    return first if first == second else None


def _bits_of(words: Words) -> str:
    """Neither the width of the rows nor what lies beyond a word's end may count."""
    bits = np.unpackbits(words.data, axis=1)
    inside = np.arange(bits.shape[1]) < words.lengths[:, None]
    return digest(words.lengths.astype("<i4"), np.packbits(bits[inside]))


def _sample_size(point: Point) -> int:
    return max(min(_SENT_WORDS, _SENT_BITS // max(point.code.n, 1)), 1)


def _channel_sample(point: Point) -> list[Words]:
    sent = Words.random(_sample_size(point), point.code.n, _SEED)
    return [ChannelFacts(point.channel).transmit(CpuBackend(1), sent, _SEED, 0, None)]


def _code_sample(point: Point) -> list[Words]:
    """A decoder may be slow, so it gets few words: those that the point's channel damaged."""
    code, engine, numbers = point.code, CpuBackend(1), range(_sample_size(point))
    messages, received = draw_received(code, point.channel, _SEED, engine, numbers, 1, Buffers())
    sent = code.encode(messages)
    damaged = np.flatnonzero(differing(sent, received))[:_DECODED_WORDS]
    rows = np.union1d(damaged, numbers[:_INTACT_WORDS])
    return [sent, Decoder(code, point.check).decode_bits(received[rows], engine).kept.messages]
