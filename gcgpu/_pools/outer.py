"""The Reed-Solomon code across strands, on rows of payload bits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcgpu._core.fields import field_of_degree
from gcgpu._pools.strands import number_at, put_number
from gcgpu._system.arrays import Array
from gcgpu._system.native import native, processor


class OuterCode(NamedTuple):
    """Strand i is row i // blocks of block i % blocks, so all the data comes first."""

    blocks: int
    data_rows: int
    spare_rows: int
    symbol_bits: int
    columns: int  # symbols in a payload

    @property
    def payload_bits(self) -> int:
        return self.symbol_bits * self.columns

    @property
    def data_strands(self) -> int:
        return self.blocks * self.data_rows

    @property
    def strands(self) -> int:
        return self.blocks * (self.data_rows + self.spare_rows)

    def mended(self, payloads: Array, is_lost: Array, threads: int | None) -> Array | None:
        """All the payloads, or None if a block has too many that are lost or wrong."""
        field, bits = field_of_degree(self.symbol_bits), self.symbol_bits
        symbols = np.empty((self.strands, self.columns), np.uint16)
        for column in range(self.columns):
            symbols[:, column] = number_at(payloads, column * bits, bits)
        is_mended = np.empty(self.blocks, bool)
        native.mend(
            processor(threads),
            field.log.astype(np.uint32),
            field.exp.astype(np.uint16),
            self.spare_rows,
            symbols.reshape(-1, self.blocks, self.columns),
            is_lost.reshape(-1, self.blocks),
            is_mended,
        )
        if not is_mended.all():
            return None
        result = np.zeros_like(payloads)
        for column in range(self.columns):
            put_number(result, column * bits, bits, symbols[:, column])
        return result

    def encoded(self, data: Array, threads: int | None) -> Array:
        """The payloads of the data strands, and then of the spare ones."""
        padded = np.pad(data, ((0, self.strands - len(data)), (0, 0)))
        payloads = self.mended(padded, np.arange(self.strands) >= self.data_strands, threads)
        assert payloads is not None
        return payloads
