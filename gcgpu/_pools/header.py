"""What a pool says about itself, and the strands that say it."""

from __future__ import annotations

import hashlib
import math
import struct
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words
from gcgpu._pools.outer import OuterCode
from gcgpu._pools.strands import bytes_of, message_bits, rows_of, seal
from gcgpu._system.arrays import Array

VERSION = 1
MOST_SPARE = 4
KEY = 0  # of the header's own strands, which must be found before anything else is known
ROWS = 255  # of its Reed-Solomon code, of which a pool holds only the first
ROW_BITS, TAG_BITS = 8, 16  # a header strand's index is its pool's tag, and then its row

_FIELDS = struct.Struct(">B5sIHHBB32s")
_LEAST_ADDRESS_BITS = 40  # of a header strand
_LEAST_CHECK_BITS = 8  # by which the address of any other strand is longer than its index
_SYMBOL_BITS = range(12, 17)
_MOST_BLOCK_ROWS = 3000


class Header(NamedTuple):
    size: int  # of the file, in bytes
    outer: OuterCode
    sha256: bytes

    @classmethod
    def for_file(cls, data: memoryview, bases: int, spare: float) -> Header:
        """Lay a file out, with the longest payload that leaves room for a strand's index."""
        k, share = message_bits(bases), Fraction(str(spare))
        for bits in range(k - _LEAST_CHECK_BITS, 0, -1):
            if not (sizes := [size for size in _SYMBOL_BITS if bits % size == 0]):
                continue
            strands = max(ceil_div(8 * len(data), bits), 1)
            blocks = math.ceil(strands * (1 + share) / _MOST_BLOCK_ROWS)
            rows = ceil_div(strands, blocks)
            outer = OuterCode(blocks, rows, math.ceil(rows * share), sizes[0], bits // sizes[0])
            if _has_room(outer, k):
                return cls(len(data), outer, hashlib.sha256(data).digest())
        raise ValueError(f"strands of {bases} bases are too short for so large a file")

    @classmethod
    def from_payloads(cls, payloads: Array, tag: int, bases: int) -> Header | None:
        """Read a header, or give None unless the payloads are a sound one with this tag."""
        text = bytes_of(payloads, header_code(bases).payload_bits).tobytes()[: _FIELDS.size]
        if _key_of(text) >> 64 - TAG_BITS != tag:
            return None
        version, size, *layout, sha256 = _FIELDS.unpack(text)
        if version > VERSION:
            raise ValueError(f"this pool has version {version}, which needs a newer gcgpu")
        header = cls(int.from_bytes(size), outer := OuterCode(*layout), sha256)
        is_sound = (
            version == VERSION
            and outer.symbol_bits in _SYMBOL_BITS
            and outer.spare_rows <= MOST_SPARE * outer.data_rows
            and outer.data_rows + outer.spare_rows < 2**outer.symbol_bits
            and max(8 * header.size, 1) <= outer.data_strands * outer.payload_bits
            and _has_room(outer, message_bits(bases))
        )
        return header if is_sound else None

    @property
    def key(self) -> int:
        """The key that whitens the pool's other strands."""
        return _key_of(self._packed())

    @property
    def tag(self) -> int:
        return self.key >> 64 - TAG_BITS

    def messages(self, bases: int, spare: float) -> Words:
        """Give the header's own strands, of which far more are spare than of the others."""
        code = header_code(bases)
        text = self._packed().ljust(code.data_rows * code.columns, b"\0")
        data = np.frombuffer(text, np.uint8).reshape(code.data_rows, code.columns)
        count = math.ceil(3 * code.data_rows * (1 + Fraction(str(spare)))) + 12
        payloads = code.encoded(rows_of(data, code.payload_bits), 1)[:count]
        indices = (self.tag << ROW_BITS) + np.arange(count)
        return seal(payloads, indices, KEY, code.payload_bits, message_bits(bases))

    def _packed(self) -> bytes:
        return _FIELDS.pack(VERSION, self.size.to_bytes(5), *self.outer, self.sha256)


def header_code(bases: int) -> OuterCode:
    columns = (message_bits(bases) - _LEAST_ADDRESS_BITS) // 8
    rows = ceil_div(_FIELDS.size, columns)
    return OuterCode(1, rows, ROWS - rows, 8, columns)


def _has_room(outer: OuterCode, k: int) -> bool:
    return (outer.strands - 1).bit_length() + _LEAST_CHECK_BITS <= k - outer.payload_bits <= 64


def _key_of(packed: bytes) -> int:
    return int.from_bytes(hashlib.sha256(packed).digest()[:8])
