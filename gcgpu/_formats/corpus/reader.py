"""The public view of a corpus."""

from __future__ import annotations

import os
from collections.abc import Iterator

import numpy as np

from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._core.arguments import PathLike
from gcgpu._core.public import public
from gcgpu._core.words import Words, trusted
from gcgpu._formats.corpus.source import CorpusSource
from gcgpu._formats.model import Reading
from gcgpu._system.arrays import Array


@public
class Corpus:
    """A corpus file. `len` counts its words, and iterating yields them in batches of bounded size.

    Args:
        path: An HDF5 file that gcgpu wrote, or one of the same layout.

    Raises:
        OSError: The file cannot be opened.
        ValueError: It is no corpus, or is damaged. Iterating raises this too, at the latest after
            the last batch.

    Example:
        >>> code = gcgpu.LocalizedCode(k=128)
        >>> gcgpu.generate("corpus.h5", code, gcgpu.BurstChannel(3), words=100, seed=1)
        >>> corpus = gcgpu.Corpus("corpus.h5")
        >>> len(corpus), corpus.code == code, list(corpus)
        (100, True, [<Words: 100 of 161 bits>])
    """

    def __init__(self, path: PathLike) -> None:
        self._source = CorpusSource(os.fspath(path))

    @property
    def code(self) -> Code | None:
        """The code of its words, if it names one."""
        return self._source.origin.code

    @property
    def channel(self) -> Channel | None:
        """The channel that damaged them, if it names one."""
        return self._source.origin.channel

    @property
    def seed(self) -> int | None:
        """The channel's seed, if it names one."""
        return self._source.origin.seed

    def __len__(self) -> int:
        return self._source.count

    def __iter__(self) -> Iterator[Words]:
        batches = self._source.whole(["words", "lengths"], Reading())
        return (self._source.as_batch(rows).words for rows in batches)

    def sent(self) -> Iterator[Words]:
        """Read the messages that were sent.

        Returns:
            Batches that match those of the words.

        Raises:
            ValueError: They are not stored, or are damaged.

        Example:
            >>> gcgpu.generate("corpus.h5", gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 9, 1)
            >>> next(gcgpu.Corpus("corpus.h5").sent()) == gcgpu.Words.random(9, 128, seed=1)
            True
        """
        batches = self._stored("sent")
        k = self.code.k if self.code else 0  # the layout has a code wherever it has `sent`
        return (trusted(data, np.full(len(data), k, np.int32)) for data in batches)

    def status(self) -> Iterator[Array]:
        """Read the `Status` values of a decoded corpus.

        Returns:
            Arrays of uint8 that match the batches of the words.

        Raises:
            ValueError: They are not stored, or are damaged.

        Example:
            >>> gcgpu.generate("corpus.h5", gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 3, 1)
            >>> stats = gcgpu.decode_file("corpus.h5", "decoded.h5")
            >>> next(gcgpu.Corpus("decoded.h5").status()).tolist()
            [0, 0, 0]
        """
        return self._stored("status")

    def __repr__(self) -> str:
        return f"<Corpus {self._source.path!r}: {len(self)} words>"

    def _stored(self, name: str) -> Iterator[Array]:
        if name not in self._source.layout.names:
            raise ValueError(f"{self._source.path} holds no {name!r} dataset")
        return (rows[name] for rows in self._source.whole([name], Reading()))
