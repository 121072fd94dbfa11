"""What all channels can do, and what each must say about itself."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gcgpu import _backends
from gcgpu._backends.outputs import words_for, words_like
from gcgpu._backends.protocol import Backend
from gcgpu._channels.facts import ChannelFacts
from gcgpu._core import arguments
from gcgpu._core.public import public
from gcgpu._core.words import Words, WordsLike, as_words, length_range, lengths_lie_in
from gcgpu._model.damage import Damage


@public
class Channel:
    """The base of all channels, for annotations and `isinstance`. See `CustomChannel` too.

    A channel is immutable, and equal to any with the same parameters.

    Example:
        >>> isinstance(gcgpu.BurstChannel(4), gcgpu.Channel)
        True
    """

    _kind: ClassVar[str]  # its name in files and for --channel
    _options: ClassVar[tuple[str, ...]] = ("deletions",)  # of its record, beyond the windows

    def transmit(
        self,
        words: WordsLike,
        seed: int,
        *,
        start: int = 0,
        backend: str = "auto",
        threads: int | None = None,
        out: Words | None = None,
    ) -> Words:
        """Damage each word.

        The damage depends only on `seed`, the word's length and its number.

        Args:
            words: The words to send.
            seed: From 0 to 2^64 - 1.
            start: The number of the first word, so that a batch sent in pieces is damaged as it
                would be whole.
            backend: As in `Code.decode`.
            threads: As in `Code.decode`.
            out: An earlier result to overwrite, with at least as many words.

        Returns:
            The received words, where `words` lives.

        Raises:
            ValueError: A word is too short for the channel, or `out` does not fit.

        Example:
            >>> channel = gcgpu.LocalizedChannel(w=4, deletions=3)
            >>> channel.transmit(gcgpu.Words.random(2, 16, seed=1), seed=2).lengths.tolist()
            [13, 13]
        """
        sent = as_words(words)
        seed, start = arguments.seed_of(seed), arguments.word_index("start", start)

        def send(engine: Backend, batch: Words, to: Words | None) -> Words:
            if not lengths_lie_in(batch, ChannelFacts(self).shortest_word, 8 * batch.data.shape[1]):
                checked_channel(self, length_range(as_words(batch))[0])
            self._check_letters(batch)
            return self._transmit_on(engine, batch, seed, start, to)

        if self._damage is None:
            _backends.validate(backend, threads)
            return _backends.run(send, sent, words_like(sent, out), 0, "cpu", None)
        room = self._damage.room_for(sent.data.shape[1])
        return _backends.run(send, sent, words_for(sent, room, out), room, backend, threads)

    # Jobs need the methods below of any channel. A custom one has no `_damage` for the kernels.

    def _transmit_on(
        self, engine: Backend, sent: Words, seed: int, start: int, out: Words | None
    ) -> Words:
        assert self._damage is not None
        return engine.transmit(self._damage, sent, seed, start, out)

    def _piece_words(self, bits: int) -> int:
        """Words of so many bits are damaged in pieces of this size, which jobs keep whole."""
        return 1

    def _check_letters(self, words: Words) -> None:
        """Check that words are whole letters. A GPU is not waited for: its odd bits are spared."""
        if (letter := ChannelFacts(self).letter) > 1 and isinstance(words.data, np.ndarray):
            for length in words.lengths[words.lengths % letter != 0][:1]:
                checked_channel(self, int(length))

    # Each built-in channel decides the methods below.

    @property
    def _damage(self) -> Damage | None:
        raise self._is_no_channel()

    @property
    def _amounts(self) -> range:
        """Give the numbers of deletions or edits that it draws from for each window."""
        raise NotImplementedError

    def _windows_needed(self, w: int) -> float:
        """How many windows of w bits cover its damage, at worst."""
        raise NotImplementedError

    def _record(self) -> dict[str, Any]:
        """Give the channel's flat form, which `_core/records.py` describes."""
        raise self._is_no_channel()

    def _is_no_channel(self) -> TypeError:
        name = type(self).__name__
        return TypeError(f"{name} must derive from gcgpu.CustomChannel, and have a damage method")

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        raise NotImplementedError

    def _set(self, **fields: Any) -> None:
        """Set fields of a frozen dataclass from its `__post_init__`."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def repr_without_bits(channel: Any) -> str:
    """The repr of a dataclass, less its alphabet if that is the default."""
    names = (field.name for field in dataclasses.fields(channel))
    return arguments.constructor_call(channel, names)


def checked_channel(channel: Any, word_length: int, name: str = "a word") -> Channel:
    if not isinstance(channel, Channel):
        raise TypeError(
            f"channel={channel!r} is not a channel, such as LocalizedChannel(w=10, deletions=10)"
        )
    facts = ChannelFacts(channel)
    if word_length < (needed := facts.shortest_word):
        raise ValueError(
            f"{name} has {word_length} bits, too short for {channel!r}, "
            f"which needs {needed} bits or more"
        )
    if word_length % facts.letter:
        raise ValueError(
            f"{name} has {word_length} bits, not whole letters of {facts.letter} bits, which "
            f"{channel!r} edits; {word_length - word_length % facts.letter} bits would do"
        )
    return channel
