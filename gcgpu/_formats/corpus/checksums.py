"""The two checksums of a corpus. Both let other threads run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from gcgpu._core.arrays import Array
from gcgpu._system.native import native, processor

FLETCHER_BYTES = 4


class Crc(NamedTuple):
    """The CRC-32 of some bytes. `then` gives that of these followed by others."""

    value: int = 0
    size: int = 0

    @classmethod
    def of(cls, array: Array) -> Crc:
        return cls.of_all([array])

    @classmethod
    def of_all(cls, arrays: Iterable[Array]) -> Crc:
        from zlib_ng import zlib_ng

        value = size = 0
        for array in arrays:
            if array.size:
                value, size = zlib_ng.crc32(array, value), size + array.nbytes
        return cls(value, size)

    def then(self, later: Crc) -> Crc:
        from zlib_ng import zlib_ng

        return Crc(
            zlib_ng.crc32_combine(self.value, later.value, later.size), self.size + later.size
        )


def fletcher32(chunk: Array) -> bytes:
    """Give the checksum that HDF5 appends to a chunk's bytes."""
    return native.fletcher32(processor=processor(1), data=chunk).to_bytes(FLETCHER_BYTES, "little")
