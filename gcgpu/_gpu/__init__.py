"""Compiling and launching kernels, and the kernels for batches, which depend on no code."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from gcgpu._system.arrays import Array

if TYPE_CHECKING:
    from gcgpu._gpu.batches import BatchKernels


class RowFault(Exception):
    """A kernel found a row that it cannot take. Its caller knows what to say of it."""

    def __init__(self, row: int) -> None:
        self.row = row


class TrailerForm(NamedTuple):
    """As in kernels/cuda/batches/words.cu."""

    buffer: int
    parity_bits: int
    repeats: int


def kernels_for(array: Array) -> BatchKernels:
    """Give the batch kernels of the GPU that holds the array, which must be current."""
    from gcgpu._gpu.checking import batch_kernels  # which a job on the host never needs

    return batch_kernels(array.data.device_id)
