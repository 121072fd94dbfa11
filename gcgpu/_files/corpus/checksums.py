"""The two checksums of a corpus. Both let other threads run."""

from __future__ import annotations

from typing import NamedTuple

from gcgpu._base.arrays import Array
from gcgpu._base.native import native, processor

FLETCHER_BYTES = 4


class Crc(NamedTuple):
    """The CRC-32 of some bytes. `then` gives that of these followed by others."""

    value: int = 0
    size: int = 0

    @classmethod
    def of(cls, array: Array) -> Crc:
        from zlib_ng import zlib_ng

        return cls(zlib_ng.crc32(array) if array.size else 0, array.nbytes)

    def then(self, later: Crc) -> Crc:
        from zlib_ng import zlib_ng

        return Crc(
            zlib_ng.crc32_combine(self.value, later.value, later.size), self.size + later.size
        )


def fletcher32(chunk: Array) -> bytes:
    """Give the checksum that HDF5 appends to a chunk's bytes."""
    return native.fletcher32(processor=processor(1), data=chunk).to_bytes(FLETCHER_BYTES, "little")
