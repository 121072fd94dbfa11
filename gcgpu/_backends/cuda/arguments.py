"""What the kernels of a code read and fill on the device, as in kernels/cuda/arguments.h."""

from typing import NamedTuple

import numpy as np

from gcgpu._backends.tables import Tables, tables_of
from gcgpu._core.results import Status
from gcgpu._gpu.device import Gpu
from gcgpu._model.counts import Counts
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array


class Decoded(NamedTuple):
    messages: Array
    lengths: Array
    status: Array


class DeviceCounts:
    """Counts on the device, of fewer than 2^31 words. Read it once its streams are done."""

    def __init__(self, gpu: Gpu, words: int, locate: bool = False) -> None:
        self._words = words
        self.counts = gpu.cupy.zeros(len(Status) + 1, np.int32)
        self.bad_words: Array = gpu.cupy.empty(words, np.uint32) if locate and words else None

    def fetch(self, first_word: int) -> Counts:
        miscorrections, *failures, listed = self.counts.get().tolist()
        marked = np.sort(self.bad_words[:listed].get()) if listed else np.zeros(0, np.uint32)
        words, has_failed = first_word + (marked // 2).astype(np.int64), marked % 2 == 1
        by_status = np.array([self._words - sum(failures), *failures])
        return Counts(by_status, miscorrections, words[has_failed], words[~has_failed])


def tables_on(gpu: Gpu, shape: Shape) -> Tables:
    def upload_all() -> Tables:
        arrays = tables_of(shape)._asdict().items()
        return Tables(*(gpu.constant((shape, name), array.copy) for name, array in arrays))

    return gpu.once(shape, upload_all)
