"""Instructions through which threads work together."""

import numpy as np

import cuda_standin as standin
from cuda_standin.selftest.launching import WORDS, run, same

LANE, X = np.arange(32), WORDS[:32].astype(np.int64)


def mask(holds: np.ndarray) -> int:
    return int((holds << LANE).sum())


def test_collectives():
    low = LANE < 16
    cases = {
        "__shfl_sync(~0u, x, 11, 8)": X[LANE // 8 * 8 + 3],
        "__shfl_up_sync(~0u, x, 3, 16)": X[np.where(LANE % 16 < 3, LANE, LANE - 3)],
        "__shfl_down_sync(~0u, x, 5, 8)": X[np.where(LANE % 8 > 2, LANE, LANE + 5)],
        "__shfl_xor_sync(~0u, x, 21)": X[LANE ^ 21],
        "t < 16 ? __shfl_xor_sync(0xffff, x, 1) : 0": X[LANE ^ 1] * low,
        "__ballot_sync(~0u, x & 1)": mask(X & 1),
        "__ballot_sync(t < 16 ? 0xffff : 0xffff0000, x & 1)": np.where(
            low, mask(X & 1 & low), mask(X & 1 & ~low)
        ),
        "__any_sync(~0u, x == in[3]) + 2 * __any_sync(~0u, x == 0)": 1,
        "__all_sync(~0u, x != in[3]) + 2 * __all_sync(~0u, x != 0)": 2,
        "t % 3 ? 0 : __activemask()": np.where(LANE % 3, 0, mask(LANE % 3 == 0)),
        "__match_any_sync(~0u, x % 5)": [mask(mine == X % 5) for mine in X % 5],
        "__match_all_sync(~0u, in[0], &all) + 5 * all": 4,
        "__match_all_sync(~0u, x, &all) + 5 * all": 0,
        "__reduce_add_sync(~0u, x)": X.sum(),
        "__reduce_min_sync(~0u, int(x))": X.astype(np.int32).min(),
        "__reduce_max_sync(~0u, x)": X.max(),
        "__reduce_xor_sync(~0u, x)": np.bitwise_xor.reduce(X),
    }
    lines = [f"out[{32 * row} + t] = {text}; __syncwarp();" for row, text in enumerate(cases)]
    got = run("const u32 x = in[t]; int all;" + "\n".join(lines), 32 * len(cases)).reshape(-1, 32)
    for row, (text, expected) in zip(got, cases.items(), strict=True):
        same(row, np.broadcast_to(expected, 32).tolist(), text)


def test_barriers():
    body = """
        tile[t] = in[t];
        const int odd = __syncthreads_count(in[t] & 1), any = __syncthreads_or(t == 70), all = __syncthreads_and(t);
        if (t >= 32) asm volatile("bar.sync 1, 64;");
        out[t] = tile[95 - t] + odd + 1000 * any + 2000 * all;"""
    same(
        run(body, 96, block=(96,)),
        WORDS[95::-1].astype(np.int64) + int((WORDS[:96] & 1).sum()) + 1000,
    )


def test_atomics():
    body = """
        if (t < 16) tile[t] = t == 3 || t == 4 ? ~0u : 0;
        __syncthreads();
        const u32 x = in[t];
        atomicAdd(out, x), atomicOr(tile + 1, x & x >> 9 & 0xff00ff), atomicXor(tile + 2, x);
        atomicAnd(tile + 3, x | 0xff0), atomicMin(tile + 4, x), atomicMax((int*)tile + 5, int(x));
        atomicInc(tile + 6, 9), atomicDec(tile + 7, 9), atomicAdd(tile + 8, atomicExch(tile + 9, 5));
        for (u32 seen = 0, old; (old = atomicCAS(tile + 10, seen, seen + t)) != seen;) seen = old;
        __syncthreads();
        if (t && t < 11) out[t] = tile[t];"""
    x = WORDS[:64].astype(np.int64)
    bits = (
        np.bitwise_or.reduce(x & x >> 9 & 0xFF00FF),
        np.bitwise_xor.reduce(x),
        np.bitwise_and.reduce(x | 0xFF0),
    )
    expected = [
        x.sum(),
        *bits,
        x.min(),
        x.astype(np.int32).max(),
        64 % 10,
        -64 % 10,
        63 * 5,
        5,
        sum(range(64)),
    ]
    same(run(body, 11, block=(64,)), list(map(int, expected)))


def test_copies_arrive_with_their_wait():
    body = """
        volatile u32* mine = tile + 8 * t;
        const u32 to = __cvta_generic_to_shared(tile + 8 * t);
        mine[4] = 1;
        asm volatile("cp.async.cg.shared.global [%0], [%1], 16; cp.async.commit_group;" :: "r"(to), "l"(in + 4 * t));
        asm volatile("cp.async.ca.shared.global [%0+16], [%1+4], 4, 2; cp.async.commit_group;" :: "r"(to), "l"(in));
        asm volatile("cp.async.wait_group 1;");
        out[t] = mine[3], out[32 + t] = mine[4];
        asm volatile("cp.async.wait_all;");
        out[64 + t] = mine[4];"""
    same(run(body, 96), [*WORDS[3:128:4].tolist(), *[1] * 32, *[int(WORDS[1]) % 2**16] * 32])


def test_lanes_apart_show_a_missing_syncwarp():
    body = "volatile u32* v = tile; v[t] = t; %s out[t] = v[t ^ 1];"
    standin.settings.apart, before = True, standin.settings.apart
    try:
        same(run(body % "__syncwarp();"), LANE ^ 1)
        assert (run(body % "") != LANE ^ 1).any()
    finally:
        standin.settings.apart = before
