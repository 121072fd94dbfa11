"""Modules, their kernels, and launches."""

from __future__ import annotations

import ctypes
import math
import re
from ctypes import c_int, c_uint64
from dataclasses import dataclass

from cuda_standin import calls, engine, memory, ptx, records, streams
from cuda_standin.calls import INVALID_VALUE, CudaError, Wide, call, find, put
from cuda_standin.machine import MOST_BLOCK, MOST_GRID, SHARED_PER_BLOCK, current, settings
from cuda_standin.program import Program

_MOST_DYNAMIC_BYTES, _CARVEOUT = 8, 9  # CUfunction_attribute


@dataclass
class Kernel:
    program: Program
    device: int
    most_dynamic_bytes: int
    carveout: int = -1


class Module:
    def __init__(self, text: str) -> None:
        self.source, self.device = ptx.parse(text), current.device
        self.kernels: dict[str, int] = {}
        variables = [each for each in self.source.variables.values() if each.space != "shared"]
        self.addresses = {
            each.name: memory.allocate(each.size, self.device, poisoned=False) for each in variables
        }
        for each in variables:
            values = (self._initial(item) % 256**each.item_bytes for item in each.initial)
            data = b"".join(value.to_bytes(each.item_bytes, "little") for value in values)
            ctypes.memmove(self.addresses[each.name], data, len(data))

    def _initial(self, text: str) -> int:
        if (literal := ptx.number(text)) is not None:
            return literal
        match = re.fullmatch(r"(?:(0xFF0*)\()?(?:generic\()?([\w$]+)\)?(?:\+(\d+))?\)?", text)
        if not match:
            raise ptx.UnsupportedError(f"unsupported initial value `{text}`")
        address = self.addresses.get(match[2], 0) + int(match[3] or 0)  # a function has none
        return address >> 4 * (len(match[1]) - 4) if match[1] else address


_modules: dict[int, Module] = {}
_kernels: dict[int, Kernel] = {}


def _refusal(message: object) -> CudaError:
    records.faults.append(str(message))
    return CudaError(calls.INVALID_PTX)


@call
def cuModuleLoadData(out: Wide, image: Wide) -> None:
    text = ctypes.string_at(image)
    if b".version" not in text:
        raise _refusal("a module is machine code, and only PTX can run")
    try:
        _modules[handle := next(streams.handles)] = Module(text.decode())
    except ptx.UnsupportedError as error:
        raise _refusal(error) from error
    put(out, c_uint64, handle)


@call
def cuModuleUnload(module: Wide) -> None:
    unloaded = find(_modules, module)
    for address in unloaded.addresses.values():
        memory.release(address)
    for handle in _modules.pop(module).kernels.values():
        del _kernels[handle]


@call
def cuModuleGetGlobal(out: Wide, size: Wide, module: Wide, name: Wide) -> None:
    found, wanted = find(_modules, module), ctypes.string_at(name).decode()
    if wanted not in found.addresses:
        raise CudaError(calls.NOT_FOUND)
    for place, value in (
        (out, found.addresses[wanted]),
        (size, found.source.variables[wanted].size),
    ):
        if place:
            put(place, c_uint64, value)


@call
def cuModuleGetFunction(out: Wide, module: Wide, name: Wide) -> None:
    found, wanted = find(_modules, module), ctypes.string_at(name).decode()
    if wanted not in found.source.functions:
        raise CudaError(calls.NOT_FOUND)
    if wanted not in found.kernels:
        try:
            program = Program(found.source, wanted, found.addresses)
        except ptx.UnsupportedError as error:
            raise _refusal(f"{wanted}: {error}") from error
        if program.shared_bytes > SHARED_PER_BLOCK:
            raise _refusal(
                f"{wanted}: {program.shared_bytes} bytes of static shared memory are too many"
            )
        found.kernels[wanted] = handle = next(streams.handles)
        _kernels[handle] = Kernel(program, found.device, SHARED_PER_BLOCK - program.shared_bytes)
    put(out, c_uint64, found.kernels[wanted])


@call
def cuFuncGetAttribute(out: Wide, attribute: int, function: Wide) -> None:
    """Only ptxas knows the registers and the spills, so both are given as 0."""
    kernel, version = find(_kernels, function), 10 * settings.capability[0] + settings.capability[1]
    known = {0: kernel.program.most_threads, 1: kernel.program.shared_bytes, 5: version, 6: version}
    known |= {_MOST_DYNAMIC_BYTES: kernel.most_dynamic_bytes, _CARVEOUT: kernel.carveout}
    put(out, c_int, known.get(attribute, 0))


