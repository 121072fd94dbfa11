"""All that is known of the pools in a tube, and whether that is enough."""

from __future__ import annotations

import math
import re
from typing import Any

from gcgpu._pools.census import Census, Sample, Share, census_of
from gcgpu._pools.survey import ECHO_BASES, Frame
from gcgpu._pools.voting import Ballot, Election

_POLLED_READS = 2**10  # while only one pool is known
_MOST_UNKNOWN_SHARE = 0.3  # of the reads: more could hide a pool that is worth a word
_LEAST_STRAYS, _LEAST_STRAY_SHARE = 8, 0.02  # of the messages: fewer may be wrong ones


def checked_pool(pool: Any) -> int | str | None:
    """Give a pool's number by share, from 1, or the start of its file's SHA-256."""
    if pool is None:
        return None
    if re.fullmatch("[1-9][0-9]?", text := str(pool).lower()):
        return int(text)
    if isinstance(pool, str) and re.fullmatch("[0-9a-f]{4,64}", text):
        return text
    raise ValueError(
        f"pool={pool!r} is neither a pool's number, from 1, nor 4 or more first digits of its "
        "file's SHA-256"
    )


class Tube:
    def __init__(self, sample: Sample, wanted: int | str | None, threads: int | None) -> None:
        self.sample, self.wanted, self._threads = sample, wanted, threads
        self.elections: dict[Frame, Election] = {}
        self._census = Census([], 0.0)
        self._counted_at: object = None

    def close(self) -> None:
        for election in self.elections.values():
            election.messages.close()

    def add_frames(self, frames: list[Frame]) -> list[Frame]:
        """Follow those that are new, and return them."""
        known = {frame.bases for frame in self.elections}
        new = [own for own in frames if own.bases not in known and not self._is_echo(own)]
        self.elections |= {frame: Election(frame.bases) for frame in new}
        return new

    @property
    def ballots(self) -> list[Ballot]:
        return [own for election in self.elections.values() for own in election.ballots.values()]

    @property
    def messages(self) -> int:
        return sum(election.messages.count for election in self.elections.values())

    @property
    def has_strays(self) -> bool:
        """Whether there seems to be a pool whose header has not been read."""
        if not self.ballots:
            return self.messages > 0
        strays = sum(
            election.strays
            for frame, election in self.elections.items()
            if election.ballots or not self._is_echo(frame)
        )
        return strays >= max(
            _LEAST_STRAYS, _LEAST_STRAY_SHARE * sum(own.reads for own in self.ballots)
        )

    def shares(self) -> list[Share]:
        state = [(own.content is None and own.found()) for own in self.ballots]
        if state != self._counted_at:
            step = self.sample.reads // _POLLED_READS + 1 if len(state) == 1 else 1
            self._census = census_of(self.ballots, self.sample.every(step), self._threads)
            self._counted_at = state
        return self._census.shares

    def rival_share(self) -> float:
        """Give the most reads that a pool could have, if it comes later and was not recovered."""
        later = self.shares()[self.wanted if isinstance(self.wanted, int) else 1 :]
        unfinished = [own.share for own in later if own.ballot.content is None]
        return max(unfinished, default=0) + self._census.unclaimed

    def chosen(self) -> Share | None:
        shares = self.shares()
        if isinstance(self.wanted, str):
            return next(
                (s for s in shares if s.ballot.header.sha256.hex().startswith(self.wanted)), None
            )
        return shares[at] if (at := (self.wanted or 1) - 1) < len(shares) else None

    def is_settled(self, is_last: bool) -> bool:
        """Whether the wanted file is whole, and more work could not change which that is."""
        mended = [ballot.try_mending(is_last, self._threads) for ballot in self.ballots]
        if not (is_last or any(mended)):  # counting the shares after every batch would be dear
            return False
        if not self.is_whole() or isinstance(self.wanted, str):
            return self.is_whole()
        is_ahead = self.rival_share() < self.shares()[(self.wanted or 1) - 1].share
        return is_ahead and self._census.unclaimed <= _MOST_UNKNOWN_SHARE and not self.has_strays

    def is_whole(self) -> bool:
        if all(ballot.content is None for ballot in self.ballots):
            return False
        return (chosen := self.chosen()) is not None and chosen.ballot.content is not None

    def counts(self) -> tuple[int, float]:
        """Give the strands that were found, and how many more the nearest unfinished pool needs."""
        short = [
            max(own.header.outer.data_strands - own.found(), -own.surplus(), 1)
            for own in self.ballots
            if own.content is None
        ]
        return sum(own.found() for own in self.ballots), min(short, default=math.inf)

    def _is_echo(self, frame: Frame) -> bool:
        """Whether what decodes at this length is likely to be of a pool that is known already."""
        return any(abs(frame.bases - own.bases) <= ECHO_BASES for own in self.ballots)
