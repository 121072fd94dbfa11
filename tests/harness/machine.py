"""Devices, streams and events. Queued work runs only when something waits for it."""

import ctypes
import weakref
from collections import deque

import numpy as np

from harness import build

ORDERS = ("forward", "backward", "shuffled")
NAME = b"host test harness (not a GPU)"


class HarnessError(AssertionError):
    """Misuse that real CUDA would punish, often silently."""


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA status {status}")
        self.status = status


class Machine:
    """The settings that tests change, and the record that they inspect."""

    def __init__(self):
        self.used = 0
        self.reset()

    def reset(self):
        self.devices, self.current, self.processors = 2, 0, 2
        self.order = "shuffled"
        self.driver_status = 0
        self.capacity = self.reported_free = 2**32
        self.pinned_limit = 2**32
        self.edit_source = lambda source: source
        self.log = []  # (what, stream, detail), in the order of issue
        self.stream_stacks = {}

    def count(self, what):
        return sum(entry[0] == what for entry in self.log)

    def launches(self, name):
        return [stream for what, stream, detail in self.log if (what, detail) == ("launch", name)]


machine = Machine()


class Allocation:
    """Counts against the device while an array refers to it, as in a stream-ordered pool."""

    def __init__(self, size):
        if machine.used + size > machine.capacity:
            machine.log.append(("out of memory", None, size))
            raise OutOfMemoryError(f"cannot allocate {size} bytes")
        machine.used += size
        self.device = machine.current
        weakref.finalize(self, _give_back, size)


def _give_back(size):
    machine.used -= size


def poisoned_bytes(size):
    address = build.runtime().harness_allocate(max(size, 1))
    block = (ctypes.c_uint8 * size).from_address(address)
    weakref.finalize(block, build.runtime().harness_free, address).atexit = False
    return np.frombuffer(block, np.uint8)


class Device:
    def __init__(self, device=None):
        self.id = machine.current if device is None else device
        self._previous = []

    @property
    def attributes(self):
        return {"MultiProcessorCount": machine.processors}

    def __enter__(self):
        if not 0 <= self.id < machine.devices:
            raise CUDARuntimeError(101)
        self._previous.append(machine.current)
        machine.current = self.id
        return self

    def __exit__(self, *_):
        machine.current = self._previous.pop()


class Stream:
    def __init__(self, non_blocking=False):
        self.device_id = machine.current
        self._queue = deque()
        self._issued = self._finished = 0

    def __enter__(self):
        if self.device_id != machine.current:
            raise HarnessError("the stream belongs to another device")
        _stream_stack().append(self)
        return self

    def __exit__(self, *_):
        _stream_stack().pop()

    def synchronize(self):
        machine.log.append(("wait", self, None))
        self._run_until(self._issued)

    def _enqueue(self, what, action, detail=None):
        machine.log.append((what, self, detail))
        self._queue.append(action)
        self._issued += 1

    def _run_until(self, position):
        while self._finished < position:
            self._finished += 1
            self._queue.popleft()()


def _stream_stack():
    if machine.current not in machine.stream_stacks:
        machine.stream_stacks[machine.current] = [Stream()]
    return machine.stream_stacks[machine.current]


def get_current_stream():
    return _stream_stack()[-1]


class Event:
    def __init__(self, disable_timing=False):
        self._timed = not disable_timing

    def record(self):
        self._stream = get_current_stream()
        self._position = self._stream._issued

    def synchronize(self):
        self._stream._run_until(self._position)


def get_elapsed_time(start_event, end_event):
    """Not a time: the number of operations between the events, so no figure can pass for one."""
    if not (start_event._timed and end_event._timed):
        raise HarnessError("the events carry no times")
    if end_event._stream._finished < end_event._position:
        raise HarnessError("the event has not completed")
    return float(end_event._position - start_event._position + 1)


def getDeviceCount():
    if machine.driver_status:
        raise CUDARuntimeError(machine.driver_status)
    return machine.devices


def getDevice():
    return machine.current


def getDeviceProperties(device):
    return {"name": NAME, "major": 0, "minor": 0, "totalGlobalMem": machine.capacity}


def memGetInfo():
    return machine.reported_free, machine.capacity


def driverGetVersion():
    return 0


def runtimeGetVersion():
    return 0
