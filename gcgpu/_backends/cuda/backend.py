"""The cuda backend: takes batches from either side of the bus."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gcgpu._backends import small_calls
from gcgpu._backends.cuda.arguments import DeviceCounts
from gcgpu._backends.cuda.kernels.lanes import LaneDecoder
from gcgpu._backends.cuda.known_answer import checked_program, is_checked
from gcgpu._backends.cuda.program import Recipe, program_of
from gcgpu._backends.outputs import arrays_of, new_result, new_words
from gcgpu._backends.protocol import Backend, Trial, Work
from gcgpu._backends.stored import StoredWords
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words, known_bounds, note_bounds, trusted, using
from gcgpu._gpu.device import Gpu, open_gpu
from gcgpu._gpu.launch import Launcher, SeededWords
from gcgpu._model.counts import Counting, Counts, Decoded
from gcgpu._model.damage import Damage
from gcgpu._model.shape import Shape
from gcgpu._system import bus
from gcgpu._system.arrays import Array
from gcgpu._system.bus import Stage
from gcgpu._system.cuda import on_gpu, start_driver
from gcgpu._system.native import native

STREAMS = 3  # one chunk goes up while one comes down and the host copies a third


class CudaBackend(Backend):
    name, gpus = "cuda", 1

    def __init__(
        self, number: int | None, processor: native.Processor | None = None, gpus: int = 1
    ) -> None:
        """Without a number, it uses the GPU that holds a batch, or else the current one.

        Only host batches need a processor. So many GPUs divide the pinned memory among them.
        """
        self._number, self._most_chunk_bytes = number, 2 * bus.MOST_CHUNK_BYTES // max(gpus, 2)
        if processor:
            self.processor = processor

    def open(self) -> Gpu:
        return open_gpu(self._number)

    def compile_ahead(self, works: Iterable[Work]) -> list[Future[Any]]:
        gpu = self.open()
        recipes = dict.fromkeys(Recipe.of(gpu, work) for work in works)
        return [gpu.loader.compile(program_of(gpu, recipe).module) for recipe in recipes]

    def prepare(self, work: Work) -> None:
        gpu = self.open()
        self.compile_ahead([work])  # while the context is created
        gpu.once("context", partial(start_driver, gpu.number))
        with on_gpu(gpu.number):
            checked_program(gpu, Recipe.of(gpu, work))

    def is_ready(self, work: Work) -> bool:
        return is_checked(gpu := self.open(), Recipe.of(gpu, work))

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        gpu, context = self._place_of(messages, out)
        with context, Launcher(gpu) as launcher:
            encoder = checked_program(gpu, Recipe("encode", shape)).encoder
            out = new_words(messages, shape.n) if out is None else out
            self._apply(gpu, messages, out, lambda _, *rows: encoder.encode(launcher, *rows))
        note_bounds(out, shape.n, shape.n)
        return out

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        gpu, context = self._place_of(sent, out)
        with context, Launcher(gpu) as launcher:
            traffic = checked_program(gpu, Recipe("transmit", None)).traffic
            room = damage.room_for(sent.data.shape[1])
            out = new_words(sent, room) if out is None else out

            def work(first: int, *rows: Array) -> None:
                traffic.transmit(launcher, damage, SeededWords(seed, start + first), *rows)

            self._apply(gpu, sent, out, work)
        if shortest := known_bounds(sent)[:1]:
            note_bounds(out, max(shortest[0] - damage.most_lost, 0), room)
        else:
            note_bounds(out)
        return out

    def decode(
        self,
        shape: Shape,
        received: Words,
        exact: bool,
        out: DecodeResult | None = None,
        counting: Counting | None = None,
    ) -> Decoded:
        if counting:
            if out is None and counting.keeps_messages:
                out = new_result(received, shape.k, self.name)

            def send(stage: Stage, rows: slice) -> list[Array]:
                return [stage.send(array[rows]) for array in inputs]

            inputs = arrays_of(received) + ([] if counting.sent is None else [counting.sent])
            counts = self._decode_and_count(
                shape, exact, len(received), received.data.shape[1], send, out
            )
            return Decoded(self.name, out and replace(out, backend=self.name), counts)
        gpu, context = self._place_of(received, out.messages if out else None)
        with context, Launcher(gpu) as launcher:
            decoder = checked_program(gpu, Recipe("decode", shape)).decoder
            if out is None:
                out = new_result(received, shape.k, self.name)
            else:
                note_bounds(out.messages)
                out = DecodeResult(out.messages, out.status, self.name)
            self._apply(gpu, received, out, lambda _, *rows: decoder.decode(launcher, exact, *rows))
        if isinstance(decoder, LaneDecoder):
            small_calls.ready[shape, gpu.number] = decoder
        return Decoded(self.name, out)

    def decode_stored(
        self, shape: Shape, words: StoredWords, exact: bool, out: DecodeResult | None
    ) -> Counts:
        def send(stage: Stage, rows: slice) -> list[Array]:
            data, *sent = words[rows].read(self.processor, stage.pinned)
            return [stage.send(array) for array in (data, words.lengths[rows], *sent)]

        columns = words.columns
        return self._decode_and_count(
            shape, exact, len(words), columns.widths[0], send, out, columns.height
        )

    def _decode_and_count(
        self,
        shape: Shape,
        exact: bool,
        words: int,
        width: int,
        send: Callable[[Stage, slice], list[Array]],
        out: DecodeResult | None,
        unit: int = 1,
    ) -> Counts:
        """`send` brings some rows to the device: the words, their lengths and any sent messages."""
        with on_gpu((gpu := self.open()).number), Launcher(gpu) as launcher:
            program, message_bytes = (
                checked_program(gpu, Recipe("decode", shape)),
                ceil_div(shape.k, 8),
            )
            tallies: dict[int, DeviceCounts] = {}  # a chunk may be started twice

            def work(stage: Stage, rows: slice) -> None:
                data, lengths, *sent = send(stage, rows)
                own = arrays_of(new_result(trusted(data, lengths), shape.k, self.name))
                program.decoder.decode(launcher, exact, data, lengths, *own)
                tallies[rows.start] = tally = DeviceCounts(gpu, len(data))
                program.counter.count(launcher, sent[0] if sent else None, own[0], own[2], tally)
                for source, target in zip(own, arrays_of(out) if out else (), strict=False):
                    stage.fetch(source, target[rows])

            self._in_chunks(gpu, work, words, max(width, message_bytes), unit)
            return Counts.total([tally.fetch(0) for tally in tallies.values()])

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Counts:
        with on_gpu((gpu := self.open()).number), Launcher(gpu) as launcher:
            program = checked_program(gpu, Recipe.of(gpu, Work.of(trial)))
            return program.simulate(launcher, trial, start, count, locate)

    def _place_of(self, words: Words, out: Words | None) -> tuple[Gpu, AbstractContextManager[Any]]:
        """The GPU for a batch, and a context in which it is current."""
        if isinstance(words.data, np.ndarray):
            return (gpu := self.open()), on_gpu(gpu.number)
        if self._number not in (None, number := words.data.data.device_id):
            raise ValueError(
                f"backend='cuda:{self._number}', but the words are on GPU {number}; "
                f"use backend='cuda:{number}'"
            )
        return open_gpu(number), using(words) if out is None else using(words, out)

    def _apply(
        self, gpu: Gpu, words: Words, out: Words | DecodeResult, work: Callable[..., None]
    ) -> None:
        inputs, outputs = arrays_of(words), arrays_of(out)

        def through_the_gpu(stage: Stage, rows: slice) -> None:
            given = [stage.send(array[rows]) for array in inputs]
            made = [gpu.cupy.empty(array[rows].shape, array.dtype) for array in outputs]
            work(rows.start, *given, *made)
            for source, target in zip(made, outputs, strict=True):
                stage.fetch(source, target[rows])

        if isinstance(words.data, np.ndarray):
            width = max(inputs[0].shape[1], outputs[0].shape[1])
            self._in_chunks(gpu, through_the_gpu, len(words), width)
        elif len(words.data):
            dense = [a if a.flags.c_contiguous else a.copy() for a in inputs]
            work(0, *dense, *outputs)

    def _in_chunks(
        self, gpu: Gpu, work: Callable[[Stage, slice], None], words: int, width: int, unit: int = 1
    ) -> None:
        stages = [Stage(stream, self.processor) for stream in gpu.streams(STREAMS)]
        bus.in_chunks(work, words, max(width, 4), stages, self._most_chunk_bytes, unit)
