"""A stand-in for CuPy that runs the real .cu files on the host. It is for tests only.

It offers exactly the part of CuPy that gcgpu uses, so test_cupy_api.py can compare that part with
the real library.
"""

import sys
from types import ModuleType

from gcgpu._backends.cuda import device
from harness import arrays, kernels
from harness import machine as parts
from harness.machine import HarnessError, machine

__all__ = ["MODULES", "HarnessError", "cupy", "install", "machine"]


class MemoryPool:
    def free_bytes(self):
        return 0


def get_default_memory_pool():
    return MemoryPool()


def _module(name, source, names, **more):
    module = ModuleType(name)
    vars(module).update({key: getattr(source, key) for key in names.split()}, **more)
    return module


runtime = _module(
    "cupy.cuda.runtime",
    parts,
    "CUDARuntimeError driverGetVersion getDevice getDeviceCount getDeviceProperties memGetInfo "
    "runtimeGetVersion",
)
cuda = _module(
    "cupy.cuda", parts, "Device Event Stream get_current_stream get_elapsed_time", runtime=runtime
)
cupy = _module(
    "cupy",
    arrays,
    "arange asarray ascontiguousarray empty from_dlpack full ndarray packbits unpackbits zeros",
    RawModule=kernels.RawModule,
    cuda=cuda,
    get_default_memory_pool=get_default_memory_pool,
    __version__="0 (host test harness)",
)
cupyx = _module("cupyx", arrays, "empty_pinned")
MODULES = (cupy, cuda, runtime, cupyx)

_verified_gpus = {}


def install(monkeypatch, fresh=False):
    """Put the harness in CuPy's place. Unless `fresh`, modules stay compiled between tests."""
    machine.reset()
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setitem(sys.modules, "cupyx", cupyx)
    monkeypatch.setattr(device, "_gpus", {} if fresh else _verified_gpus)
    monkeypatch.setattr(device, "_unavailable", [])
    return machine
