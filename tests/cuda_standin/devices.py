"""Calls that count, choose and describe devices, and that name errors."""

from __future__ import annotations

import ctypes
from ctypes import c_int, c_uint64
from functools import cache
from typing import Any, NamedTuple

from cuda_standin import calls, records, streams
from cuda_standin.calls import CudaError, Wide, call, put
from cuda_standin.machine import MOST_BLOCK, MOST_GRID, SHARED_PER_BLOCK, current, settings

_NAME = b"stand-in (not a GPU)"
_TOTAL_MEMORY_AT, _PROPERTY_BYTES = 288, 1008  # in CUDA 13's cudaDeviceProp
_DRIVER_ERRORS = {
    1: "INVALID_VALUE",
    2: "OUT_OF_MEMORY",
    46: "DEVICE_UNAVAILABLE",
    201: "INVALID_CONTEXT",
    218: "INVALID_PTX",
    400: "INVALID_HANDLE",
    500: "NOT_FOUND",
    801: "NOT_SUPPORTED",
}


class Attribute(NamedTuple):
    value: int
    place: int = 0  # in cudaDeviceProp, if it is there
    kind: Any = c_int


def _attributes() -> dict[int, Attribute]:
    """By cudaDeviceAttr; the rest are 0."""
    limits = settings.limits
    return {
        1: Attribute(1024, 320),  # MaxThreadsPerBlock
        **{
            2 + axis: Attribute(size, 324 + 4 * axis)
            for axis, size in enumerate(MOST_BLOCK + MOST_GRID)
        },
        8: Attribute(SHARED_PER_BLOCK, 296, c_uint64),
        9: Attribute(65536, 352, c_uint64),  # TotalConstantMemory
        10: Attribute(32, 308),  # WarpSize
        11: Attribute(2**31 - 1, 312, c_uint64),  # MaxPitch
        12: Attribute(65536, 304),  # MaxRegistersPerBlock
        13: Attribute(1410000),  # ClockRate
        15: Attribute(1),  # GpuOverlap
        16: Attribute(settings.processors, 384),
        19: Attribute(1, 392),  # CanMapHostMemory
        31: Attribute(1, 560),  # ConcurrentKernels
        36: Attribute(1215000),  # MemoryClockRate
        37: Attribute(5120, 592),  # GlobalMemoryBusWidth
        38: Attribute(40 * 2**20, 596),  # L2CacheSize
        39: Attribute(limits.threads, 604),
        40: Attribute(3, 584),  # AsyncEngineCount
        41: Attribute(1, 588),  # UnifiedAddressing
        75: Attribute(settings.capability[0], 360),
        76: Attribute(settings.capability[1], 364),
        81: Attribute(limits.shared_bytes, 624, c_uint64),
        82: Attribute(65536, 632),  # MaxRegistersPerMultiprocessor
        97: Attribute(limits.opt_in_bytes, 672, c_uint64),
        99: Attribute(1, 704),  # HostRegisterSupported
        106: Attribute(limits.blocks, 688),
        111: Attribute(limits.reserved_bytes, 696, c_uint64),
    }


def _check(device: int) -> None:
    if not 0 <= device < settings.devices:
        raise CudaError(calls.INVALID_DEVICE if settings.devices else calls.NO_DEVICE)


@cache
def _error_name(status: int) -> ctypes.Array[ctypes.c_char]:
    """Cached, since the caller gets only its address."""
    return ctypes.create_string_buffer(f"CUDA_ERROR_{_DRIVER_ERRORS.get(status, status)}".encode())


@call
def cudaDriverGetVersion(out: Wide) -> None:
    put(out, c_int, 13990)


@call
def cudaGetLastError() -> None:
    """Errors are not sticky."""


@call
def cudaGetDeviceCount(out: Wide) -> None:
    put(out, c_int, settings.devices)
    _check(0)


@call
def cudaGetDevice(out: Wide) -> None:
    _check(0)
    put(out, c_int, current.device)


@call
def cudaSetDevice(device: int) -> None:
    _check(device)
    current.device = device
    records.contexts.setdefault(device, "cudaSetDevice")


@call
def cudaDeviceGetAttribute(out: Wide, attribute: int, device: int) -> None:
    _check(device)
    put(out, c_int, _attributes().get(attribute, Attribute(0)).value)


@call
def cudaGetDeviceProperties(out: Wide, device: int) -> None:
    _check(device)
    ctypes.memmove(out, _NAME.ljust(_PROPERTY_BYTES, b"\0"), _PROPERTY_BYTES)
    put(out + _TOTAL_MEMORY_AT, c_uint64, settings.memory)
    for value, place, kind in _attributes().values():
        if place:
            put(out + place, kind, value)


@call
def cudaDeviceGetPCIBusId(out: Wide, size: int, device: int) -> None:
    _check(device)
    (ctypes.c_char * size).from_address(out).value = f"0000:{device + 1:02X}:00.0".encode()


@call
def cudaDeviceCanAccessPeer(out: Wide, device: int, peer: int) -> None:
    put(out, c_int, 0)


@call
def cuCtxGetCurrent(out: Wide) -> None:
    put(out, c_uint64, 0 if current.bound is None else current.bound + 1)


@call
def cuCtxSetCurrent(context: Wide) -> None:
    current.bound = context - 1 if context else None


@call
def cuInit(flags: int) -> None:
    _check(0)


@call
def cuGetExportTable(out: Wide, name: Wide) -> None:
    """NVRTC asks for the driver's private calls, and does without them."""
    raise CudaError(calls.NOT_SUPPORTED)


@call
def cuDeviceGet(out: Wide, device: int) -> None:
    _check(device)
    put(out, c_int, device)


@call
def cuDevicePrimaryCtxRetain(out: Wide, device: int) -> None:
    _check(device)
    records.contexts.setdefault(device, "cuDevicePrimaryCtxRetain")
    put(out, c_uint64, device + 1)


@call
def cuCtxGetDevice(out: Wide) -> None:
    cudaGetDevice(out)


@call
def cuStreamGetCtx(stream: Wide, out: Wide) -> None:
    put(out, c_uint64, streams.stream_of(stream).device + 1)


@call
def cuGetErrorName(status: int, out: Wide) -> None:
    put(out, c_uint64, ctypes.addressof(_error_name(status)))


@call
def cuGetErrorString(status: int, out: Wide) -> None:
    cuGetErrorName(status, out)
