"""The check that each compiled module must pass, against the cpu backend, before it is used."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.cuda.device import Gpu
from gcgpu._backends.cuda.kernels import Decoder, Encoder
from gcgpu._backends.cuda.kernels.lanes import LaneSimulator
from gcgpu._backends.cuda.kernels.traffic import Traffic
from gcgpu._backends.cuda.launch import Decoded, DeviceTally, Stream
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.damage import Damage, Kind
from gcgpu._backends.outputs import arrays_of
from gcgpu._backends.protocol import Trial
from gcgpu._backends.samples import sample_messages, sample_received
from gcgpu._backends.shape import Shape
from gcgpu._base.arrays import Array
from gcgpu._base.cuda import CudaMismatchError
from gcgpu._base.words import Words

AnyDecoder = TypeVar("AnyDecoder", bound=Decoder)

STREAM = Stream(seed=0x6763677075_0001, first_word=2**32 - 5)
_COUNT = 37  # fills no warp or block exactly


def checked_encoder(gpu: Gpu, shape: Shape, encoder: Encoder) -> Encoder:
    def agrees() -> bool:
        messages = sample_messages(shape, _count_for(shape), STREAM.seed)
        expected = [CpuBackend(1).encode(shape, messages).data]
        return _gives(gpu, expected, [messages.data], encoder.encode)

    _require(gpu, encoder.module, shape, agrees)
    return encoder


def checked_decoder(gpu: Gpu, shape: Shape, decoder: AnyDecoder) -> AnyDecoder:
    def agrees_under(exact: bool) -> bool:
        received = sample_received(shape, _count_for(shape), STREAM.seed)
        return _gives(
            gpu,
            arrays_of(CpuBackend().decode(shape, received, exact)),
            arrays_of(received),
            lambda data, lengths, *out: decoder.decode(data, lengths, exact, Decoded(*out)),
        )

    _require(gpu, decoder.module, shape, lambda: agrees_under(True) and agrees_under(False))
    return decoder


def checked_simulator(gpu: Gpu, shape: Shape, simulator: LaneSimulator) -> LaneSimulator:
    def agrees_under(damage: Damage, exact: bool) -> bool:
        run = Trial(shape, damage, exact, STREAM.seed), STREAM.first_word, 4 * _COUNT, True
        return _equal(simulator.simulate(*run), CpuBackend(1).simulate(*run))

    def agrees() -> bool:
        # Some of this damage is outside the model, so that there are failures to list.
        wide = min(2 * shape.w + 2, 31, shape.n)
        damages = [
            Damage.of(Kind.LOCALIZED, range(shape.w + 2), wide, 1),
            Damage.of(Kind.BURST, range(shape.w + 2), 0, 1),
        ]
        if shape.is_edit:
            narrow = min(shape.w + 2, 15)
            damages.append(Damage.of(Kind.EDITS, range(narrow + 1), narrow, 1).mixed(1, 1, 1))
        return all(agrees_under(damage, exact) for damage in damages for exact in (True, False))

    _require(gpu, simulator.module, shape, agrees)
    return simulator


def checked_traffic(gpu: Gpu, traffic: Traffic) -> Traffic:
    def agrees() -> bool:
        cpu, bits = CpuBackend(1), 171
        words = Words.random(_COUNT, bits, STREAM.seed, start=STREAM.first_word)
        damages = (
            Damage.of(Kind.LOCALIZED, range(41), 40, 2),
            Damage.of(Kind.BURST, range(1, 19, 2), 0, 3),
            Damage.of(Kind.UNRESTRICTED, range(6)),
            Damage.of(Kind.EDITS, range(41), 40, 2).mixed(1, 2, 1),
            Damage.of(Kind.RANDOM_EDITS, range(1))._replace(chance=2**60).mixed(1, 2, 1),
        )

        def transmits(damage: Damage) -> bool:
            expected, sent = arrays_of(cpu.transmit(damage, words, *STREAM)), arrays_of(words)
            return _gives(gpu, expected, sent, lambda *a: traffic.transmit(damage, STREAM, *a))

        decoded, status = words.data.copy(), np.zeros(_COUNT, np.uint8)
        decoded[[3, 36], [0, -1]] ^= 0x80
        status[[3, 8]] = 1, 2
        tally = DeviceTally(gpu, _COUNT, locate=True)
        upload = gpu.cupy.asarray
        traffic.count_failures(upload(words.data), upload(decoded), upload(status), tally)
        return (
            _equal(tally.fetch(0), (2, 1, [3, 8], [36]))
            and _gives(gpu, [words.data], [], lambda out: traffic.draw(bits, STREAM, out))
            and all(map(transmits, damages))
        )

    _require(gpu, traffic.module, None, agrees)
    return traffic


def _require(gpu: Gpu, module: Module, shape: Shape | None, agrees: Callable[[], bool]) -> None:
    def verify() -> None:
        if not agrees():
            raise CudaMismatchError(
                f"{module.file} failed its known-answer check against the cpu backend on GPU "
                f'{gpu.number}; use backend="cpu", and please report the output of `gcgpu doctor`'
            )

    gpu.once((module, shape, "verified"), verify)


def _gives(gpu: Gpu, expected: list[Array], inputs: list[Array], run: Callable[..., None]) -> bool:
    # Every bit starts out wrong, so a kernel that writes nothing cannot pass.
    outputs = [gpu.cupy.asarray(~array) for array in expected]
    run(*map(gpu.cupy.asarray, inputs), *outputs)
    return _equal([array.get() for array in outputs], expected)


def _equal(found: Sequence[Array], expected: Sequence[Array]) -> bool:
    return all(np.array_equal(one, other) for one, other in zip(found, expected, strict=True))


def _count_for(shape: Shape) -> int:
    return max(min(_COUNT, 2**22 // shape.n), 6)
