"""Sending CuPy's CUDA calls to the engine's entry point."""

from __future__ import annotations

import ctypes
import importlib
import mmap
import re
import struct
import subprocess
from ctypes import c_size_t, c_void_p, py_object
from types import ModuleType
from typing import Any

from cuda_standin import calls, engine, streams
from cuda_standin.machine import settings

# These work without a driver.
_LEFT_ALONE = {"cudaGetErrorName", "cudaGetErrorString", "cudaRuntimeGetVersion"}
_EVERYTHING = mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
_kept: list[Any] = []


def install_driver() -> None:
    c_void_p.in_dll(engine.library(), "standin_dispatch").value = ctypes.cast(
        calls.dispatch, c_void_p
    ).value


def finish() -> None:
    """Run what is still queued, for its faults and counts. Later calls do nothing."""
    if engine.library.cache_info().currsize:
        for device in range(settings.devices):
            streams.drain(device)
        c_void_p.in_dll(engine.library(), "standin_dispatch").value = None


def install_runtime(path: str) -> None:
    """CuPy holds its own copy of the CUDA runtime up to 14.2. Later it uses cuda-bindings."""
    listing = subprocess.run(
        ["nm", "--defined-only", path], capture_output=True, text=True, check=False
    ).stdout
    symbols = {
        name: int(at, 16) for at, name in re.findall(r"^(\w+) [tT] (\w+)$", listing, re.MULTILINE)
    }
    if "cudaMalloc" not in symbols:
        for name in ("cyruntime", "cydriver"):
            _replace_exports(importlib.import_module(f"cuda.bindings.{name}"))
        return
    known = ctypes.cast(ctypes.CDLL(path).PyInit_runtime, c_void_p).value or 0
    for name in filter(_is_served, symbols):
        _overwrite(known - symbols["PyInit_runtime"] + symbols[name], _jump(name))


def _is_served(name: str) -> bool:
    return bool(re.match(r"cu(da)?[A-Z]", name)) and name not in _LEFT_ALONE


def _jump(name: str) -> bytes:
    """mov r10, name; mov r11, standin_entry; jmp r11"""
    _kept.append(text := ctypes.create_string_buffer(name.encode()))
    entry = ctypes.cast(engine.library().standin_entry, c_void_p).value or 0
    return struct.pack(
        "<2sQ2sQ3s", b"\x49\xba", ctypes.addressof(text), b"\x49\xbb", entry, b"\x41\xff\xe3"
    )


def _overwrite(address: int, code: bytes) -> None:
    page = address - address % mmap.PAGESIZE
    if ctypes.CDLL(None).mprotect(
        c_void_p(page), c_size_t(address + len(code) - page), _EVERYTHING
    ):
        raise OSError("this system does not let the stand-in change CuPy's code in memory")
    ctypes.memmove(address, code, len(code))


def _replace_exports(module: ModuleType) -> None:
    """Cython modules that are imported later take their function pointers from these capsules."""
    capsules = {name: capsule for name, capsule in module.__pyx_capi__.items() if _is_served(name)}
    pages = mmap.mmap(-1, 32 * len(capsules), flags=mmap.MAP_PRIVATE, prot=_EVERYTHING)
    start = ctypes.addressof(ctypes.c_char.from_buffer(pages))
    for name, capsule in capsules.items():
        ctypes.pythonapi.PyCapsule_SetPointer(py_object(capsule), c_void_p(start + pages.tell()))
        pages.write(_jump(name).ljust(32, b"\0"))
    ctypes.pythonapi.Py_IncRef(py_object(pages))  # calls still come while Python shuts down
