"""Streams and events. Work runs at once or, if lazy, when something depends on it."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_float, c_int, c_uint64
from dataclasses import dataclass

from cuda_standin.calls import INVALID_HANDLE, NOT_READY, CudaError, Wide, call, find, put
from cuda_standin.machine import current, settings

_PER_THREAD, _NON_BLOCKING, _NO_TIMING = 2, 1, 2
_POLLS_BEFORE_DONE = 100  # a query need not see work finish, but a polling loop must end


@dataclass(eq=False)
class Work:
    action: Callable[[], object] | None  # None once it has run
    after: list[Work]
    polls: int = 0
    ended: float = 0


@dataclass(eq=False)
class Stream:
    device: int
    flags: int = 0
    priority: int = 0
    last: Work | None = None


@dataclass
class Event:
    flags: int
    recorded: Work | None = None


handles = itertools.count(0x1000)
errors: list[int] = []  # of kernels; the next call that waits reports them
_streams: dict[int, Stream] = {}
_defaults: dict[tuple[int, int], Stream] = {}  # by device and thread, or 0 for the legacy stream
_destroyed: list[Stream] = []  # with work still queued
_events: dict[int, Event] = {}


def stream_of(handle: int) -> Stream:
    if handle > _PER_THREAD:
        return find(_streams, handle)
    key = current.device, threading.get_ident() if handle == _PER_THREAD else 0
    return _defaults.setdefault(key, Stream(current.device))


def enqueue(
    handle: int, action: Callable[[], object] = lambda: None, after: Work | None = None
) -> Work:
    """The legacy stream and the blocking streams of a device wait for each other."""
    stream = stream_of(handle)
    legacy = _defaults.setdefault((stream.device, 0), Stream(stream.device))
    if stream is legacy:
        earlier = [other for other in _streams_on(stream.device) if not other.flags & _NON_BLOCKING]
    else:
        earlier = [stream] if stream.flags & _NON_BLOCKING else [stream, legacy]
    stream.last = Work(
        action, [work for work in (after, *(each.last for each in earlier)) if work and work.action]
    )
    if not settings.lazy:
        _run(stream.last)
    return stream.last


def wait_for(work: Work | None) -> None:
    _run(work)
    if errors:
        status = errors[0]
        errors.clear()
        raise CudaError(status)


def drain(device: int) -> None:
    """Run all of its work, the newest streams first."""
    for stream in reversed(_streams_on(device)):
        _run(stream.last)


def queued_work() -> int:
    """Count the streams that have work left, which may still touch the host's memory."""
    streams = (stream for device in range(settings.devices) for stream in _streams_on(device))
    return sum(bool(stream.last and stream.last.action) for stream in streams)


def _streams_on(device: int) -> list[Stream]:
    _destroyed[:] = [stream for stream in _destroyed if stream.last and stream.last.action]
    return [
        stream
        for stream in (*_defaults.values(), *_destroyed, *_streams.values())
        if stream.device == device
    ]


def _run(goal: Work | None) -> None:
    stack = [goal] if goal else []
    while stack:
        work = stack[-1]
        if work.after:
            stack.append(work.after.pop())
        elif action := stack.pop().action:
            work.action = None
            action()
            work.ended = time.perf_counter()


def _poll(work: Work | None) -> None:
    if work and work.action:
        work.polls += 1
        if work.polls < _POLLS_BEFORE_DONE:
            raise CudaError(NOT_READY)
    _run(work)


@call
def cudaDeviceSynchronize() -> None:
    drain(current.device)
    wait_for(None)


@call
def cudaStreamCreate(out: Wide) -> None:
    cudaStreamCreateWithPriority(out, 0, 0)


@call
def cudaStreamCreateWithFlags(out: Wide, flags: int) -> None:
    cudaStreamCreateWithPriority(out, flags, 0)


@call
def cudaStreamCreateWithPriority(out: Wide, flags: int, priority: int) -> None:
    _streams[handle := next(handles)] = Stream(current.device, flags, priority)
    put(out, c_uint64, handle)


@call
def cudaStreamDestroy(stream: Wide) -> None:
    _destroyed.append(find(_streams, stream))
    del _streams[stream]


@call
def cudaStreamGetFlags(stream: Wide, out: Wide) -> None:
    put(out, c_int, stream_of(stream).flags)


@call
def cudaStreamGetPriority(stream: Wide, out: Wide) -> None:
    put(out, c_int, stream_of(stream).priority)


@call
def cudaStreamIsCapturing(stream: Wide, out: Wide) -> None:
    put(out, c_int, 0)


@call
def cudaStreamSynchronize(stream: Wide) -> None:
    wait_for(enqueue(stream))


@call
def cudaStreamQuery(stream: Wide) -> None:
    _poll(stream_of(stream).last)


@call
def cudaStreamWaitEvent(stream: Wide, event: Wide, flags: int) -> None:
    enqueue(stream, after=find(_events, event).recorded)


@call
def cudaLaunchHostFunc(stream: Wide, function: Wide, data: Wide) -> None:
    enqueue(stream, lambda: CFUNCTYPE(None, c_uint64)(function)(data))


@call
def cudaStreamAddCallback(stream: Wide, function: Wide, data: Wide, flags: int) -> None:
    enqueue(stream, lambda: CFUNCTYPE(None, c_uint64, c_int, c_uint64)(function)(stream, 0, data))


@call
def cudaEventCreate(out: Wide) -> None:
    cudaEventCreateWithFlags(out, 0)


@call
def cudaEventCreateWithFlags(out: Wide, flags: int) -> None:
    _events[handle := next(handles)] = Event(flags)
    put(out, c_uint64, handle)


@call
def cudaEventDestroy(event: Wide) -> None:
    _events.pop(event, None)


@call
def cudaEventRecord(event: Wide, stream: Wide) -> None:
    find(_events, event).recorded = enqueue(stream)


@call
def cudaEventSynchronize(event: Wide) -> None:
    wait_for(find(_events, event).recorded)


@call
def cudaEventQuery(event: Wide) -> None:
    _poll(find(_events, event).recorded)


@call
def cudaEventElapsedTime(out: Wide, start: Wide, end: Wide) -> None:
    """The host's time, which says nothing about a card's."""
    first, last = find(_events, start), find(_events, end)
    if (first.flags | last.flags) & _NO_TIMING or not first.recorded or not last.recorded:
        raise CudaError(INVALID_HANDLE)
    if first.recorded.action or last.recorded.action:
        raise CudaError(NOT_READY)
    put(out, c_float, 1000 * (last.recorded.ended - first.recorded.ended))
