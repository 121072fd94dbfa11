"""The file as HDF5 sees it while a corpus is written."""

from __future__ import annotations

from typing import Any, BinaryIO, NamedTuple

import numpy as np

from gcgpu._system.arrays import Array


class Chunk(NamedTuple):
    rows: Array
    fletcher: Array


class Outlet:
    """Keeps write errors from HDF5, which cannot close a file after one; `check` raises them."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._error = stream, list[OSError]()
        self._placeholder, self._chunks = np.empty(0, np.uint8), list[Chunk]()

    def __getattr__(self, name: str) -> Any:
        return lambda *arguments: self._call(name, *arguments)

    def write(self, data: Any) -> int:
        is_chunk = self._chunks and np.may_share_memory(data, self._placeholder)
        for part in self._chunks.pop() if is_chunk else [data]:
            self._call("write", part)
        return len(data)

    def write_chunk(self, dataset: Any, corner: tuple[int, ...], chunk: Chunk) -> None:
        """HDF5 wants both parts in one piece. To spare that copy, it gets a placeholder."""
        if len(self._placeholder) < (size := chunk.rows.nbytes + chunk.fletcher.nbytes):
            self._placeholder = np.empty(size, np.uint8)
        self._chunks.append(chunk)
        dataset.id.write_direct_chunk(corner, self._placeholder[:size])
        if self._chunks:
            raise RuntimeError("this version of HDF5 did not write a chunk when it was told to")

    def check(self) -> None:
        if self._error:
            raise self._error[0]

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            return 0 if self._error else getattr(self._stream, name)(*arguments)
        except OSError as error:
            self._error.append(error)
            return 0
