"""Sending CuPy's CUDA calls to the engine's entry point."""

from __future__ import annotations

import ctypes
import mmap
import re
import struct
import subprocess
from ctypes import c_size_t, c_void_p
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
    """The pinned CuPy holds its own copy of the CUDA runtime."""
    listing = subprocess.run(
        ["nm", "--defined-only", path], capture_output=True, text=True, check=False
    ).stdout
    symbols = {
        name: int(at, 16) for at, name in re.findall(r"^(\w+) [tT] (\w+)$", listing, re.MULTILINE)
    }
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
