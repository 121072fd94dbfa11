"""Choosing a backend, and falling back to the CPU where that is allowed."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from gcgpu._backends.auto import AutoBackend
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.named_gpus import NamedGpus
from gcgpu._backends.opening import gpu_backend, warn_of_fallback
from gcgpu._backends.outputs import onto_device_of
from gcgpu._backends.protocol import Backend
from gcgpu._core import arguments
from gcgpu._core.results import DecodeResult
from gcgpu._core.words import Words
from gcgpu._model.counts import Decoded
from gcgpu._system.cuda import CudaBrokenError, CudaUnavailableError
from gcgpu._system.native import MAX_THREADS, default_instruction_set, processor

Answer = TypeVar("Answer", Words, Decoded)

_LEAST_THREADED_STEPS = 2**18  # below this, even counting the cores would show

_NAMES = re.compile(r"auto|cpu|reference|cuda(:all|:\d{1,4})?")


def validate(name: Any, threads: Any) -> int | None:
    """Check both arguments. Jobs may pass a backend itself in place of its name."""
    if not (_NAMES.fullmatch(name) if isinstance(name, str) else hasattr(name, "simulate")):
        arguments.choice(
            "backend", name, ("auto", "cpu", "cuda", "cuda:0", "cuda:all", "reference")
        )
    return None if threads is None else arguments.integer("threads", threads, 1, MAX_THREADS)


def choose(name: str | Backend, threads: int | None = None, words: int | None = 0) -> Backend:
    """Give the backend for a job on the host, which has so many words if that is known.

    It is an error if that is a GPU that cannot be opened.
    """
    threads = validate(name, threads)
    if not isinstance(name, str):
        return name
    if name == "auto":
        return AutoBackend(threads, words or 0)
    if name == "cpu":
        return CpuBackend(threads, is_shared=True)
    if name == "reference":
        from gcgpu._backends.reference import ReferenceBackend

        return ReferenceBackend(processor(threads))
    from gcgpu._gpu.device import device_count, open_gpu

    if name == "cuda:all":
        return NamedGpus(range(device_count()), threads)
    number = open_gpu(gpu_number(name)).number
    if name == "cuda":
        return gpu_backend(number, processor(threads, is_shared=True))
    return NamedGpus([number], threads)


def gpu_number(name: str) -> int | None:
    number = name.partition(":")[2]
    return int(number) if number.isdecimal() else None


def run(
    job: Callable[[Backend, Words, Any], Answer],
    words: Words,
    out: Words | DecodeResult | None,
    steps_per_word: int,
    name: str | Backend,
    threads: int | None,
) -> Answer:
    """Do a job on a batch. The result lives where the batch does, as `out` must."""
    is_plain = name in ("auto", "cpu") and threads is None if type(name) is str else False
    if isinstance(data := words.data, np.ndarray):
        if is_plain and len(data) * steps_per_word < _LEAST_THREADED_STEPS:
            return job(_one_thread(default_instruction_set()), words, out)
        return job(choose(name, threads), words, out)
    threads = validate(name, threads)
    if isinstance(name, str) and name.startswith(("auto", "cuda")):
        try:
            return job(for_device_batches(gpu_number(name)), words, out)
        except (CudaBrokenError, CudaUnavailableError) as error:
            if name != "auto" or isinstance(error, MemoryError):
                raise
            warn_of_fallback(error)
            name = "cpu"
    moved: Answer = onto_device_of(words, job(choose(name, threads), words.to_host(), None), out)
    return moved


@cache
def _one_thread(instruction_set: str) -> Backend:
    return CpuBackend(1, instruction_set)


@cache
def for_device_batches(number: int | None) -> Backend:
    return gpu_backend(number)
