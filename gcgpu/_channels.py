"""Deletion channels. Any channel may be paired with any code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gcgpu import _arguments, _backends
from gcgpu._arguments import integer
from gcgpu._shape import Damage, Kind
from gcgpu._words import Words, as_words, length_range

MAX_SIZE = 1024  # of a window or burst, and of their number


class Channel:
    """What all channels can do."""

    @property
    def _damage(self) -> Damage:
        raise NotImplementedError

    def transmit(
        self,
        words: Any,
        seed: int,
        *,
        start: int = 0,
        backend: str = "auto",
        threads: int | None = None,
    ) -> Words:
        """Delete bits from each word.

        The damage depends only on `seed`, the word's length and its number. Words are numbered
        from `start`, so a batch sent in pieces is damaged as it would be whole.
        """
        sent = as_words(words)
        seed, start = _arguments.seed_of(seed), _arguments.word_index("start", start)
        shortest, longest = length_range(sent)
        if len(sent):
            check_fits(self, shortest)
        return _backends.run(
            lambda engine, batch: engine.transmit(self._damage, batch, seed, start),
            sent,
            longest,
            backend,
            threads,
        )


@dataclass(frozen=True)
class LocalizedChannel(Channel):
    """Places `windows` windows of w bits uniformly, without overlap, and deletes bits in each.

    `deletions` is a number, or a range that each window draws from uniformly; the deleted bits
    are a uniform choice within the window.
    """

    w: int
    deletions: int | range
    windows: int = 1

    def __post_init__(self) -> None:
        w = integer("w", self.w, 1, MAX_SIZE)
        _set(self, w=w, windows=integer("windows", self.windows, 1, MAX_SIZE))
        _set(self, deletions=_amount("deletions", self.deletions, w, f"the window has w={w} bits"))

    @property
    def _damage(self) -> Damage:
        return Damage(Kind.LOCALIZED, self.w, self.windows, *_as_steps(self.deletions))


@dataclass(frozen=True)
class BurstChannel(Channel):
    """Deletes `bursts` runs of consecutive bits, placed uniformly without overlap.

    `length` is a number, or a range that each burst draws from uniformly.
    """

    length: int | range
    bursts: int = 1

    def __post_init__(self) -> None:
        _set(self, length=_amount("length", self.length, MAX_SIZE))
        _set(self, bursts=integer("bursts", self.bursts, 1, MAX_SIZE))

    @property
    def _damage(self) -> Damage:
        return Damage(Kind.BURST, 0, self.bursts, *_as_steps(self.length))


@dataclass(frozen=True)
class UnrestrictedChannel(Channel):
    """Deletes a uniform choice of bits. `deletions` is a number, or a range drawn uniformly."""

    deletions: int | range

    def __post_init__(self) -> None:
        _set(self, deletions=_amount("deletions", self.deletions, MAX_SIZE))

    @property
    def _damage(self) -> Damage:
        return Damage(Kind.UNRESTRICTED, 1, 0, *_as_steps(self.deletions))


def checked_channel(channel: Any, word_length: int) -> Channel:
    if not isinstance(channel, Channel):
        raise TypeError(
            f"channel={channel!r} is not a channel, such as LocalizedChannel(w=10, deletions=10)"
        )
    check_fits(channel, word_length)
    return channel


def check_fits(channel: Channel, word_length: int) -> None:
    if word_length < (needed := channel._damage.shortest_word):
        raise ValueError(
            f"a word of {word_length} bits is too short for {channel!r}, "
            f"which needs {needed} bits or more"
        )


def _set(channel: Channel, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(channel, name, value)


def _amount(name: str, value: Any, most: int, why: str = "") -> int | range:
    """One spelling for each distribution, so that equal channels compare equal."""
    if not isinstance(value, range):
        return integer(name, value, 0, most, why)
    if not value:
        raise ValueError(f"{name}={value!r} is empty; try range(1, {most + 1})")
    low, high = sorted((value[0], value[-1]))
    if low < 0 or high > most:
        raise ValueError(f"{name}={value!r} must lie in 0 to {most}; try range(1, {most + 1})")
    return low if low == high else range(low, high + 1, abs(value.step))


def _as_steps(amount: int | range) -> tuple[int, int, int]:
    return (amount.start, amount.step, len(amount)) if isinstance(amount, range) else (amount, 1, 1)
