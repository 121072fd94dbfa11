"""Device and page-locked allocations, and copies between them."""

from __future__ import annotations

import ctypes
import mmap
import random
from ctypes import c_int, c_uint64
from dataclasses import dataclass
from typing import Any

from cuda_standin import calls, records, streams
from cuda_standin.calls import INVALID_VALUE, CudaError, Wide, call, put
from cuda_standin.machine import current, settings

HOST = -1  # in place of a device, for page-locked memory
_GAP_BYTES = 2**20  # so that a stray access does not land in the next allocation
_POISON, _MOST_POISONED_BYTES = 0xCD, 2**26
_NOISE, _MOST_NOISY_BYTES = random.Random(1), 2**20
_TO_DEVICE, _TO_HOST, _BETWEEN_DEVICES = 1, 2, 3


@dataclass
class Allocation:
    address: int
    size: int
    device: int
    pages: mmap.mmap | None = None


_allocations: dict[int, Allocation] = {}


def allocate(size: int, device: int, poisoned: bool = True) -> int:
    try:
        pages = mmap.mmap(-1, size + _GAP_BYTES, flags=mmap.MAP_PRIVATE)
    except (OSError, OverflowError) as error:
        raise CudaError(calls.OUT_OF_MEMORY) from error
    address = ctypes.addressof(ctypes.c_char.from_buffer(pages))
    ctypes.memset(address, _POISON, min(size, _MOST_POISONED_BYTES) if poisoned else 0)
    _allocations[address] = Allocation(address, size, device, pages)
    return address


def dirty_allocator(size: int) -> Any:
    """For `cupy.cuda.using_allocator`. The pool's memory may hold an earlier run's right answer."""
    import cupy

    pointer = cupy.get_default_memory_pool().malloc(size)
    address, noise = pointer.ptr, _NOISE.randbytes(min(size, _MOST_NOISY_BYTES))
    with calls.lock:
        stream = cupy.cuda.get_current_stream().ptr
        streams.enqueue(stream, lambda: ctypes.memmove(address, noise, len(noise)))
    return pointer


def release(address: int, status: int = INVALID_VALUE) -> None:
    """Waits for the devices that may be using the memory."""
    if address not in _allocations:
        if address:
            raise CudaError(status)
        return
    owner = _allocations[address].device
    for device in range(settings.devices) if owner == HOST else [owner]:
        streams.drain(device)
    del _allocations[address]


def used_bytes(device: int = 0) -> int:
    return sum(each.size for each in _allocations.values() if each.device == device)


def pinned_bytes() -> int:
    return used_bytes(HOST)


def regions(device: int) -> Any:
    """The sorted begins and ends of what a kernel on `device` may touch."""
    reachable = sorted(
        (at, at + each.size) for at, each in _allocations.items() if each.device in (device, HOST)
    )
    return (c_uint64 * (2 * len(reachable)))(*(end for region in reachable for end in region))


def _holding(address: int) -> Allocation | None:
    return next(
        (each for each in _allocations.values() if 0 <= address - each.address < each.size), None
    )


def _checked(address: int, size: int, must_be_known: bool) -> Allocation | None:
    found = _holding(address)
    if address + size > found.address + found.size if found else must_be_known:
        if must_be_known:  # a host range that was pinned in pieces is only refused, as on a card
            records.faults.append(f"out-of-bounds copy or fill of {size} bytes at {address:#x}")
        raise CudaError(INVALID_VALUE)
    return found


def _while_allocated(stream: int, action: Any, *allocations: Allocation | None) -> streams.Work:
    def run() -> None:
        if any(each and _allocations.get(each.address) is not each for each in allocations):
            records.faults.append("a queued copy or fill uses freed memory")
        else:
            action()

    return streams.enqueue(stream, run)


