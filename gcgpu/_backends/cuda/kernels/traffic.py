"""The channels, which are the same for every code."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import Launcher, Rows, SeededWords, Step
from gcgpu._gpu.modules import Module
from gcgpu._model.damage import Damage, Kind
from gcgpu._system.arrays import Array

_THREADS, _LANES_PER_WORD = 256, 8
# Every card has room for such a block. It needs two warps, or too few would be resident.
_BLOCK_BYTES, _LEAST_WARPS = 48 * 1024, 2


class Traffic(Step):
    def __init__(self, gpu: Gpu) -> None:
        constants = {"traffic_threads": _THREADS, "traffic_lanes": _LANES_PER_WORD}
        files = "channels/editing.cu", "channels/cutting.cu"
        super().__init__(gpu, Module.joined(Module.of(file, None, **constants) for file in files))

    def transmit(
        self, launcher: Launcher, damage: Damage, stream: SeededWords, *arrays: Array
    ) -> None:
        """The arrays are the sent rows and their lengths, and then the received ones."""
        windows = damage.most_windows
        room = max(windows * (ceil_div(damage.w, 32) if damage.kind is Kind.LOCALIZED else 1), 1)
        tile_bytes = 32 * (arrays[0].shape[1] + arrays[2].shape[1] + 2)
        if _LEAST_WARPS * tile_bytes > _BLOCK_BYTES:
            tile_bytes = 0

        def piece(first: int, sent: Array, lengths: Array, out: Array, out_lengths: Array) -> None:
            count = len(sent)
            common = {"sent": Rows.of(sent), "received_lengths": out_lengths}
            drawing = common | {"damage": damage, "stream": stream.after(first), "lengths": lengths}
            drawing["places"] = launcher.empty(2 * count * room, np.int32)
            if tile_bytes or damage.can_insert:
                drawing |= {"room": 2 * room, "received": Rows.of(out), "tile_bytes": tile_bytes}
                kernel = self._kernel("edit_words", _BLOCK_BYTES if tile_bytes else 0)
                threads = min(32 * (_BLOCK_BYTES // max(tile_bytes, 1)), _THREADS)
                launcher.launch(kernel, ceil_div(count, threads), threads, **drawing)
                return
            cuts = {"room": room, "cuts": launcher.empty(4 * count * room, np.int32)}
            cuts["cut_counts"] = launcher.empty(count, np.int32)
            self._launch(launcher, "draw_damage", count, **drawing, **cuts)
            threads = count * _LANES_PER_WORD
            self._launch(launcher, "apply_damage", threads, **common, **cuts, received=out)

        steps = 2 * arrays[0].shape[1] + windows * (windows + 8 * damage.w)
        launcher.in_pieces(piece, arrays, steps, scratch_bytes=24 * room + 4)

    def _launch(self, launcher: Launcher, kernel: str, threads: int, **arguments: Any) -> None:
        launcher.launch(self._kernel(kernel), ceil_div(threads, _THREADS), _THREADS, **arguments)
