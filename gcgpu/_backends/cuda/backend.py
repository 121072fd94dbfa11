"""The cuda backend: takes batches from either side of the bus."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from gcgpu._backends.cuda import choice
from gcgpu._backends.cuda.device import Gpu, open_gpu, smaller
from gcgpu._backends.cuda.launch import Decoded, DeviceTally, Launcher, Stream
from gcgpu._backends.cuda.transfer import Work, stream_through
from gcgpu._backends.damage import Damage
from gcgpu._backends.outputs import arrays_of, new_result, new_words
from gcgpu._backends.protocol import Tally, Trial, bit_strings
from gcgpu._backends.shape import Shape
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array, is_on_device, reading
from gcgpu._base.cuda import on_gpu
from gcgpu._base.results import DecodeResult
from gcgpu._base.words import Words, using

SIMULATION_BYTES = 2**29


class CudaBackend:
    name = "cuda"

    def __init__(self, number: int | None = None) -> None:
        self._number = number
        self._gpu = open_gpu(number)

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        out = new_words(messages, shape.n) if out is None else out
        with self._launcher_for(messages, out) as launcher:
            encoder = choice.encoder(launcher, shape, len(messages))
            _apply(launcher.gpu, [messages.data], [out.data], lambda _, *a: encoder.encode(*a))
            out.lengths.fill(shape.n)
        return out

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        out = new_words(sent, damage.room_for(sent.data.shape[1])) if out is None else out
        with self._launcher_for(sent, out) as launcher:
            traffic = choice.traffic(launcher)

            def work(row: int, *arrays: Array) -> None:
                traffic.transmit(damage, Stream(seed, start + row), *arrays)

            _apply(launcher.gpu, arrays_of(sent), arrays_of(out), work)
        return out

    def decode(
        self, shape: Shape, received: Words, exact: bool, out: DecodeResult | None = None
    ) -> DecodeResult:
        out = new_result(received, shape.k) if out is None else out
        with self._launcher_for(received, out.messages) as launcher:
            decoder = choice.decoder(launcher, shape, len(received))

            def work(_: int, data: Array, lengths: Array, *outputs: Array) -> None:
                decoder.decode(data, lengths, exact, Decoded(*outputs))

            _apply(launcher.gpu, arrays_of(received), arrays_of(out), work)
        return DecodeResult(out.messages, out.status, self.name)

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        with self._launcher_for(word) as launcher:
            upload = launcher.gpu.cupy.asarray
            data, length = (upload(np.ascontiguousarray(array)) for array in arrays_of(word))
            found = choice.searcher(launcher, shape).candidates(data, length, exact)
        return bit_strings(found, shape.k)

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally:
        with on_gpu(self._gpu.number):
            launcher = Launcher(self._gpu)
            if fused := choice.simulator(launcher, trial, count):
                return fused.simulate(trial, start, count, locate)
            word_bytes = (trial.shape.k + trial.shape.n) // 4 + 24
            size = max(min(SIMULATION_BYTES, self._gpu.spare_bytes()) // word_bytes, 1)
            parts, stop = [], start + count
            while start < stop:
                size = min(size, stop - start)
                try:
                    parts.append(_simulate_in_stages(launcher, trial, start, size, locate))
                    start += size
                except (MemoryError, RuntimeError) as error:
                    size = smaller(size, error)
            return Tally.total(parts)

    @contextmanager
    def _launcher_for(self, *batches: Words) -> Iterator[Launcher]:
        """On the GPU that holds the batches, if one does."""
        gpu, data = self._gpu, batches[0].data
        if is_on_device(data):
            if self._number not in (None, number := data.device.id):
                raise ValueError(
                    f"backend='cuda:{self._number}', but the words are on GPU {number}; "
                    f"use backend='cuda:{number}'"
                )
            gpu = open_gpu(number)
        with using(*batches), nullcontext() if is_on_device(data) else on_gpu(gpu.number):
            yield Launcher(gpu)


def _apply(gpu: Gpu, inputs: list[Array], outputs: list[Array], work: Work) -> None:
    if not is_on_device(inputs[0]):
        stream_through(gpu, inputs, outputs, work)
    elif len(inputs[0]):
        with reading(*outputs):
            work(0, *map(gpu.cupy.ascontiguousarray, inputs), *outputs)


def _simulate_in_stages(
    launcher: Launcher, trial: Trial, start: int, count: int, locate: bool
) -> Tally:
    shape, stream, traffic = trial.shape, Stream(trial.seed, start), choice.traffic(launcher)
    messages, decoded = (launcher.empty((count, ceil_div(shape.k, 8))) for _ in range(2))
    sent = launcher.empty((count, ceil_div(shape.n, 8)))
    received = launcher.empty((count, trial.received_bytes))
    whole, lengths = launcher.gpu.cupy.full(count, shape.n, np.int32), launcher.empty(count, "i4")
    out = Decoded(decoded, whole, launcher.empty(count))
    tally = DeviceTally(launcher.gpu, count, locate)
    traffic.draw(shape.k, stream, messages)
    choice.encoder(launcher, shape, count).encode(messages, sent)
    traffic.transmit(trial.damage, stream, sent, whole, received, lengths)
    choice.decoder(launcher, shape, count).decode(received, lengths, trial.exact, out)
    traffic.count_failures(messages, decoded, out.status, tally)
    return tally.fetch(start)