def _copy(
    target: int,
    target_pitch: int,
    source: int,
    source_pitch: int,
    width: int,
    rows: int,
    kind: int,
    stream: int | None,
) -> None:
    """Without a `stream`, the call is the synchronous one."""
    if not width or not rows:
        return
    if width > min(target_pitch, source_pitch):
        raise CudaError(INVALID_VALUE)
    span = (rows - 1) * source_pitch + width
    to = _checked(target, (rows - 1) * target_pitch + width, kind in (_TO_DEVICE, _BETWEEN_DEVICES))
    origin = _checked(source, span, kind in (_TO_HOST, _BETWEEN_DEVICES))
    staged = (
        None
        if origin
        else (ctypes.c_char * span).from_buffer_copy((ctypes.c_char * span).from_address(source))
    )

    def move() -> None:
        start = source if staged is None else ctypes.addressof(staged)
        for row in range(rows):
            ctypes.memmove(target + row * target_pitch, start + row * source_pitch, width)

    work = _while_allocated(stream or 0, move, to, origin)
    stays_on_devices = to and origin and HOST not in (to.device, origin.device)
    if not to or (stream is None and not stays_on_devices):
        streams.wait_for(work)


@call
def cudaMemGetInfo(free: Wide, total: Wide) -> None:
    put(free, c_uint64, max(settings.memory - used_bytes(current.device), 0))
    put(total, c_uint64, settings.memory)


@call
def cudaMalloc(out: Wide, size: Wide) -> None:
    if used_bytes(current.device) + size > settings.memory:
        raise CudaError(calls.OUT_OF_MEMORY)
    put(out, c_uint64, allocate(size, current.device) if size else 0)


@call
def cudaFree(address: Wide) -> None:
    release(address)


@call
def cudaHostAlloc(out: Wide, size: Wide, flags: int) -> None:
    put(out, c_uint64, allocate(size, HOST))


@call
def cudaFreeHost(address: Wide) -> None:
    release(address)


@call
def cudaHostRegister(address: Wide, size: Wide, flags: int) -> None:
    if not address or not size:
        raise CudaError(INVALID_VALUE)
    if any(at < address + size and address < at + each.size for at, each in _allocations.items()):
        raise CudaError(calls.ALREADY_REGISTERED)
    _allocations[address] = Allocation(address, size, HOST)


@call
def cudaHostUnregister(address: Wide) -> None:
    release(address, calls.NOT_REGISTERED)


@call
def cudaPointerGetAttributes(out: Wide, address: Wide) -> None:
    found = _holding(address)
    on_device = bool(found and found.device != HOST)
    put(out, c_int, bool(found) + on_device)  # cudaMemoryType
    put(out + 4, c_int, -2 if not found else max(found.device, 0))
    put(out + 8, c_uint64, address if found else 0)
    put(out + 16, c_uint64, 0 if on_device else address)


@call
def cudaMemcpy(target: Wide, source: Wide, size: Wide, kind: int) -> None:
    _copy(target, size, source, size, size, 1, kind, None)


@call
def cudaMemcpyAsync(target: Wide, source: Wide, size: Wide, kind: int, stream: Wide) -> None:
    _copy(target, size, source, size, size, 1, kind, stream)


@call
def cudaMemcpyPeer(
    target: Wide, target_device: int, source: Wide, source_device: int, size: Wide
) -> None:
    _copy(target, size, source, size, size, 1, _BETWEEN_DEVICES, None)


@call
def cudaMemcpyPeerAsync(
    target: Wide, to_device: int, source: Wide, from_device: int, size: Wide, stream: Wide
) -> None:
    _copy(target, size, source, size, size, 1, _BETWEEN_DEVICES, stream)


@call
def cudaMemcpy2D(
    target: Wide, to_pitch: Wide, source: Wide, pitch: Wide, width: Wide, rows: Wide, kind: int
) -> None:
    _copy(target, to_pitch, source, pitch, width, rows, kind, None)


@call
def cudaMemcpy2DAsync(
    target: Wide,
    target_pitch: Wide,
    source: Wide,
    pitch: Wide,
    width: Wide,
    rows: Wide,
    kind: int,
    stream: Wide,
) -> None:
    _copy(target, target_pitch, source, pitch, width, rows, kind, stream)


@call
def cudaMemset(target: Wide, value: int, size: Wide) -> None:
    cudaMemsetAsync(target, value, size, Wide(0))


@call
def cudaMemsetAsync(target: Wide, value: int, size: Wide, stream: Wide) -> None:
    if size:
        _while_allocated(
            stream, lambda: ctypes.memset(target, value, size), _checked(target, size, True)
        )
