"""The check that each compiled module must pass, against the cpu backend, before it is used.

It runs the kernels as large batches do: in full blocks, on a grid that loops. To bound its cost the
grid is small, and a few distinct words are repeated to fill it. The last warp is never full, and
the kernels that stage their rows run once more on arrays at odd addresses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.cuda.arguments import DeviceCounts
from gcgpu._backends.cuda.kernels.counting import Counter
from gcgpu._backends.cuda.kernels.lanes import LaneDecoder, LaneEncoder, LaneSimulator
from gcgpu._backends.cuda.kernels.search import Search
from gcgpu._backends.cuda.kernels.traffic import Traffic
from gcgpu._backends.cuda.program import Program, Recipe, program_of
from gcgpu._backends.outputs import arrays_of
from gcgpu._backends.protocol import Trial
from gcgpu._backends.samples import sample_messages, sample_received
from gcgpu._core.words import Words
from gcgpu._gpu.batches import Drawer
from gcgpu._gpu.checking import draws_right, mismatch
from gcgpu._gpu.device import Gpu
from gcgpu._gpu.launch import Launcher, SeededWords
from gcgpu._model.damage import Damage, Kind
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array

STREAM = SeededWords(seed=0x6763677075_0001, first_word=2**32 - 5)
_DISTINCT_WORDS = 37  # fills no warp or block exactly
_MOST_DISTINCT_BITS = 2**22
_MOST_BITS_FOR_TWO_BLOCKS = 2**14  # of a word


def checked_program(gpu: Gpu, recipe: Recipe) -> Program:
    def verify() -> Program:
        program, shape = program_of(gpu, recipe), recipe.shape
        blocks = 1 if shape and shape.n > _MOST_BITS_FOR_TWO_BLOCKS else 2
        with Launcher(gpu, blocks) as launcher:
            if all(_CHECKS[type(stage)](launcher, shape, stage) for stage in program.stages):
                return program
        raise mismatch(program.module, gpu)

    program = gpu.once((recipe, "checked"), verify)
    gpu.is_in_use = True
    return program


def is_checked(gpu: Gpu, recipe: Recipe) -> bool:
    return gpu.has((recipe, "checked"))


def _encodes(launcher: Launcher, shape: Shape, encoder: LaneEncoder) -> bool:
    messages = sample_messages(shape, _distinct_words(shape), STREAM.seed)
    expected = arrays_of(CpuBackend(1).encode(shape, messages))
    count = _looping(launcher, encoder.words_per_block)
    return _gives(launcher, count, expected, arrays_of(messages), partial(encoder.encode, launcher))


def _decodes(launcher: Launcher, shape: Shape, decoder: LaneDecoder | Search) -> bool:
    received = sample_received(shape, _distinct_words(shape), STREAM.seed)
    count = max(_looping(launcher, decoder.words_per_block), len(received))
    for exact in (True, False):
        expected = arrays_of(CpuBackend().decode(shape, received, exact).kept)
        run = partial(decoder.decode, launcher, exact)
        if not _gives(
            launcher, count, expected, arrays_of(received), run, isinstance(decoder, LaneDecoder)
        ):
            return False
    return True


def _simulates(launcher: Launcher, shape: Shape, simulator: LaneSimulator) -> bool:
    def agrees_under(damage: Damage, exact: bool, count: int) -> bool:
        run = Trial(shape, damage, exact, STREAM.seed), STREAM.first_word, count, True
        return _equal(simulator.simulate(launcher, *run), CpuBackend(1).simulate(*run))

    # Some of this damage is outside the model, so that there are failures to list.
    wide, narrow = (
        min(2 * shape.w + 2, 31, shape.n),
        min(shape.w + 2 * shape.letter, 15, shape.n) // shape.letter,
    )
    others = [Damage.of(Kind.BURST, range(shape.w + 2), 0, 1)]
    if shape.is_edit:
        edits = Damage.of(Kind.EDITS, range(narrow + 1), narrow, 1)
        others.append(edits.mixed(1, 1, 1).in_letters(shape.letter))
    localized = Damage.of(Kind.LOCALIZED, range(shape.w + 2), wide, 1)
    return agrees_under(localized, True, _looping(launcher, simulator.words_per_block)) and all(
        agrees_under(damage, exact, 4 * _DISTINCT_WORDS)
        for damage in others
        for exact in (True, False)
    )


def _counts(launcher: Launcher, shape: Shape, counter: Counter) -> bool:
    sent = Words.random(_DISTINCT_WORDS, shape.k, STREAM.seed).data
    decoded, status = sent.copy(), np.zeros(len(sent), np.uint8)
    decoded[[3, 20, 36], [0, 0, -1]] ^= 0x80
    status[[3, 8, 9]] = 1, 2, 2
    tally, upload = DeviceCounts(launcher.gpu, len(sent), locate=True), launcher.gpu.cupy.asarray
    counter.count(launcher, upload(sent), upload(decoded), upload(status), tally)
    return _equal(tally.fetch(0), ([34, 1, 2, 0], 2, [3, 8, 9], [20, 36]))


def _transmits(launcher: Launcher, _: Shape | None, traffic: Traffic) -> bool:
    cpu = CpuBackend(1)
    # Long words take other paths than those that fit a tile.
    batches = [
        Words.random(count, bits, STREAM.seed, start=STREAM.first_word)
        for count, bits in ((600, 171), (_DISTINCT_WORDS, 3301))
    ]
    damages = (
        Damage.of(Kind.LOCALIZED, range(41), 40, 2),
        Damage.of(Kind.BURST, range(1, 19, 2), 0, 3),
        Damage.of(Kind.UNRESTRICTED, range(6)),
        Damage.of(Kind.EDITS, range(41), 40, 2).mixed(1, 2, 1),
        Damage.of(Kind.RANDOM_EDITS, range(1))._replace(chance=2**60).mixed(1, 2, 1).in_letters(2),
        Damage.of(Kind.EDITS, range(6), 5, 2).mixed(1, 2, 1).in_letters(8),
    )
    return all(
        _gives(
            launcher,
            len(words),
            arrays_of(cpu.transmit(damage, words, *STREAM)),
            arrays_of(words),
            partial(traffic.transmit, launcher, damage, STREAM),
        )
        for words in batches
        for damage in damages
    )


_CHECKS: dict[type, Callable[..., bool]] = {
    LaneEncoder: _encodes,
    LaneDecoder: _decodes,
    Search: _decodes,
    LaneSimulator: _simulates,
    Counter: _counts,
    Traffic: _transmits,
    Drawer: lambda launcher, _, drawer: draws_right(launcher, drawer),
}


def _looping(launcher: Launcher, words_per_block: int) -> int:
    """Enough words to fill the grid, and to send some of its lanes round again."""
    return (launcher.most_blocks or 1) * words_per_block + min(words_per_block // 2 + 1, 37)


def _gives(
    launcher: Launcher,
    count: int,
    expected: list[Array],
    inputs: list[Array],
    run: Callable[..., None],
    is_staged: bool = True,
) -> bool:
    """Tell whether `run` gives what is expected, with the rows repeated up to `count`."""

    def agrees(count: int, skew: int) -> bool:
        rows = np.arange(count) % len(expected[0])
        # Every bit starts out wrong, so a kernel that writes nothing cannot pass.
        outputs = [_upload(launcher, (~array)[rows], skew) for array in expected]
        run(*(_upload(launcher, array[rows], 3 * skew) for array in inputs), *outputs)
        return _equal([array.get() for array in outputs], [array[rows] for array in expected])

    return agrees(count, 0) and (not is_staged or agrees(min(count, 3 * 32 + 5), 5))


def _upload(launcher: Launcher, array: Array, skew: int) -> Array:
    skew *= array.ndim == 2
    room = launcher.empty(array.size + skew, array.dtype)[skew:].reshape(array.shape)
    room.set(array)
    return room


def _equal(found: Sequence[Array], expected: Sequence[Array]) -> bool:
    return all(np.array_equal(one, other) for one, other in zip(found, expected, strict=True))


def _distinct_words(shape: Shape) -> int:
    return max(min(_DISTINCT_WORDS, _MOST_DISTINCT_BITS // shape.n), 7)
