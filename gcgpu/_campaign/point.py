"""What a simulation's counts depend on, apart from which words it covers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gcgpu._backends.protocol import Trial
from gcgpu._channels import Channel, ChannelFacts, checked_channel
from gcgpu._codes import Code, CodeFacts, Decoder, check_own_methods, checked_code
from gcgpu._core import arguments
from gcgpu._core.arguments import Check
from gcgpu._core.records import Record, record_of

THEN = " then "


@dataclass(frozen=True, eq=False)
class Point:
    """Two points are equal if their counts may be added up."""

    code: Code
    channel: Channel
    check: Check
    seed: int
    # Of its custom parts; see fingerprints.py.
    behaviour: str = ""
    source: str = ""
    missed_corrections: int = 0  # by the decoder that counted it; see revisions.py

    def __post_init__(self) -> None:
        checked_channel(self.channel, checked_code(self.code).n)
        check_own_methods(self.code, self.channel)
        Decoder(self.code, self.check)
        object.__setattr__(self, "seed", arguments.seed_of(self.seed))

    @property
    def trial(self) -> Trial | None:
        """Describe the point for the kernels, or give None if a custom part is in it."""
        return CodeFacts(self.code).trial(self.channel, self.check, self.seed)

    @property
    def parts(self) -> tuple[Code, Channel, Check, int]:
        return self.code, self.channel, self.check, self.seed

    @cached_property
    def bare(self) -> Point:
        """The point without its fingerprints."""
        return replace(self, behaviour="", source="") if self.behaviour else self

    @property
    def sources(self) -> list[str]:
        """The first source under which the point was run, and the latest if that is another."""
        return self.source.split(THEN)

    @property
    def piece_words(self) -> int:
        return ChannelFacts(self.channel).piece_words(self.code.n)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> frozenset[tuple[str, object]]:
        """Identify a point by its record, so that a user's class matches its own rows in a file."""
        version = self.behaviour, self.sources[0], self.missed_corrections
        return frozenset([*flatten_point(self).items(), ("version", version)])


def flatten_point(point: Any) -> Record:
    """The record of a point, or of a result at one."""
    flat = record_of(point.code) | record_of(point.channel)
    return flat | {"check": point.check, "seed": point.seed}


def point_of(result: Any) -> Point:
    version = getattr(result, "_version", ())
    return Point(result.code, result.channel, result.check, result.seed, *version)
