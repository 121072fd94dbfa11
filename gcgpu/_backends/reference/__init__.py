"""The reference backend: slow, plain, and sharing no arithmetic with the other two."""

import numpy as np

from gcgpu._backends.outputs import Result, arrays_of
from gcgpu._backends.protocol import Backend, Trial
from gcgpu._backends.reference import draws
from gcgpu._backends.reference.edit import EditReference, edit_reference
from gcgpu._backends.reference.paper import PaperCode, paper_code
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult, Status
from gcgpu._core.words import Words
from gcgpu._model.counts import Counting, Counts, Decoded
from gcgpu._model.damage import Damage
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array
from gcgpu._system.native import native


class ReferenceBackend(Backend):
    name = "reference"

    def __init__(self, processor: native.Processor) -> None:
        self.processor = processor

    def random(self, count: int, length: int, seed: int, start: int) -> Words:
        strings = [draws.message(length, seed, start + index) for index in range(count)]
        return _packed(strings, ceil_div(length, 8))

    def encode(self, shape: Shape, messages: Words, out: Words | None = None) -> Words:
        strings = [_code(shape).encode(u) for u in messages.to_strings()]
        sent = _packed(strings, ceil_div(shape.n, 8))
        return _into(out, sent)

    def transmit(
        self, damage: Damage, sent: Words, seed: int, start: int, out: Words | None = None
    ) -> Words:
        numbered = enumerate(sent.to_strings(), start)
        strings = [draws.transmit(damage, x, seed, index) for index, x in numbered]
        received = _packed(strings, ceil_div(damage.room_for(sent.data.shape[1]), 8))
        return _into(out, received)

    def decode(
        self,
        shape: Shape,
        received: Words,
        exact: bool,
        out: DecodeResult | None = None,
        counting: Counting | None = None,
    ) -> Decoded:
        code = _code(shape)
        messages, statuses = [], []
        for y in received.to_strings():
            found = code.candidates(y, exact)
            statuses.append(code.status(y, found))
            messages.append(found[0] if statuses[-1] == Status.OK else "")
        words = _packed(messages, ceil_div(shape.k, 8))
        result = DecodeResult(words, np.array(statuses, np.uint8), self.name)
        result = _into(out, result)
        return Decoded.of(
            DecodeResult(result.messages, result.status, self.name), counting, shape.k
        )

    def lists(self, shape: Shape, words: Words, exact: bool) -> tuple[Array, Array]:
        found = [_code(shape).candidates(y, exact) for y in words.to_strings()]
        messages = Words.from_strings([message for own in found for message in own])
        return np.array(list(map(len, found)), np.int32), messages.data

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Counts:
        shape, damage, exact, seed = trial
        messages = self.random(count, shape.k, seed, start)
        received = self.transmit(damage, self.encode(shape, messages), seed, start)
        return Counts.of(self.decode(shape, received, exact).kept, messages.data, shape.k, start)


def _into(out: Result | None, result: Result) -> Result:
    if out is None:
        return result
    for target, array in zip(arrays_of(out), arrays_of(result), strict=True):
        target[...] = array
    return out


def _code(shape: Shape) -> PaperCode | EditReference:
    return edit_reference(shape) if shape.is_edit else paper_code(shape)


def _packed(strings: list[str], width: int) -> Words:
    words = Words.from_strings(strings)
    return Words(np.pad(words.data, ((0, 0), (0, width - words.data.shape[1]))), words.lengths)