@call
def cuFuncSetAttribute(function: Wide, attribute: int, value: int) -> None:
    kernel = find(_kernels, function)
    if (
        attribute == _MOST_DYNAMIC_BYTES
        and 0 <= value <= settings.limits.opt_in_bytes - kernel.program.shared_bytes
    ):
        kernel.most_dynamic_bytes = value
    elif attribute == _CARVEOUT and -1 <= value <= 100:
        kernel.carveout = value
    else:
        raise CudaError(INVALID_VALUE)


def _resident_blocks(kernel: Kernel, threads: int, dynamic_bytes: int) -> int:
    """As threads and shared memory allow; registers may allow fewer."""
    if not 0 < threads <= kernel.program.most_threads or dynamic_bytes > kernel.most_dynamic_bytes:
        return 0
    limits = settings.limits
    shared = ptx.round_up(kernel.program.shared_bytes + dynamic_bytes + limits.reserved_bytes, 128)
    return min(
        limits.blocks,
        limits.threads // ptx.round_up(threads, 32),
        limits.shared_bytes // max(shared, 1),
    )


@call
def cuOccupancyMaxActiveBlocksPerMultiprocessor(
    out: Wide, function: Wide, threads: int, dynamic_bytes: Wide
) -> None:
    put(out, c_int, _resident_blocks(find(_kernels, function), threads, dynamic_bytes))


@call
def cuOccupancyMaxPotentialBlockSize(
    grid: Wide, block: Wide, function: Wide, callback: Wide, dynamic_bytes: Wide, limit: int
) -> None:
    kernel = find(_kernels, function)
    most = min(limit or 1024, kernel.program.most_threads)
    sizes = [most, *range(most // 32 * 32, 0, -32)]
    best = max(
        sizes, key=lambda threads: threads * _resident_blocks(kernel, threads, dynamic_bytes)
    )
    blocks = _resident_blocks(kernel, best, dynamic_bytes)
    put(grid, c_int, blocks * settings.processors)
    put(block, c_int, best if blocks else 0)


@call
def cuLaunchKernel(
    function: Wide,
    grid_x: int,
    grid_y: int,
    grid_z: int,
    block_x: int,
    block_y: int,
    block_z: int,
    dynamic_bytes: int,
    stream: Wide,
    arguments: Wide,
) -> None:
    kernel, grid, block = (
        find(_kernels, function),
        (grid_x, grid_y, grid_z),
        (block_x, block_y, block_z),
    )
    program = kernel.program
    if not kernel.device == current.device == streams.stream_of(stream).device:
        raise CudaError(calls.INVALID_HANDLE)
    fits = all(
        0 < size <= most for size, most in zip(grid + block, MOST_GRID + MOST_BLOCK, strict=True)
    )
    if (
        not fits
        or math.prod(block) > program.most_threads
        or not 0 <= dynamic_bytes <= kernel.most_dynamic_bytes
    ):
        raise CudaError(INVALID_VALUE)
    parameters = ctypes.create_string_buffer(program.parameter_bytes + 1)
    for index, (offset, size) in enumerate(program.parameters):
        ctypes.memmove(
            ctypes.byref(parameters, offset),
            c_uint64.from_address(arguments + 8 * index).value,
            size,
        )
    launch = engine.Launch(
        code=program.code,
        constants=program.constants,
        parameters=parameters,
        parameter_bytes=program.parameter_bytes,
        registers=program.registers,
        local_bytes=program.local_bytes,
        shared_bytes=program.shared_bytes + dynamic_bytes,
        dynamic_bytes=dynamic_bytes,
        grid=grid,
        block=block,
        lanes_apart=settings.apart,
        checks_races=settings.races,
    )
    streams.enqueue(stream, lambda: _run(kernel, launch))


def _run(kernel: Kernel, launch: engine.Launch) -> None:
    regions, program = memory.regions(kernel.device), kernel.program
    launch.regions, launch.region_count = regions, len(regions) // 2
    if status := engine.library().standin_launch(launch):
        streams.errors.append(status)
        records.faults.append(
            f"{program.name}: {launch.fault.decode()}, at `{program.texts[launch.fault_at]}`"
        )
    records.counts[program.name].update(dict(zip(engine.COUNTERS, launch.counts, strict=True)))
