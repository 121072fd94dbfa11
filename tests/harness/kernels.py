"""RawModule and RawKernel, with all the checks that CuPy leaves out."""

import ctypes
import math

import numpy as np

from harness import build
from harness.arrays import ndarray
from harness.machine import ORDERS, HarnessError, get_current_stream, machine

MAX_BLOCKS = 2**31 - 1
MAX_THREADS = 1024


class RawModule:
    def __init__(self, code, options=()):
        self._source = machine.edit_source(code)
        machine.log.append(("module", None, machine.current))

    def get_function(self, name):
        return RawKernel(build.load(self._source), name)


class RawKernel:
    def __init__(self, library, name):
        self._name, self._entry = name, getattr(library, f"{name}_entry")
        text = ctypes.create_string_buffer(256)
        self._most_threads = getattr(library, f"{name}_describe")(text)
        codes = text.value.decode()
        self._parameters = [
            (codes[at] == "*", np.dtype(codes[at + 1 : at + 3])) for at in range(0, len(codes), 3)
        ]

    def __call__(self, grid, block, args):
        if not all(isinstance(part, tuple) for part in (grid, block, args)):
            raise HarnessError("grid, block and args must be tuples")
        blocks, threads = math.prod(grid), math.prod(block)
        if len(grid) != 1 or not 1 <= blocks <= MAX_BLOCKS:
            raise HarnessError(f"a grid of {grid} is past CUDA's limits")
        if len(block) != 1 or not 1 <= threads <= min(MAX_THREADS, self._most_threads):
            raise HarnessError(f"a block of {block} is past CUDA's limits or the launch bounds")
        if len(args) != len(self._parameters):
            raise HarnessError(f"{self._name} takes {len(self._parameters)} arguments")
        values = [self._pack(number, value) for number, value in enumerate(args)]
        memory = [value._values for value in args if isinstance(value, ndarray)]
        order = ORDERS.index(machine.order)

        def run(_keep_alive=memory):
            pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
            error = build.runtime().harness_launch(self._entry, pointers, blocks, threads, order)
            if error:
                raise HarnessError(f"{self._name}: {error.decode()}")

        get_current_stream()._enqueue("launch", run, self._name)

    def _pack(self, number, value):
        is_pointer, dtype = self._parameters[number]
        what = f"argument {number} of {self._name}"
        if not is_pointer:
            # As in CuPy, a Python int is 64 bits wide.
            if isinstance(value, ndarray) or np.asarray(value).dtype != dtype or np.ndim(value):
                raise HarnessError(f"{what} must be a scalar {dtype}, not {type(value).__name__}")
            return np.array(value)
        if not isinstance(value, ndarray):
            raise HarnessError(f"{what} must be a device array, not {type(value).__name__}")
        if value.dtype != dtype:
            raise HarnessError(f"{what} must point to {dtype}, not {value.dtype}")
        if not value._values.flags.c_contiguous:
            raise HarnessError(f"{what} is strided, which a kernel cannot know")
        if value.device.id != machine.current:
            raise HarnessError(f"{what} is on another device")
        return np.array(value._values.ctypes.data, np.uint64)
