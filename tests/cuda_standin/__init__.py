"""A stand-in GPU, on which the real CuPy runs NVRTC's PTX. README.md tells what it can show."""

from cuda_standin import devices, kernels  # noqa: F401  (they define calls)
from cuda_standin.calls import failing
from cuda_standin.machine import settings
from cuda_standin.memory import dirty_allocator, pinned_bytes, used_bytes
from cuda_standin.records import contexts, counts, faults, log
from cuda_standin.startup import start, why_unusable
from cuda_standin.streams import queued_work

__all__ = [
    "contexts",
    "counts",
    "dirty_allocator",
    "failing",
    "faults",
    "log",
    "pinned_bytes",
    "queued_work",
    "settings",
    "start",
    "used_bytes",
    "why_unusable",
]
