"""Limits, streams, copies and injected failures, as CuPy sees them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import cuda_standin as standin
from cuda_standin.selftest.launching import WORDS, cp, kernel

KB = 1024
driver, runtime = cp.cuda.driver, cp.cuda.runtime


def status_of(action: Callable[[], object]) -> int:
    try:
        action()
    except (runtime.CUDARuntimeError, driver.CUDADriverError) as error:
        return int(error.status)
    return 0


def test_shared_memory_limits():
    probe, out = kernel("tile[t] = t;"), cp.zeros(1)

    def launch(size: int, threads: int = 32) -> int:
        return status_of(lambda: probe((1,), (threads,), (out, out), shared_mem=size))

    def opt_in(size: int) -> int:
        return status_of(lambda: setattr(probe, "max_dynamic_shared_size_bytes", size))

    assert (launch(48 * KB), launch(48 * KB + 1), launch(8 * KB, 1025)) == (0, 1, 1)
    assert (opt_in(163 * KB + 1), opt_in(163 * KB), launch(163 * KB), launch(163 * KB + 1)) == (
        1,
        0,
        0,
        1,
    )
    for threads, size, blocks in ((32, 0, 32), (256, 0, 8), (256, 81 * KB, 2), (256, 82 * KB, 1)):
        assert (
            driver.occupancyMaxActiveBlocksPerMultiprocessor(probe.kernel.ptr, threads, size)
            == blocks
        )
    assert driver.occupancyMaxPotentialBlockSize(probe.kernel.ptr, 0, 0) == (4, 1024)


def test_lazy_streams():
    before, standin.settings.lazy = standin.settings.lazy, True
    try:
        order: list[str] = []
        first, second, blocking = (
            cp.cuda.Stream(non_blocking=flag) for flag in (True, True, False)
        )
        first.launch_host_func(order.append, "before the event")
        second.wait_event(first.record())
        first.launch_host_func(order.append, "after the event")
        blocking.launch_host_func(order.append, "blocking")
        assert not order
        assert not first.done
        second.synchronize()
        cp.cuda.Stream.null.synchronize()
        assert order == ["before the event", "blocking"]
        pinned_zeros = np.frombuffer(cp.cuda.alloc_pinned_memory(16), np.int32, 4)
        pinned_zeros[:] = 0
        pinned, device = pinned_zeros, cp.empty(4, np.int32)
        cp.cuda.Stream.null.synchronize()  # so that the noise comes first
        device.set(pinned, first)
        pinned[:] = 7  # too early
        first.synchronize()
        assert device.get().tolist() == [7] * 4
    finally:
        standin.settings.lazy = before


def test_registered_memory_and_2d_copies():
    host, device = WORDS.reshape(64, 64).copy(), cp.zeros((64, 5), np.uint32)
    runtime.hostRegister(host.ctypes.data, host.nbytes, 0)
    assert runtime.pointerGetAttributes(host.ctypes.data).type == runtime.memoryTypeHost
    assert status_of(lambda: runtime.hostRegister(host.ctypes.data + 8, 8, 0)) == 712
    runtime.memcpy2DAsync(
        device.data.ptr, 20, host.ctypes.data, 256, 12, 64, runtime.memcpyHostToDevice, 0
    )
    np.testing.assert_array_equal(device.get(), np.pad(host[:, :3], ((0, 0), (0, 2))))
    runtime.hostUnregister(host.ctypes.data)


def test_settings_and_failures():
    settings, before = standin.settings, replace(standin.settings)
    try:
        settings.memory, settings.processors, settings.capability = 2**20, 7, (8, 6)
        with cp.cuda.Device(1):
            properties = runtime.getDeviceProperties(1)
            assert (properties["minor"], properties["multiProcessorCount"]) == (6, 7)
            assert properties["sharedMemPerBlockOptin"] == 99 * KB
            assert status_of(lambda: runtime.malloc(2**20 + 1)) == 2
        with standin.failing("cudaSetDevice", 46, when=lambda device: device == 1):
            assert [status_of(cp.cuda.Device(number).use) for number in (1, 4, 0)] == [46, 101, 0]
        assert ("cudaSetDevice", (1,), 0, 46) in standin.log
    finally:
        for name in ("memory", "processors", "capability"):
            setattr(settings, name, getattr(before, name))
