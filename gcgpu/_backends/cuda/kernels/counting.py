"""Counting the words that failed, so that only the counts leave the device."""

from gcgpu._backends.cuda.arguments import DeviceCounts
from gcgpu._core.arguments import ceil_div
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import Launcher, Rows, Step
from gcgpu._gpu.modules import Module
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array

_THREADS, _LANES_PER_WORD = 256, 8


class Counter(Step):
    def __init__(self, gpu: Gpu, shape: Shape) -> None:
        super().__init__(gpu, Module.of("count.cu", counting_lanes=_LANES_PER_WORD))
        self._bits = shape.k

    def count(
        self, launcher: Launcher, sent: Array, decoded: Array, status: Array, tally: DeviceCounts
    ) -> None:
        """Add the outcomes to the tally. If `sent` is None, no word counts as miscorrected."""
        launcher.launch(
            self._kernel("count_failures"),
            ceil_div(len(status) * _LANES_PER_WORD, _THREADS),
            _THREADS,
            sent=Rows(sent, *decoded.shape),
            decoded=Rows.of(decoded),
            bits=self._bits,
            statuses=status,
            tally=tally,
        )
