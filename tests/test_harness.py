"""Planted faults: the harness must catch each thing that it claims to."""

import numpy as np
import pytest
from harness import HarnessError, build, cupy, cupyx
from harness.machine import ORDERS
from helpers import run_python

FAULTS = r"""
extern "C" __global__ void __launch_bounds__(64) fill(int* out, int value) {
  out[threadIdx.x] = value;
}
extern "C" __global__ void exchange(unsigned* out) {
  const unsigned lane = threadIdx.x;
  out[lane] = __shfl_up_sync(~0u, lane, 1, 8) + 100 * __shfl_xor_sync(~0u, lane, 3, 8) +
              10000 * __shfl_sync(~0u, lane, 2, 8);
  out[32] = __ballot_sync(~0u, lane % 2);
}
extern "C" __global__ void lane_leaves(unsigned* out) {
  if (threadIdx.x != 5) out[0] = __ballot_sync(~0u, 1);
}
extern "C" __global__ void lanes_diverge(unsigned* out) {
  if (threadIdx.x < 16) out[0] = __shfl_sync(~0u, 1, 0, 32);
  else out[1] = __shfl_sync(~0u, 1, 0, 32);
}
extern "C" __global__ void thread_skips_barrier(unsigned*) {
  if (threadIdx.x > 0) __syncthreads();
}
extern "C" __global__ void too_much_shared(unsigned* out) {
  __shared__ unsigned words[12289];
  out[0] = words[0];
}
extern "C" __global__ void reads_fresh_shared(unsigned* out) {
  __shared__ unsigned word;
  out[blockIdx.x] = word;
  word = 0;
}
extern "C" __global__ void race(unsigned* out, int writer, int reader) {
  __shared__ unsigned word;
  if (int(threadIdx.x) == writer) word = 1;
  if (int(threadIdx.x) == reader) out[0] = word;
}
extern "C" __global__ void load(unsigned char* data, int offset) {
  data[0] = *reinterpret_cast<unsigned*>(data + offset);
}
extern "C" __global__ void shared_overrun(unsigned char* data, int offset) {
  __shared__ unsigned char bytes[8];
  unsigned char* volatile pointer = bytes;
  data[0] = pointer[offset];
}
"""
POISON = 0xCDCDCDCD


def kernel(name):
    return cupy.RawModule(code=FAULTS).get_function(name)


def run(name, *scalars, blocks=1, threads=32):
    out = cupy.zeros(64, np.uint32)
    kernel(name)((blocks,), (threads,), (out, *scalars))
    return out.get().tolist()


def test_shuffles_and_ballots_follow_cuda(machine):
    up = [lane - (lane % 8 > 0) for lane in range(32)]
    expected = [up[lane] + 100 * (lane ^ 3) + 10000 * (lane // 8 * 8 + 2) for lane in range(32)]
    assert run("exchange")[:33] == [*expected, 0xAAAAAAAA]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lane_leaves", "missing lane"),
        ("lanes_diverge", "missing lane"),
        ("thread_skips_barrier", "missing thread"),
        ("too_much_shared", "48 KiB"),
    ],
)
def test_broken_kernels_are_caught(machine, name, message):
    with pytest.raises(HarnessError, match=message):
        run(name)


def test_wrong_arguments_are_caught(machine):
    out, seven = cupy.empty(64, np.int32), np.int32(7)
    with cupy.cuda.Device(1):
        elsewhere = cupy.empty(64, np.int32)
    for arguments, message in [
        ((out, 7), "scalar int32"),
        ((out, np.float32(7)), "scalar int32"),
        ((out, np.uint32(7)), "scalar int32"),
        ((out,), "takes 2"),
        ((np.zeros(64, np.int32), seven), "device array"),
        ((cupy.empty(64, np.uint8), seven), "point to int32"),
        ((out[::2], seven), "strided"),
        ((elsewhere, seven), "another device"),
    ]:
        with pytest.raises(HarnessError, match=message):
            kernel("fill")((1,), (32,), arguments)


@pytest.mark.parametrize(("blocks", "threads"), [(0, 32), (2**31, 32), (1, 0), (1, 65), (1, 1025)])
def test_launches_past_the_limits_are_caught(machine, blocks, threads):
    with pytest.raises(HarnessError, match="limits"):
        kernel("fill")((blocks,), (threads,), (cupy.empty(2000, np.int32), np.int32(7)))


def test_includes_are_refused(machine):
    with pytest.raises(build.CompileError, match="NVRTC"):
        cupy.RawModule(code="#include <cstdint>\n").get_function("any")


def test_fresh_memory_is_poisoned(machine):
    assert cupy.empty(2, np.uint32).get().tolist() == [POISON] * 2
    assert run("reads_fresh_shared", blocks=3, threads=1)[:3] == [POISON] * 3


@pytest.mark.parametrize(("writer", "reader"), [(0, 1), (1, 0), (0, 32), (32, 0)])
def test_some_order_exposes_a_missing_barrier(machine, writer, reader):
    seen = set()
    for machine.order in ORDERS:
        seen.add(run("race", np.int32(writer), np.int32(reader), threads=64)[0])
    assert seen == {1, POISON}


def test_nothing_happens_until_something_waits(machine):
    stream, other = cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)
    out, host = cupy.empty(32, np.int32), cupyx.empty_pinned(32, np.int32)
    with stream:
        kernel("fill")((1,), (32,), (out, np.int32(7)))
        out.get(out=host, blocking=False)
    with other:
        assert out.get()[0] != 7
    assert host[0] != 7
    stream.synchronize()
    assert host.tolist() == [7] * 32

    with stream:
        out.set(host)
        host[:] = 8  # too early: the copy has not happened
        assert out.get()[0] == 8


@pytest.mark.parametrize(
    ("name", "offset", "report"),
    [
        ("load", 4, ""),
        ("load", 1, "misaligned"),
        ("load", 8, "heap-buffer-overflow"),
        ("shared_overrun", 8, "global-buffer-overflow"),
    ],
)
def test_the_sanitizers_are_live(name, offset, report):
    program = f"""
import numpy as np
from harness import cupy
data = cupy.zeros(8, np.uint8)
cupy.RawModule(code={FAULTS!r}).get_function({name!r})((1,), (1,), (data, np.int32({offset})))
data.get()
"""
    done = run_python(program, env=build.sanitizer_environment())
    assert (done.returncode != 0) == bool(report), done.stderr
    assert report in done.stderr


def test_the_harness_does_not_pass_for_a_gpu(machine):
    assert b"not a GPU" in cupy.cuda.runtime.getDeviceProperties(0)["name"]
