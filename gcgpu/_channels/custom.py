"""Users' own channels."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gcgpu import _custom as custom
from gcgpu._backends.protocol import Backend
from gcgpu._channels.base import Channel
from gcgpu._core.public import public
from gcgpu._core.records import CUSTOM, Record
from gcgpu._core.words import Words, WordsLike
from gcgpu._custom.fields import Recorded, Remembering, fields_of

# These decide the words of a seed, so they never change.
_MOST_PIECE_WORDS, _MOST_PIECE_BITS = 2**12, 2**23


@public
class CustomChannel(Remembering, Channel):
    """The base of your own channel: a frozen dataclass with a `damage` method.

    The name of the class and its fields are its record in files, tables and plots. A field may be a
    number, text, a boolean, None, an array, a code, a channel, or a tuple of these. It inherits
    `transmit`, and goes wherever a built-in channel does.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class CutShort(gcgpu.CustomChannel):
        ...     most: int
        ...
        ...     def damage(self, sent, rng):
        ...         lost = rng.integers(0, self.most + 1, len(sent))
        ...         return gcgpu.Words(sent.data, sent.lengths - lost)
        >>> gcgpu.simulate(gcgpu.LocalizedCode(128), CutShort(7), words=1000, seed=1).failures
        0
    """

    _kind = CUSTOM
    _damage = None

    def damage(self, sent: Words, rng: np.random.Generator) -> WordsLike:
        """Damage one piece of a run. Write this method.

        A piece is 4,096 words, or fewer if they are long. One that a call covers only in part is
        filled up with repeats, whose results are dropped.

        Args:
            sent: A copy of the words, on the host.
            rng: Take all randomness from this. It depends on the seed and the piece's number. What
                its methods draw may change with NumPy's version, and your counts with it.

        Returns:
            As many words, in any form that `Code.decode` takes.

        Raises:
            TypeError: Your class does not define it.

        Example:
            >>> class Perfect(gcgpu.CustomChannel):
            ...     def damage(self, sent, rng):
            ...         return sent
            >>> Perfect().transmit("0110", seed=1).to_strings()
            ['0110']
        """
        raise TypeError(f"{type(self).__name__} needs a method damage(self, sent, rng)")

    def __eq__(self, other: object) -> bool:
        return self._record() == other._record() if isinstance(other, Channel) else NotImplemented

    def __hash__(self) -> int:
        return hash(())  # as that of a dataclass without fields

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _transmit_on(
        self, engine: Backend, sent: Words, seed: int, start: int, out: Words | None
    ) -> Words:
        size, stop = self._piece_words(int(sent.lengths.max(initial=0))), start + len(sent)
        parts = []
        for first in range(start - start % size, stop, size) if len(sent) else ():
            is_whole = start <= first <= stop - size
            offset = first - start
            rows = (
                slice(offset, offset + size)
                if is_whole
                else np.arange(offset, offset + size) % len(sent)
            )
            rng = np.random.Generator(np.random.Philox(key=seed + (first // size << 64)))
            damaged = custom.call(self, "damage", sent[rows], rng)
            parts.append(damaged[max(-offset, 0) : stop - first])
        return custom.into(out, parts[0] if len(parts) == 1 else Words.concatenate(parts))

    def _piece_words(self, bits: int) -> int:
        return max(min(_MOST_PIECE_WORDS, _MOST_PIECE_BITS >> max(bits - 1, 0).bit_length()), 1)

    def _windows_needed(self, w: int) -> float:
        return math.inf

    def _record(self) -> Record:
        return {"channel": CUSTOM} | fields_of(self, "channel.")

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        return _RecordedChannel(record, ("channel",))


class _RecordedChannel(Recorded, CustomChannel):
    _prefix = "channel."

    def damage(self, sent: Words, rng: np.random.Generator) -> Any:
        return self._refuse()
