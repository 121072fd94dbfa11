"""Choosing a backend, and falling back to the CPU where that is allowed."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.outputs import Result, copy_into
from gcgpu._backends.protocol import Backend
from gcgpu._base import arguments
from gcgpu._base.arrays import is_on_device
from gcgpu._base.buffers import Buffers
from gcgpu._base.cuda import CudaBrokenError, CudaUnavailableError
from gcgpu._base.native import MAX_THREADS, default_instruction_set
from gcgpu._base.words import Words

T = TypeVar("T")

# Below this many steps (about 30 ms on one core) a host batch is not worth a trip to the GPU.
LEAST_GPU_STEPS = 2**28
_LEAST_THREADED_STEPS = 2**18  # below this, even counting the cores would show

_NAMES = re.compile(r"auto|cpu|reference|cuda(:\d{1,4})?")
_warned: set[str] = set()


class _LongJob(str):
    """ "auto", for the batches of a job that is worth a GPU as a whole."""


def for_job(name: str, steps: float) -> tuple[str, Buffers]:
    """What to pass as `backend` for each batch of a job, and memory for those batches."""
    if name == "auto" and steps >= LEAST_GPU_STEPS:
        name = _LongJob(name)
    if isinstance(name, _LongJob) or name.startswith("cuda"):
        from gcgpu._backends.cuda.transfer import pinned_buffers

        with suppress(CudaUnavailableError, CudaBrokenError):  # the first batch will tell
            return name, pinned_buffers(gpu_number(name))
    return name, Buffers()


def validate(name: Any, threads: Any) -> int | None:
    """Benchmarks pass a `CpuBackend` for a name, to choose its instruction set."""
    if not (_NAMES.fullmatch(name) if isinstance(name, str) else isinstance(name, CpuBackend)):
        arguments.choice("backend", name, ("auto", "cpu", "cuda", "cuda:0", "reference"))
    return None if threads is None else arguments.integer("threads", threads, 1, MAX_THREADS)


def choose(name: str | CpuBackend, threads: int | None = None) -> Backend:
    """The backend called `name`, which is not "auto"."""
    if isinstance(name, CpuBackend):
        return name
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
    if steps >= LEAST_GPU_STEPS or isinstance(name, _LongJob):
        try:
            return job(choose("cuda"))
        except CudaUnavailableError:
            pass
        except CudaBrokenError as error:
            if str(error) not in _warned:
                _warned.add(str(error))
                warnings.warn(f"gcgpu is using the CPU: {error}", RuntimeWarning, stacklevel=4)
    return job(CpuBackend(threads))


def run(
    job: Callable[[Backend, Words, Result | None], Result],
    words: Words,
    out: Result,
    steps_per_word: int,
    name: str,
    threads: int | None,
) -> Result:
    """The same for a job on a batch. `out` lives where the batch does."""
    on_device = is_on_device(words.data)
    steps = math.inf if on_device else len(words.data) * steps_per_word
    is_plain = type(name) is str and name in ("auto", "cpu") and threads is None
    if is_plain and steps < _LEAST_THREADED_STEPS:
        return job(_one_thread(default_instruction_set()), words, out)

    def placed_job(engine: Backend) -> Result:
        if on_device and engine.name != "cuda":
            return copy_into(out, job(engine, words.to_host(), None))
        return job(engine, words, out)

    return run_anywhere(placed_job, steps, name, threads)


@cache
def _one_thread(instruction_set: str) -> Backend:
    return CpuBackend(1, instruction_set)
