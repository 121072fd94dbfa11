"""Telling whether recorded counts came from the custom parts that a sweep has now.

A record names a user's class and its fields, but not what its methods do. So a row also holds a
fingerprint of each custom part's behaviour on a fixed sample, and one of its source.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gcgpu._backends.buffers import Buffers
from gcgpu._backends.cpu import CpuBackend
from gcgpu._campaign.point import THEN, Point
from gcgpu._campaign.rows import Row
from gcgpu._channels import ChannelFacts, CustomChannel
from gcgpu._codes import CustomCode, Decoder, draw_received
from gcgpu._core.values import digest
from gcgpu._core.words import Words, differing
from gcgpu._custom.source import print_of_source
from gcgpu._custom.walk import print_of_source_in_version_4

# These decide the fingerprints in files, so they never change.
_SEED = 0x6763677075_0002
_SENT_WORDS, _SENT_BITS, _DECODED_WORDS, _INTACT_WORDS = 2**12, 2**23, 256, 8


def with_fingerprints(points: Iterable[Point]) -> list[Point]:
    """Give the distinct points. Those with a custom part get its fingerprints."""
    points = list(points)
    # Before any sample, which could change what a part refers to.
    parts = {id(part): part for point in points for part in _custom_parts(point).values()}
    sources = {key: print_of_source(part) for key, part in parts.items()}
    behaviours: dict[tuple[Any, ...], str] = {}
    return list(dict.fromkeys(_marked(point, sources, behaviours) for point in points))


class Resumption(NamedTuple):
    rows: list[Row]  # that count for the points, under which they now stand
    written_as: dict[Point, Point]  # of the points that go on from another source


def resumption(
    points: list[Point], rows: list[Row], file_name: str, harmless: Collection[str]
) -> Resumption:
    """Find a file's rows that count for these points, and refuse those of a part that changed."""
    wanted, stored = defaultdict[Point, list[Point]](list), defaultdict[Point, list[Row]](list)
    for point in points:
        wanted[point.bare].append(point)
    for row in rows:
        stored[row.point.bare].append(row)
    found, changed = Resumption([], {}), dict[str, str]()
    for point in points:
        rivals, all_rows = wanted[point.bare], stored[point.bare]
        # Each run of rows under the latest source that it has seen.
        runs = {row.point: row.point for row in all_rows if row.point.behaviour}
        runs |= {row.point: row.point for row in all_rows if len(row.point.sources) > 1}
        others = [run for run in runs.values() if run not in rivals]
        run = next((own for own in runs.values() if _is_unchanged(point, own)), None)
        if run is None and (others or point in runs):
            run = runs.get(point) or _run_that_behaves_alike(point, others, file_name)
            changed |= _changed_parts(point, run, harmless)
        if run is not None and run.sources[0] != point.source:
            found.written_as[point] = replace(point, source=run.sources[0] + THEN + point.source)
        is_trusted = len(rivals) == 1 and all(other == run for other in others)
        found.rows.extend(
            row._replace(point=point)
            for row in all_rows
            if row.point == (run or point) or (is_trusted and not row.point.behaviour)
        )
    if changed:
        raise ValueError(
            f"{file_name} holds counts from another source of {' and '.join(changed.values())}: "
            "its methods, or functions or values that they use, have changed. To start afresh, "
            "name another output file, delete that part's rows, or rename its class. If the "
            f"change cannot alter any count, pass harmless={[*harmless, *changed]}"
        )
    return found


def _is_unchanged(point: Point, run: Point) -> bool:
    if run.behaviour == point.behaviour and run.sources[-1] == point.source:
        return True
    parts = _custom_parts(point)
    old = {name: print_of_source_in_version_4(part) for name, part in parts.items()}
    behaviour = point.behaviour
    for name, own in _prints_in(point.source).items():  # which stands in for an unsteady behaviour
        behaviour = behaviour.replace(own, old[name])
    return (run.behaviour, run.source) == (behaviour, _spelled(old))


def _run_that_behaves_alike(point: Point, runs: list[Point], file_name: str) -> Point:
    if alike := [run for run in runs if run.behaviour == point.behaviour]:
        return alike[-1]
    # A channel's behaviour decides the sample for a code, so it is the first to be blamed.
    mine, theirs = (_prints_in(own.behaviour).get("channel") for own in (point, runs[0]))
    raise ValueError(
        f"{file_name} holds counts from a {point.channel if mine != theirs else point.code!r} that "
        "behaved otherwise: its methods, or a library such as NumPy, have changed. To start "
        "afresh, name another output file, delete that part's rows, or rename its class"
    )


def _changed_parts(point: Point, run: Point, harmless: Collection[str]) -> dict[str, str]:
    """Give the name of each part that changed, by the fingerprint that would accept it."""
    now, before = _prints_in(point.source), _prints_in(run.sources[-1])
    return {
        now[name]: type(part).__name__
        for name, part in _custom_parts(point).items()
        if before.get(name) not in (now[name], print_of_source_in_version_4(part))
        and now[name] not in harmless
    }


def _custom_parts(point: Point) -> dict[str, Any]:
    parts = {"code": point.code, "channel": point.channel}
    return {n: part for n, part in parts.items() if isinstance(part, CustomCode | CustomChannel)}


def _spelled(prints: dict[str, str]) -> str:
    return " ".join(f"{name}.{own}" for name, own in prints.items())


def _prints_in(text: str) -> dict[str, str]:
    return dict(own.partition(".")[::2] for own in text.split())


def _marked(point: Point, sources: dict[int, str], known: dict[tuple[Any, ...], str]) -> Point:
    """`known` spares a sweep the same sample for each seed and check."""
    if not (parts := _custom_parts(point)):
        return point
    samples = {"code": _code_sample, "channel": _channel_sample}
    keys = {
        "code": ("code", id(point.code), id(point.channel)),
        "channel": ("channel", id(point.channel), point.code.n),
    }
    for name, part in parts.items():
        if keys[name] not in known:
            known[keys[name]] = _behaviour(partial(samples[name], point)) or sources[id(part)]
    return replace(
        point,
        behaviour=_spelled({name: known[keys[name]] for name in parts}),
        source=_spelled({name: sources[id(part)] for name, part in parts.items()}),
    )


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
    messages, received = draw_received(code, point.channel, _SEED, engine, numbers, Buffers())
    sent = code.encode(messages)
    damaged = np.flatnonzero(differing(sent, received))[:_DECODED_WORDS]
    rows = np.union1d(damaged, numbers[:_INTACT_WORDS])
    return [sent, Decoder(code, point.check).decode_bits(received[rows], engine).kept.messages]
