"""Words that are still in the chunks of a corpus. Whoever decodes them reads and checks them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from gcgpu._core.words import Words, trusted
from gcgpu._system.arrays import Array
from gcgpu._system.native import native

T = TypeVar("T")

_BYTES_AT_ONCE = 2**24


class Columns:
    """Datasets that are read side by side. Any threads may read any rows, also again."""

    def __init__(
        self,
        columns: list[native.Column],
        widths: list[int],
        height: int,
        blame: Callable[[int, int], Exception],
    ) -> None:
        """`blame` gives the error for an unsound chunk, from its column and its number."""
        self.columns, self.widths, self.height, self._blame = columns, widths, height, blame
        self._crcs: dict[int, tuple[int, list[int]]] = {}  # by the first row: a count, and CRCs

    def walk(self, first: int, count: int, call: Callable[..., tuple[T, list[int]]]) -> T:
        try:
            answer, crcs = call(columns=self.columns, first=first)
        except native.ChunkError as error:
            raise self._blame(*error.args) from None
        self._crcs[first] = count, crcs
        return answer

    def read(self, processor: native.Processor, first: int, out: list[Array]) -> None:
        rows = [array.reshape(len(array), -1).view(np.uint8) for array in out]

        def call(**place: Any) -> tuple[None, list[int]]:
            return None, native.read_columns(processor=processor, out=rows, **place)

        self.walk(first, len(out[0]), call)

    def take_crcs(self, rows: range) -> Iterator[tuple[int, list[int]]]:
        """Yield runs that make up the rows, each as its length and the CRC of each column."""
        crcs, self._crcs, first = self._crcs, {}, rows.start
        while first < rows.stop:
            yield crcs[first]
            first += crcs[first][0]


@dataclass(frozen=True)
class StoredWords:
    """Some rows. The columns are the words, and then the sent messages if there are any."""

    columns: Columns
    first: int
    lengths: Array

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, rows: slice) -> StoredWords:
        return StoredWords(self.columns, self.first + rows.start, self.lengths[rows])

    def read(self, processor: native.Processor, empty: Callable[..., Array]) -> list[Array]:
        """Give the rows of each column, in arrays that `empty` makes from their shapes."""
        out = [empty((len(self), width)) for width in self.columns.widths]
        self.columns.read(processor, self.first, out)
        return out

    def batches(self, processor: native.Processor) -> Iterator[Words]:
        step = max(_BYTES_AT_ONCE // sum(self.columns.widths), 1)
        for own in (self[first : first + step] for first in range(0, len(self), step)):
            yield trusted(own.read(processor, lambda shape: np.empty(shape, "B"))[0], own.lengths)
