"""The channels, which are the same for every code."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcgpu._backends.damage import Damage, Kind
from gcgpu._core.arguments import ceil_div
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import Launcher, Rows, SeededWords, Step
from gcgpu._gpu.modules import Module
from gcgpu._system.arrays import Array

_THREADS, _LANES_PER_WORD = 256, 8


class Traffic(Step):
    def __init__(self, gpu: Gpu) -> None:
        constants = {"traffic_threads": _THREADS, "traffic_lanes": _LANES_PER_WORD}
        super().__init__(gpu, Module.of("traffic.cu", None, **constants))

    def transmit(
        self, launcher: Launcher, damage: Damage, stream: SeededWords, *arrays: Array
    ) -> None:
        """The arrays are the sent rows and their lengths, and then the received ones."""
        windows = damage.most_windows
        room = max(windows * (ceil_div(damage.w, 32) if damage.kind is Kind.LOCALIZED else 1), 1)

        def piece(first: int, sent: Array, lengths: Array, out: Array, out_lengths: Array) -> None:
            count = len(sent)
            common = {"sent": Rows.of(sent), "received_lengths": out_lengths}
            drawing = common | {"damage": damage, "stream": stream.after(first), "lengths": lengths}
            drawing["places"] = launcher.empty(2 * count * room, np.int32)
            if damage.can_insert:
                received = Rows.of(out)
                self._launch(
                    launcher, "edit_words", count, **drawing, room=2 * room, received=received
                )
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
