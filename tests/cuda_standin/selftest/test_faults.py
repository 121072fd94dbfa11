"""Planted faults, which must be caught and named."""

import numpy as np
import pytest

import cuda_standin as standin
from cuda_standin.selftest.launching import cp, run

PLANTED = {
    "out[t] = *(const u32*)((const char*)in + 2);": "misaligned global",
    "*(uint4*)out = *(uint4*)(tile + 2 * t);": "misaligned shared",
    "tile[993 + t] = 1;": "out-of-bounds shared",
    "out[t] = tile[int(t) - 1];": "out-of-bounds shared",
    "out[t] = in[t + (1 << 17)];": "out-of-bounds global",
    "atomicAdd((u32*)u64(4 * t), 1);": "out-of-bounds g",
    "volatile u32 mine[4]; mine[t] = 1; out[t] = mine[0];": "out-of-bounds local",
    "if (t == 5) return; out[t] = __shfl_sync(~0u, t, 0);": "shuffle with an exited lane",
    "if (t < 16) out[t] = __shfl_sync(0xffff, t, 20);": "takes no part",
    "out[t] = __ballot_sync(0xfffe, t);": "missing from its own mask",
    "if (t < 16) __syncwarp(); else __syncthreads();": "never arrives",
    "if (t < 32) __syncthreads(); out[t] = 1;": "divergent barrier",
    'if (t < 32) asm volatile("bar.sync 0;"); else asm volatile("barrier.sync 0;");': "divergent barrier",
    "assert(t != 7);": "failed assertion t != 7",
    'asm volatile("vabsdiff4.u32.u32.u32 %0, %1, %1, %1;" : "=r"(out[t]) : "r"(t));': "instruction `vabsdiff4.u32",
    'asm volatile("add.sat.s32 %0, %1, %1;" : "=r"(out[t]) : "r"(t));': "instruction `add.sat.s32",
    "out[t] = clock();": "%clock",
}


RACES = {
    "tile[t] = in[t]; %s out[t] = tile[t ^ 1];": "__syncwarp();",
    "tile[t] = in[t]; %s out[t] = tile[t ^ 32];": "__syncthreads();",
    "volatile u32* v = tile; out[t] = v[t ^ 32]; %s v[t] = in[t];": "__syncthreads();",
    "if (t == 0) out[0] = 1; %s if (t == 40) out[0] = 2;": "__syncthreads();",
    "atomicAdd(tile, 1); %s out[t] = *(volatile u32*)tile;": "__syncthreads();",
}


def assert_caught(words, body, **options):
    with pytest.raises(RuntimeError):
        run(body, 64, block=(64,), **options)
    assert words in standin.faults.pop()


@pytest.mark.parametrize("body", PLANTED, ids=PLANTED.values())
def test_planted_faults(body):
    assert_caught(PLANTED[body], body)


def test_bounds_are_exact_without_the_pool(exact_bounds):
    assert_caught("out-of-bounds global", "out[t + 1] = 1;")


@pytest.mark.parametrize("body", RACES)
def test_a_race_is_caught_until_a_barrier_ends_it(body):
    standin.settings.races = True
    assert_caught("race", body % "")
    run(body % RACES[body], 64, block=(64,))


def test_a_warps_barrier_does_not_order_other_warps_or_blocks():
    standin.settings.races = True
    assert_caught("race", "tile[t] = in[t]; __syncwarp(); out[t] = tile[t ^ 32];")
    assert_caught("race", "__syncthreads(); out[t] = blockIdx.x + 1; __syncthreads();", grid=(2,))


def test_memory_starts_as_noise():
    assert len(set(run("out[t] = tile[t];").tolist())) == 32
    cp.zeros(100, np.uint32)  # goes back to the pool
    assert len(set(cp.empty(100, np.uint32).get().tolist())) == 100
