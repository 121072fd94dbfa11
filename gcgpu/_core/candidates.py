"""Every message that explains each word of a batch."""

from __future__ import annotations

import operator
from collections.abc import Iterator

import numpy as np

from gcgpu._core.public import public
from gcgpu._core.words import Words, trusted
from gcgpu._system.arrays import Array


@public
class Candidates:
    """The lists that `Code.list_decode` returns, on the host.

    `lists[i]` gives the messages of word i, as `Words` in ascending order. `len` and iteration go
    by received word.

    Example:
        >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
        >>> lists = code.list_decode(["110010011100000001100110000001", "0110"])
        >>> lists.counts.tolist(), lists[0].to_strings()
        ([1, 0], ['1100101001111000'])
    """

    def __init__(self, k: int, counts: Array, lone: Array, several: Array) -> None:
        # `lone` has a packed row for each word, which is zero unless it has one candidate.
        # `several` has the candidates of the other words, one word after another.
        self._k, self._counts, self._lone, self._several = k, counts, lone, several
        self._ambiguous = np.flatnonzero(counts > 1)
        self._starts = np.cumsum(counts[self._ambiguous], dtype=np.int64) - counts[self._ambiguous]
        counts.flags.writeable = False

    @property
    def counts(self) -> Array:
        """How many messages each word has, as int32. It is 0 for a bad length."""
        return self._counts

    def agreed(self) -> tuple[Words, Words]:
        """Find the bits that all candidates of a word share, which an outer code can use.

        Returns:
            Two batches of k bits. The first has those bits, and zeros elsewhere. The second has a
            1 for each of them. A word with no candidate has no known bit.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> messages, known = code.list_decode("0110").agreed()
            >>> known.to_strings()
            ['0000000000000000']
        """
        whole = np.packbits(np.ones(self._k, np.uint8))
        messages, known = self._lone.copy(), whole * (self._counts > 0)[:, None]
        if len(self._ambiguous):
            first = self._several[self._starts]
            differing, rows, rank = np.zeros_like(first), np.arange(len(first)), 1
            while len(rows := rows[self._counts[self._ambiguous[rows]] > rank]):
                differing[rows] |= first[rows] ^ self._several[self._starts[rows] + rank]
                rank += 1
            messages[self._ambiguous], known[self._ambiguous] = (
                first & ~differing,
                whole ^ differing,
            )
        return self._as_words(messages), self._as_words(known)

    def __len__(self) -> int:
        return len(self._counts)

    def __getitem__(self, index: int) -> Words:
        if not hasattr(index, "__index__") or getattr(index, "ndim", False):
            raise TypeError(f"index={index!r:.40} is not the number of one word")
        if not -len(self) <= (row := operator.index(index)) < len(self):
            raise IndexError(f"the index {row} reaches outside the batch's {len(self)} words")
        rows, start = self._lone, (row := row % len(self))
        if (count := int(self._counts[row])) > 1:
            rows, start = self._several, int(self._starts[np.searchsorted(self._ambiguous, row)])
        return self._as_words(rows[start : start + count].copy())

    def __iter__(self) -> Iterator[Words]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return (
            f"<Candidates: {int(self._counts.sum(dtype=np.int64)):,} messages for {len(self):,} "
            f"words, of which {len(self._ambiguous):,} have several>"
        )

    def _as_words(self, rows: Array) -> Words:
        return trusted(rows, np.full(len(rows), self._k, np.int32))
