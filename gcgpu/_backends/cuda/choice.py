"""Which kernels serve a code and a batch size. Each has passed its known-answer check."""

from __future__ import annotations

from gcgpu._backends.cuda import known_answer
from gcgpu._backends.cuda.kernels import Decoder, Encoder, lanes, search, spread
from gcgpu._backends.cuda.kernels.traffic import Traffic
from gcgpu._backends.cuda.launch import Launcher
from gcgpu._backends.protocol import Trial
from gcgpu._backends.shape import Shape


def best_encoder(launcher: Launcher, shape: Shape, count: int) -> Encoder:
    if layout := lanes.layout_for(launcher.gpu, shape, count, decodes=False):
        return lanes.LaneEncoder(launcher, shape, layout)
    if shape.symbols == 1 and not shape.pad:
        return spread.SpreadEncoder(launcher, shape)
    return search.WideEncoder(launcher, shape)


def best_decoder(launcher: Launcher, shape: Shape, count: int) -> Decoder:
    if layout := lanes.layout_for(launcher.gpu, shape, count):
        return lanes.LaneDecoder(launcher, shape, layout)
    if shape.symbols == 1 and shape.has_buffer:
        return spread.SpreadDecoder(launcher, shape)
    return search.Search(launcher, shape)


def encoder(launcher: Launcher, shape: Shape, count: int) -> Encoder:
    return known_answer.checked_encoder(launcher.gpu, shape, best_encoder(launcher, shape, count))


def decoder(launcher: Launcher, shape: Shape, count: int) -> Decoder:
    return known_answer.checked_decoder(launcher.gpu, shape, best_decoder(launcher, shape, count))


def searcher(launcher: Launcher, shape: Shape) -> search.Search:
    return known_answer.checked_decoder(launcher.gpu, shape, search.Search(launcher, shape))


def traffic(launcher: Launcher) -> Traffic:
    return known_answer.checked_traffic(launcher.gpu, Traffic(launcher))


def simulator(launcher: Launcher, trial: Trial, count: int) -> lanes.LaneSimulator | None:
    """None where no one kernel does it all."""
    shape, layout = trial.shape, lanes.layout_for(launcher.gpu, trial.shape, count)
    if not layout or not lanes.LaneSimulator.serves(shape, layout, trial.damage):
        return None
    fused = lanes.LaneSimulator(launcher, shape, layout)
    return known_answer.checked_simulator(launcher.gpu, shape, fused)
