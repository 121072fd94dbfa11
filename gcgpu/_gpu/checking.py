"""The check that the kernels for batches must pass, against NumPy, before they are used."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcgpu._gpu import TrailerForm
from gcgpu._gpu.batches import BatchKernels, Drawer
from gcgpu._gpu.device import Gpu, open_gpu
from gcgpu._gpu.launch import Launcher, SeededWords
from gcgpu._gpu.modules import Module
from gcgpu._system.arrays import Array
from gcgpu._system.bus import upload
from gcgpu._system.cuda import CudaMismatchError
from gcgpu._system.native import native, processor

_STREAM = SeededWords(seed=0x6763677075_0003, first_word=2**32 - 5)
_WORDS, _BITS = 37, 1045  # which fill no warp, limb or chunk exactly


def batch_kernels(number: int) -> BatchKernels:
    """Give those of a GPU, which must be current."""
    gpu = open_gpu(number)

    def verified() -> BatchKernels:
        kernels = BatchKernels(gpu)
        is_right = all(np.array_equal(found.get(), right) for found, right in _answers(kernels))
        if not (is_right and draws_right(Launcher(gpu), kernels)):
            raise mismatch(kernels.module, gpu)
        return kernels

    return gpu.once(BatchKernels, verified)


def mismatch(module: Module, gpu: Gpu) -> CudaMismatchError:
    return CudaMismatchError(
        f"{module} failed its known-answer check against the cpu backend on GPU "
        f'{gpu.number}; use backend="cpu", and please report the output of `gcgpu doctor`'
    )


def draws_right(launcher: Launcher, drawer: Drawer) -> bool:
    def agrees(bits: int) -> bool:
        out, lengths = upload(~(right := _drawn(bits))), upload(np.zeros(_WORDS, np.int32))
        drawer.draw(launcher, bits, _STREAM, out, lengths)
        return np.array_equal(out.get(), right) and bool((lengths.get() == bits).all())

    return agrees(171) and agrees(256)


def _drawn(bits: int) -> Array:
    out = np.empty((_WORDS, -(-bits // 8)), np.uint8)
    native.random(
        processor=processor(1), seed=_STREAM.seed, start=_STREAM.first_word, bits=bits, out=out
    )
    return out


def _answers(kernels: BatchKernels) -> Iterator[tuple[Array, Array]]:
    """Yield what each kernel gives, beside what it should."""
    lengths = (_BITS - 29 * np.arange(_WORDS)).astype(np.int32)
    inside, noisy = np.arange(_BITS) < lengths[:, None], _drawn(_BITS)
    bits = np.unpackbits(noisy, axis=1, count=_BITS) & inside
    clean, words = np.packbits(bits, axis=1), (upload(noisy), upload(lengths))
    for dtype in ("i1", "f2", "f4", "i8"):
        cells = upload(np.where(inside, bits.astype(dtype), -1))
        yield kernels.measure(cells), lengths
        yield kernels.pack(cells, words[1]), clean
    yield kernels.unpack(words, _BITS), bits
    other = clean.copy()
    other[::3, 0] ^= 0x80
    yield kernels.are_equal(words, (upload(other), words[1])), np.arange(_WORDS) % 3 > 0
    yield kernels.xor(words, (upload(other), words[1]))[0], clean ^ other
    order = np.arange(_WORDS) * 5 % _WORDS
    yield from zip(
        kernels.gather(words, upload(order), True), (clean[order], lengths[order]), strict=True
    )
    even = upload(np.full(_WORDS, _BITS - 1, np.int32))
    bases = np.unpackbits(noisy, axis=1, count=_BITS - 1).reshape(_WORDS, -1, 2)
    yield (
        kernels.turned((words[0], even))[0],
        np.packbits(1 - bases[:, ::-1].reshape(_WORDS, -1), axis=1),
    )
    other = noisy.copy()
    other[np.arange(_WORDS), 3 * np.arange(_WORDS)] ^= 1
    other[-1, -2] ^= 1  # far from the first difference
    starts, parts = kernels.damaged_parts((words[0], even), (upload(other), even), 96)
    yield starts, [*range(0, 24 * (_WORDS - 1), 24), -1]
    yield parts[5], np.concatenate([noisy[5, 15:31], other[5, 15:31]])
    for form in (TrailerForm(11, 43, 1), TrailerForm(0, 43, 3)):
        parities, k = _drawn(form.parity_bits), 203
        tails = np.unpackbits(parities, axis=1, count=form.parity_bits).repeat(form.repeats, axis=1)
        buffers = np.tile(np.arange(form.buffer) == form.buffer - 1, (_WORDS, 1))
        whole = np.packbits(
            np.hstack([np.unpackbits(noisy, axis=1, count=k), buffers, tails]), axis=1
        )
        sizes = [upload(np.full(_WORDS, size, np.int32)) for size in (k, form.parity_bits)]
        joined = kernels.with_trailers((words[0], sizes[0]), (upload(parities), sizes[1]), form)
        yield joined[0], np.pad(whole, ((0, 0), (0, joined[0].shape[1] - whole.shape[1])))
        yield kernels.parities_in(joined, k, form), parities
