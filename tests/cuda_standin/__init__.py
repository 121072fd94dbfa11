"""A stand-in GPU, on which the real CuPy runs NVRTC's PTX. README.md tells what it can show."""

from cuda_standin import devices, kernels  # noqa: F401  (they define calls)
from cuda_standin.calls import failing
from cuda_standin.machine import settings
from cuda_standin.memory import dirty_allocator, used_bytes
from cuda_standin.records import counts, faults, log
from cuda_standin.startup import start, why_unusable

__all__ = [
    "counts",
    "dirty_allocator",
    "failing",
    "faults",
    "log",
    "settings",
    "start",
    "used_bytes",
    "why_unusable",
]
