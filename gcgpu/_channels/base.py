"""What all channels can do, and what each must say about itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from gcgpu import _backends
from gcgpu._backends.damage import Damage
from gcgpu._backends.outputs import words_for
from gcgpu._backends.protocol import Backend
from gcgpu._base import arguments
from gcgpu._base.batches import WordsLike, as_words
from gcgpu._base.words import Words, length_range, lengths_lie_in


class Channel:
    """The base of all channels, for annotations and `isinstance`.

    A channel is immutable, and equal to any with the same parameters.

    Example:
        >>> isinstance(gcgpu.BurstChannel(4), gcgpu.Channel)
        True
    """

    _kind: ClassVar[str]  # its name in files and for --channel
    _format_version: ClassVar[int] = 1  # the first of corpora and results files that knows it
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
            if not lengths_lie_in(batch, self._shortest_word, 8 * batch.data.shape[1]):
                checked_channel(self, length_range(as_words(batch))[0])
            return engine.transmit(self._damage, batch, seed, start, to)

        return _backends.run(
            send,
            sent,
            words_for(sent, self._damage.room_for(sent.data.shape[1]), out),
            8 * sent.data.shape[1],
            backend,
            threads,
        )

    @property
    def _damage(self) -> Damage:
        raise NotImplementedError

    @property
    def _amounts(self) -> range:
        """What it draws from for each window."""
        raise NotImplementedError

    @property
    def _shortest_word(self) -> int:
        return self._damage.most_windows * self._damage.widest_window

    @property
    def _only_deletes(self) -> bool:
        return not self._damage.can_insert or self._damage.deletion_below == 2**31

    def _room_for(self, bits: int) -> int:
        """The width of the rows that it makes of a batch of such words."""
        return self._damage.room_for(arguments.ceil_div(bits, 8))

    def _windows_needed(self, w: int) -> float:
        """How many windows of w bits cover its damage, at worst."""
        raise NotImplementedError

    def _record(self) -> dict[str, Any]:
        """Its flat form, for file attributes and table columns."""
        raise NotImplementedError

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        raise NotImplementedError

    def _set(self, **fields: Any) -> None:
        """For `__post_init__` of a frozen dataclass."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def checked_channel(channel: Any, word_length: int) -> Channel:
    if not isinstance(channel, Channel):
        raise TypeError(
            f"channel={channel!r} is not a channel, such as LocalizedChannel(w=10, deletions=10)"
        )
    if word_length < (needed := channel._shortest_word):
        raise ValueError(
            f"a word of {word_length} bits is too short for {channel!r}, "
            f"which needs {needed} bits or more"
        )
    return channel
