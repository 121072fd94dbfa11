"""A group of lanes for each word, where blocks are one symbol."""

from __future__ import annotations

from typing import Any, ClassVar

from gcgpu._backends.cuda.launch import Decoded, Launcher, Rows
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

_LONGEST_RUN = 13
_PREFIX_REGISTERS = 26


class _Spread:
    _file: ClassVar[str]

    def __init__(self, launcher: Launcher, shape: Shape) -> None:
        self._launcher, self._shape = launcher, shape
        self._steps = shape.n * ceil_div(shape.c, 4)
        # Few lanes with long runs need the fewest shuffles; registers limit a run's length.
        longest = max(min(_LONGEST_RUN, _PREFIX_REGISTERS // ceil_div(shape.c, 2)) - 1, 0) | 1
        self._lanes = next((lanes for lanes in (4, 8, 16) if lanes * longest >= shape.blocks), 32)
        rounds = ceil_div(shape.blocks, self._lanes * longest)
        # The largest tables that fit in shared memory must serve more threads to fill the GPU.
        threads = 512 if shape.f == 12 and shape.c <= 6 else 256
        self.module = Module.of(
            self._file,
            threads,
            shape,
            lanes=self._lanes,
            run=ceil_div(shape.blocks, self._lanes * rounds) | 1,
            resident_blocks=1024 // threads if shape.c <= 6 else 1,
        )

    def _launch(self, kernel: str, count: int, **arguments: Any) -> None:
        launcher = self._launcher
        # Blocks loop over words, so that each loads its tables once.
        blocks = min(ceil_div(count * self._lanes, self.module.threads), launcher.full_grid)
        tables = launcher.gpu.tables(self._shape)
        launcher.launch(self.module, kernel, blocks, tables=tables, **arguments)


class SpreadEncoder(_Spread):
    _file = "spread/encode.cu"

    def encode(self, messages: Array, out: Array) -> None:
        def piece(rows: slice, count: int) -> None:
            source = Rows.of(messages[rows])
            self._launch("encode_spread", count, messages=source, codewords=out[rows])

        self._launcher.in_pieces(len(out), self._steps, piece)


class SpreadDecoder(_Spread):
    _file = "spread/decode.cu"

    def decode(self, received: Array, lengths: Array, exact: bool, out: Decoded) -> None:
        def piece(rows: slice, count: int) -> None:
            words = {"received": Rows.of(received[rows]), "lengths": lengths[rows]}
            self._launch("decode_spread", count, **words, exact=exact, out=out.cut(rows))

        self._launcher.in_pieces(len(received), self._steps, piece)
