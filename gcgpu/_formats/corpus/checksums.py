"""The CRC-32 of a dataset, which the compiled loops take with zlib-ng's own functions."""

from __future__ import annotations

import ctypes
from functools import cache
from typing import NamedTuple

from zlib_ng import zlib_ng

from gcgpu._system.arrays import Array

FLETCHER_BYTES = 4  # HDF5's checksum, after each chunk


class Crc(NamedTuple):
    """The CRC-32 of some bytes. `then` gives that of these followed by others."""

    value: int = 0
    size: int = 0

    @classmethod
    def of(cls, array: Array) -> Crc:
        return cls(zlib_ng.crc32(array) if array.size else 0, array.nbytes)

    def then(self, later: Crc) -> Crc:
        value = zlib_ng.crc32_combine(self.value, later.value, later.size)
        return Crc(value, self.size + later.size)


@cache
def crc_functions() -> tuple[int, int]:
    """Give the addresses that `CrcFunctions` of kernels/cpu/formats/corpus.h holds."""
    library = ctypes.CDLL(zlib_ng.__file__)
    functions = library.zng_crc32_z, library.zng_crc32_combine
    extend, combine = (ctypes.cast(own, ctypes.c_void_p).value or 0 for own in functions)
    return extend, combine
