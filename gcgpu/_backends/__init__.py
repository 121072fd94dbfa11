"""Choosing a backend, and falling back to the CPU where that is allowed."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from gcgpu import _arguments
from gcgpu._arrays import is_on_device
from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.protocol import Backend, CudaBrokenError, CudaUnavailableError
from gcgpu._results import DecodeResult
from gcgpu._shape import Shape
from gcgpu._words import Words

T = TypeVar("T")

# Below this many steps (about 30 ms on one core) a host batch is not worth a trip to the GPU.
LEAST_GPU_STEPS = 2**28
MAX_THREADS = 4096

_NAMES = re.compile(r"auto|cpu|reference|cuda(:\d{1,4})?")
_warned: set[str] = set()


def decoding_steps(shape: Shape) -> int:
    """A rough cost of one word, in units of handling one bit."""
    return shape.n + (8 * shape.cases if shape.repeats else 0)


def validate(name: Any, threads: Any) -> int | None:
    if not isinstance(name, str) or not _NAMES.fullmatch(name):
        _arguments.choice("backend", name, ("auto", "cpu", "cuda", "cuda:0", "reference"))
    return None if threads is None else _arguments.integer("threads", threads, 1, MAX_THREADS)


def choose(name: str, threads: int | None) -> Backend:
    """The backend called `name`, which is not "auto"."""
    if name == "cpu":
        return CpuBackend(threads)
    if name == "reference":
        from gcgpu._backends.reference import ReferenceBackend

        return ReferenceBackend()
    from gcgpu._backends.cuda.backend import CudaBackend

    return CudaBackend(gpu_number(name))


def gpu_number(name: str) -> int | None:
    return int(name.partition(":")[2]) if ":" in name else None


def run_anywhere(job: Callable[[Backend], T], steps: float, name: str, threads: int | None) -> T:
    """Do `job` on the named backend, or for "auto" on the best one that works."""
    threads = validate(name, threads)
    if name != "auto":
        return job(choose(name, threads))
    if steps >= LEAST_GPU_STEPS:
        try:
            return job(choose("cuda", threads))
        except CudaUnavailableError:
            pass
        except CudaBrokenError as error:
            if str(error) not in _warned:
                _warned.add(str(error))
                warnings.warn(f"gcgpu is using the CPU: {error}", RuntimeWarning, stacklevel=4)
    return job(choose("cpu", threads))


def run(
    job: Callable[[Backend, Words], T],
    words: Words,
    steps_per_word: int,
    name: str,
    threads: int | None,
) -> T:
    """The same for a job on a batch; the result ends up where the batch lives."""
    on_device = is_on_device(words.data)

    def placed_job(engine: Backend) -> T:
        if not on_device or engine.name == "cuda":
            return job(engine, words)
        with words.data.device:
            moved: T = _to_device(job(engine, words.to_host()))
            return moved

    steps = float("inf") if on_device else len(words) * steps_per_word
    return run_anywhere(placed_job, steps, name, threads)


def _to_device(result: Any) -> Any:
    if not isinstance(result, DecodeResult):
        return result.to_device()
    import cupy

    return replace(result, messages=result.messages.to_device(), status=cupy.asarray(result.status))
