"""The host's side of kernels/cuda/batches. Arrays are on the current device, and so are results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gcgpu._gpu import RowFault, TrailerForm
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import Launcher, Rows, SeededWords, Step
from gcgpu._gpu.modules import Module
from gcgpu._system.arrays import Array

BATCH_MODULE = Module(("batches/words.cu", "batches/cells.cu", "batches/draw.cu"))
_THREADS, _WARP_CELLS = 256, 1024

Pair = Sequence[Array]  # packed rows and their lengths


class _Table(NamedTuple):
    address: int
    count: int  # type: ignore[assignment]
    stride: int
    lengths: Array
    width: int
    data: Array  # kept until the launch

    @classmethod
    def of(cls, data: Array, lengths: Array) -> _Table:
        if data.strides[1] != 1 or data.strides[0] < 0:
            data = data.copy("C")
        lengths = lengths if lengths.flags.c_contiguous else lengths.copy()
        return cls(data.data.ptr, len(data), data.strides[0], lengths, data.shape[1], data)


class _Cells:
    def __init__(self, array: Array, is_bfloat: bool) -> None:
        self.address, (self.count, self.width) = array.data.ptr, array.shape
        self.stride, self.cell_stride = array.strides
        self.cell_bytes, self.is_boolean = array.itemsize, array.dtype == bool
        dtype = np.dtype("f4") if is_bfloat else array.dtype
        values = np.array([1, -1, -2, -3, np.inf if dtype.kind == "f" else -1]).astype(dtype)
        patterns = (values.view(f"u{dtype.itemsize}") >> 16 * is_bfloat).tolist()
        self.one, self.minus_one, self.minus_two, self.minus_three, self.infinity = patterns
        self.magnitude = 2 ** (8 * self.cell_bytes - (dtype.kind == "f")) - 1


class Drawer(Step):
    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu, Module.of("batches/draw.cu"))

    def draw(
        self, launcher: Launcher, bits: int, stream: SeededWords, out: Array, lengths: Array
    ) -> None:
        def piece(first: int, out: Array, lengths: Array) -> None:
            launcher.launch(
                self._kernel("draw_messages"),
                -(-len(out) * -(-bits // 128) // _THREADS),
                _THREADS,
                stream=stream.after(first),
                count=len(out),
                bits=bits,
                messages=out,
                lengths=lengths,
            )

        launcher.in_pieces(piece, (out, lengths), bits / 32)


class BatchKernels(Drawer):
    """Each is one launch, which is as short as one pass over the card's memory."""

    def __init__(self, gpu: Gpu) -> None:
        Step.__init__(self, gpu, BATCH_MODULE)
        self._empty = gpu.cupy.empty

    def measure(self, cells: Array, is_bfloat: bool = False) -> Array:
        """Give the lengths of rows without their padding."""
        lengths = self._empty(len(cells), np.int32)
        self._run("measure_cells", 32 * len(cells), cells=_Cells(cells, is_bfloat), lengths=lengths)
        return lengths

    def pack(self, cells: Array, lengths: Array, is_bfloat: bool = False) -> Array:
        count, width = cells.shape
        out, threads = (
            self._empty((count, -(-width // 8)), np.uint8),
            32 * count * -(-width // _WARP_CELLS),
        )
        given = {"cells": _Cells(cells, is_bfloat), "lengths": lengths, "out": Rows.of(out)}
        self._run_checked("pack_cells", threads, count, **given)
        return out

    def unpack(self, words: Pair, width: int) -> Array:
        out = self._empty((len(words[0]), width), np.uint8)
        self._run("unpack_cells", -(-out.size // 16), words=_Table.of(*words), out=Rows.of(out))
        return out

    def are_equal(self, one: Pair, other: Pair) -> Array:
        count, width = one[0].shape
        lanes, out = (
            min(1 << (max(width - 1, 0) // 16).bit_length(), 32),
            self._empty(count, np.uint8),
        )
        tables = {"one": _Table.of(*one), "other": _Table.of(*other)}
        self._run("compare_words", count * lanes, **tables, lanes=lanes, are_equal=out)
        return out.view(bool)

    def xor(self, one: Pair, other: Pair) -> Pair:
        shape = len(one[0]), min(one[0].shape[1], other[0].shape[1])
        return self._filled("xor_words", shape, one=_Table.of(*one), other=_Table.of(*other))

    def gather(self, words: Pair, indices: Array, are_checked: bool) -> Pair:
        shape, table = (len(indices), words[0].shape[1]), _Table.of(*words)
        return self._filled("gather_words", shape, not are_checked, words=table, indices=indices)

    def turned(self, words: Pair) -> Pair:
        return self._filled("turn_strands", words[0].shape, words=_Table.of(*words))

    def damaged_parts(self, codewords: Pair, received: Pair, size: int) -> tuple[Array, Array]:
        """Give where each part starts, and rows with 16 bytes of the one and 16 of the other."""
        count = len(codewords[0])
        starts, parts = self._empty(count, np.int32), self._empty((count, 8), np.uint32)
        tables = {"codewords": _Table.of(*codewords), "received": _Table.of(*received)}
        self._run("cut_out_damage", count, **tables, size=size, starts=starts, parts=parts)
        return starts, parts.view(np.uint8)

    def parities_in(self, codewords: Pair, k: int, form: TrailerForm) -> Array:
        out = self._empty((len(codewords[0]), -(-form.parity_bits // 8)), np.uint8)
        given = {"codewords": _Table.of(*codewords), "k": k, "form": form, "out": Rows.of(out)}
        self._run("take_parities", -(-out.size // 16), **given)
        return out

    def with_trailers(self, copies: Pair, parities: Pair, form: TrailerForm) -> Pair:
        count, width = copies[0].shape
        shape = count, width - (-(form.buffer + form.parity_bits * form.repeats) // 8)
        copies, parities = _Table.of(*copies), _Table.of(*parities)
        return self._filled("append_trailers", shape, copies=copies, parities=parities, form=form)

    def _filled(self, name: str, shape: tuple[int, int], waits: bool = True, **given: Any) -> Pair:
        # Rows of no bytes would get no thread to write their lengths.
        out, lengths = (
            self._empty((shape[0], max(shape[1], 1)), np.uint8),
            self._empty(shape[0], np.int32),
        )
        given |= {"out": Rows.of(out), "lengths": lengths}
        if waits:
            self._run_checked(name, -(-out.size // 16), len(out), **given)
        else:
            self._run(name, -(-out.size // 16), **given, fault=None)
        return out, lengths

    def _run_checked(self, name: str, threads: int, rows: int, **arguments: Any) -> None:
        self._run(name, threads, **arguments, fault=(fault := self.gpu.cupy.zeros(1, np.int32)))
        if rows_from_it := int(fault.get()[0]):
            raise RowFault(rows - rows_from_it)

    def _run(self, name: str, threads: int, **arguments: Any) -> None:
        if threads:
            self._kernel(name)(-(-threads // _THREADS), _THREADS, arguments)
