"""Which kernels do a job for a code. They make one module, whatever the size of the batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcgpu._backends.cuda.arguments import DeviceCounts
from gcgpu._backends.cuda.kernels.counting import Counter
from gcgpu._backends.cuda.kernels.lanes import LaneDecoder, LaneEncoder, LaneSimulator
from gcgpu._backends.cuda.kernels.search import Search
from gcgpu._backends.cuda.kernels.traffic import Traffic
from gcgpu._backends.cuda.lane_layout import LaneLayout, layout_of
from gcgpu._backends.protocol import Trial, Work
from gcgpu._core.arguments import ceil_div
from gcgpu._gpu.batches import Drawer
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import Launcher, SeededWords, Step
from gcgpu._gpu.modules import Module
from gcgpu._model.counts import Counts
from gcgpu._model.shape import Shape
from gcgpu._system.cuda import smaller

SIMULATION_BYTES = 2**29


class Recipe(NamedTuple):
    """What a program is made from. The job is named by an operation, or "fused"."""

    name: str
    shape: Shape | None

    @classmethod
    def of(cls, gpu: Gpu, work: Work) -> Recipe:
        operation, shape, damage, _ = work
        is_fused = shape and damage and LaneSimulator.serves(shape, _layout(gpu, shape), damage)
        return cls("fused" if is_fused else operation, shape)


class Program:
    """The stages of one job. Those that the job does not need are not set."""

    encoder: LaneEncoder
    decoder: LaneDecoder | Search
    counter: Counter
    traffic: Traffic
    drawer: Drawer
    simulator: LaneSimulator

    def __init__(self, gpu: Gpu, recipe: Recipe) -> None:
        name, shape = recipe
        if shape and name == "fused":
            self.simulator = LaneSimulator(gpu, shape, _layout(gpu, shape))
        if shape and name in ("decode", "simulate"):
            layout = _layout(gpu, shape) if shape.is_single_window else None
            by_lanes = layout and layout.decodes(shape) and LaneDecoder(gpu, shape, layout)
            self.decoder = by_lanes or Search(gpu, shape)
            self.counter = Counter(gpu, shape)
        if shape and name in ("encode", "simulate"):
            self.encoder = LaneEncoder(gpu, shape, _layout(gpu, shape))
        if name in ("transmit", "simulate"):
            self.traffic = Traffic(gpu)
        if name == "simulate":
            self.drawer = Drawer(gpu)
        self.stages: list[Step] = list(vars(self).values())
        self.module = Module.joined(stage.module for stage in self.stages)
        for stage in self.stages:
            stage.module = self.module

    def simulate(
        self, launcher: Launcher, trial: Trial, start: int, count: int, locate: bool
    ) -> Counts:
        if hasattr(self, "simulator"):
            return self.simulator.simulate(launcher, trial, start, count, locate)
        word_bytes = (trial.shape.k + trial.shape.n) // 4 + 24
        size = max(min(SIMULATION_BYTES, launcher.gpu.spare_bytes()) // word_bytes, 1)
        parts, stop = [], start + count
        while start < stop:
            size = min(size, stop - start)
            try:
                parts.append(self._simulate_in_stages(launcher, trial, start, size, locate))
                start += size
            except (MemoryError, RuntimeError) as error:
                size = smaller(size, error)
        return Counts.total(parts)

    def _simulate_in_stages(
        self, launcher: Launcher, trial: Trial, start: int, count: int, locate: bool
    ) -> Counts:
        shape, stream = trial.shape, SeededWords(trial.seed, start)
        widths = ceil_div(shape.k, 8), ceil_div(shape.n, 8), trial.received_bytes
        messages, sent, received, decoded = (
            (launcher.empty((count, width)), launcher.empty(count, np.int32))
            for width in (*widths, widths[0])
        )
        status, tally = launcher.empty(count), DeviceCounts(launcher.gpu, count, locate)
        self.drawer.draw(launcher, shape.k, stream, *messages)
        self.encoder.encode(launcher, *messages, *sent)
        self.traffic.transmit(launcher, trial.damage, stream, *sent, *received)
        self.decoder.decode(launcher, trial.exact, *received, *decoded, status)
        self.counter.count(launcher, messages[0], decoded[0], status, tally)
        return tally.fetch(start)


def program_of(gpu: Gpu, recipe: Recipe) -> Program:
    """Give the recipe's program, which may not have been compiled or checked yet."""
    return gpu.once(recipe, lambda: Program(gpu, recipe))


def _layout(gpu: Gpu, shape: Shape) -> LaneLayout:
    return gpu.once((shape, LaneLayout), lambda: layout_of(shape, gpu.shared_bytes_per_block))
