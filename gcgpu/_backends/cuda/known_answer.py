"""The check that each compiled module must pass, against the cpu backend, before it is used."""

from __future__ import annotations

import numpy as np

from gcgpu._arrays import Array, to_host
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.cuda.device import is_out_of_memory
from gcgpu._backends.cuda.launch import Launcher
from gcgpu._backends.cuda.source import Module
from gcgpu._backends.protocol import CudaBrokenError, CudaMismatchError
from gcgpu._backends.samples import sample_messages, sample_received
from gcgpu._shape import Damage, Kind, Shape
from gcgpu._words import Words

SEED = 0x6763677075_0001
_COUNT = 37  # fills no warp or block exactly


def verify(launcher: Launcher, module: Module) -> None:
    try:
        if module.shape is None:
            agrees = _source_agrees(launcher)
        elif module.file.startswith("encode"):
            agrees = _encoder_agrees(launcher, module.shape)
        else:
            agrees = _decoder_agrees(launcher, module.shape, module)
    except CudaBrokenError:
        raise
    except (MemoryError, RuntimeError) as error:
        if is_out_of_memory(error):
            raise launcher.gpu.out_of_memory() from error
        raise CudaBrokenError(_report(launcher, module, f"failed to run ({error})")) from error
    if not agrees:
        what = "failed its known-answer check against the cpu backend"
        raise CudaMismatchError(_report(launcher, module, what))


def _report(launcher: Launcher, module: Module, what: str) -> str:
    return (
        f'{module.file}.cu {what} on GPU {launcher.gpu.number}; use backend="cpu", and please '
        "report the output of `gcgpu doctor`"
    )


def _upload(launcher: Launcher, words: Words) -> list[Array]:
    return [launcher.gpu.cupy.asarray(array) for array in (words.data, words.lengths)]


def _outputs_like(launcher: Launcher, expected: list[Array]) -> list[Array]:
    """Every bit starts out wrong, so a kernel that writes nothing cannot pass."""
    return [launcher.gpu.cupy.asarray(~array) for array in expected]


def _agree(outputs: list[Array], expected: list[Array]) -> bool:
    return all(np.array_equal(to_host(a), b) for a, b in zip(outputs, expected, strict=True))


def _source_agrees(launcher: Launcher) -> bool:
    cpu, start = CpuBackend(1), 2**32 - 5
    words = cpu.random(_COUNT, 171, SEED, start)
    drawn = _outputs_like(launcher, [words.data])
    launcher.random(171, SEED, start, drawn[0])
    agrees = _agree(drawn, [words.data])
    for damage in (
        Damage(Kind.LOCALIZED, 40, 2, 0, 1, 41),
        Damage(Kind.BURST, 0, 3, 1, 2, 9),
        Damage(Kind.UNRESTRICTED, 1, 0, 0, 1, 6),
    ):
        received = cpu.transmit(damage, words, SEED, start)
        out = _outputs_like(launcher, [received.data, received.lengths])
        launcher.transmit(damage, SEED, start, _upload(launcher, words), out)
        agrees &= _agree(out, [received.data, received.lengths])

    decoded, status = words.data.copy(), np.zeros(_COUNT, np.uint8)
    decoded[[3, 36], [0, -1]] ^= 0x80
    status[[3, 8]] = 1, 2
    upload = launcher.gpu.cupy.asarray
    tally = launcher.count_failures(upload(words.data), upload(decoded), upload(status), True)
    return agrees and (*tally[:2], tally.events.tolist()) == (2, 1, [6, 16, 73])


def _count_for(shape: Shape) -> int:
    return max(min(_COUNT, 2**22 // shape.n), 6)


def _encoder_agrees(launcher: Launcher, shape: Shape) -> bool:
    messages = sample_messages(shape, _count_for(shape), SEED)
    expected = [CpuBackend(1).encode(shape, messages).data]
    out = _outputs_like(launcher, expected)
    launcher.encode(shape, _upload(launcher, messages)[0], out[0])
    return _agree(out, expected)


def _decoder_agrees(launcher: Launcher, shape: Shape, module: Module) -> bool:
    cpu, received = CpuBackend(), sample_received(shape, _count_for(shape), SEED)
    agrees = True
    for exact in (True, False):
        result = cpu.decode(shape, received, exact)
        expected = [result.messages.data, result.messages.lengths, result.status]
        out = _outputs_like(launcher, expected)
        launcher.decode(module, shape, exact, _upload(launcher, received), out)
        agrees &= _agree(out, expected)
    return agrees
