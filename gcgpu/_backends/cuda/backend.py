"""The cuda backend: checks modules before use, and takes batches from either side of the bus."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from gcgpu._arrays import Array, is_on_device, module_of
from gcgpu._backends.cuda import known_answer, source
from gcgpu._backends.cuda.device import Gpu, open_gpu
from gcgpu._backends.cuda.launch import Launcher
from gcgpu._backends.cuda.source import Module
from gcgpu._backends.cuda.transfer import Work, stream_through
from gcgpu._backends.protocol import Tally, Trial, bit_strings
from gcgpu._results import DecodeResult
from gcgpu._shape import Damage, Shape, ceil_div
from gcgpu._words import Words, trusted

SIMULATION_BYTES = 2**29

Layout = tuple[tuple[int, ...], Any]  # the shape of one row, and the dtype


class CudaBackend:
    name = "cuda"

    def __init__(self, number: int | None = None) -> None:
        self._number = number
        self._gpu = open_gpu(number)

    def random(self, count: int, length: int, seed: int, start: int) -> Words:
        """On the device."""
        with self._gpu.current():
            launcher = _verified(self._gpu, source.source_module())
            data = launcher.empty((count, ceil_div(length, 8)))
            if length:
                launcher.random(length, seed, start, data)
            return trusted(data, self._gpu.cupy.full(count, length, np.int32))

    def encode(self, shape: Shape, messages: Words) -> Words:
        with (gpu := self._gpu_for(messages)).current():
            launcher = _verified(gpu, source.encode_module(shape))
            (data,) = _apply(
                gpu,
                [messages.data],
                [_row_of(shape.n)],
                lambda _, inputs, out: launcher.encode(shape, inputs[0], out[0]),
            )
            return trusted(data, module_of(data).full(len(data), shape.n, np.int32))

    def transmit(self, damage: Damage, sent: Words, seed: int, start: int) -> Words:
        with (gpu := self._gpu_for(sent)).current():
            launcher = _verified(gpu, source.source_module())
            data, lengths = _apply(
                gpu,
                [sent.data, sent.lengths],
                [_row_of(8 * sent.data.shape[1]), ((), np.int32)],
                lambda row, inputs, out: launcher.transmit(damage, seed, start + row, inputs, out),
            )
            return trusted(data, lengths)

    def decode(self, shape: Shape, received: Words, exact: bool) -> DecodeResult:
        with (gpu := self._gpu_for(received)).current():
            module = source.decode_module(shape)
            launcher = _verified(gpu, module)
            data, lengths, status = _apply(
                gpu,
                [received.data, received.lengths],
                [_row_of(shape.k), ((), np.int32), ((), np.uint8)],
                lambda _, inputs, out: launcher.decode(module, shape, exact, inputs, out),
            )
            return DecodeResult(trusted(data, lengths), status, self.name)

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        with self._gpu.current():
            launcher = _verified(self._gpu, source.search_module(shape))
            arrays = [np.ascontiguousarray(array) for array in (word.data, word.lengths)]
            found = launcher.candidates(shape, exact, list(map(self._gpu.cupy.asarray, arrays)))
            return bit_strings(found, shape.k)

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally:
        gpu, shape = self._gpu, trial.shape
        with gpu.current():
            modules = (
                source.source_module(),
                source.encode_module(shape),
                source.decode_module(shape),
            )
            launcher = _verified(gpu, *modules)
            word_bytes = (shape.k + shape.n) // 4 + 24
            size = max(min(SIMULATION_BYTES, gpu.spare_bytes()) // word_bytes, 1)
            failures = miscorrections = done = 0
            events = [np.zeros(0, np.int64)]
            while done < count:
                size = min(size, count - done)
                try:
                    tally = _simulate_chunk(launcher, trial, start + done, size, locate)
                except (MemoryError, RuntimeError) as error:
                    size = gpu.smaller(size, error)
                    continue
                failures += tally.failures
                miscorrections += tally.miscorrections
                events.append(tally.events + 2 * done)
                done += size
            return Tally(failures, miscorrections, np.concatenate(events))

    def _gpu_for(self, words: Words) -> Gpu:
        if not is_on_device(words.data):
            return self._gpu
        number = words.data.device.id
        if self._number not in (None, number):
            raise ValueError(
                f"backend='cuda:{self._number}', but the words are on GPU {number}; "
                f"use backend='cuda:{number}'"
            )
        return open_gpu(number)


def _row_of(bits: int) -> Layout:
    return (ceil_div(bits, 8),), np.uint8


def _verified(gpu: Gpu, *modules: Module) -> Launcher:
    launcher = Launcher(gpu)
    for module in modules:
        gpu.once((module, "verified"), partial(known_answer.verify, launcher, module))
    return launcher


def _apply(gpu: Gpu, inputs: list[Array], layouts: list[Layout], work: Work) -> list[Array]:
    """Outputs with the given layouts, on the same side as the inputs."""
    xp, count = module_of(inputs[0]), len(inputs[0])
    outputs = [xp.empty((count, *row), dtype) for row, dtype in layouts]
    if xp is np:
        stream_through(gpu, inputs, outputs, work)
    elif count:
        work(0, [xp.ascontiguousarray(array) for array in inputs], outputs)
    return outputs


def _simulate_chunk(
    launcher: Launcher, trial: Trial, start: int, count: int, locate: bool
) -> Tally:
    shape, damage, exact, seed = trial
    messages = launcher.empty((count, ceil_div(shape.k, 8)))
    sent = [
        launcher.empty((count, ceil_div(shape.n, 8))),
        launcher.gpu.cupy.full(count, shape.n, np.int32),
    ]
    received = [launcher.empty(array.shape, array.dtype) for array in sent]
    decoded = [launcher.empty(messages.shape), sent[1], launcher.empty(count)]
    launcher.random(shape.k, seed, start, messages)
    launcher.encode(shape, messages, sent[0])
    launcher.transmit(damage, seed, start, sent, received)
    launcher.decode(source.decode_module(shape), shape, exact, received, decoded)
    return launcher.count_failures(messages, decoded[0], decoded[2], locate)
