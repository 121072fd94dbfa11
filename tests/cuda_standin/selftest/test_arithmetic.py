"""Instructions of one lane, against NumPy arrays of Python integers."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from cuda_standin.selftest.launching import WORDS, cp, run, same

EDGES = (0, 1, 8, 31, 32, 33, 2**23, 2**31, 2**32 - 1)


def signed(x: int, bits: int = 32) -> int:
    return (x + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def bits_of(each: Callable[[int], int]) -> int:
    return sum((each(bit) & 1) << bit for bit in range(32))


def permute(a: int, b: int, c: int) -> int:
    chosen = [
        ((a.to_bytes(4, "little") + b.to_bytes(4, "little"))[c >> 4 * i & 7], c >> 4 * i & 8)
        for i in range(4)
    ]
    return int.from_bytes(
        bytes(255 * (byte > 127) if sign else byte for byte, sign in chosen), "little"
    )


def extract(a: int, at: int, size: int, is_signed: bool) -> int:
    sign = a >> min(at + size - 1, 31) if is_signed and size else 0
    return bits_of(lambda i: a >> at + i if i < size and at + i < 32 else sign)


# d is the result, a, b and c are the inputs, p and q are predicates, and w has 64 bits.
CASES: dict[str, Callable[[int, int, int], int]] = {
    "lop3.b32 d, a, b, c, 0xca": lambda a, b, c: a & b | ~a & c,
    "lop3.b32 d, a, b, c, 0x1e": lambda a, b, c: a ^ (b | c),
    "prmt.b32 d, a, b, c": permute,
    "shf.l.wrap.b32 d, a, b, c": lambda a, b, c: (b << 32 | a) << c % 32 >> 32,
    "shf.r.wrap.b32 d, a, b, c": lambda a, b, c: (b << 32 | a) >> c % 32,
    "shf.l.clamp.b32 d, a, b, c": lambda a, b, c: (b << 32 | a) << min(c, 32) >> 32,
    "shf.r.clamp.b32 d, a, b, c": lambda a, b, c: (b << 32 | a) >> min(c, 32),
    "shl.b32 d, a, b": lambda a, b, c: a << min(b, 32),
    "shr.s32 d, a, b": lambda a, b, c: signed(a) >> min(b, 32),
    "shr.b32 d, a, b": lambda a, b, c: a >> min(b, 32),
    "bfe.u32 d, a, b, c": lambda a, b, c: extract(a, b % 256, c % 256, False),
    "bfe.s32 d, a, b, c": lambda a, b, c: extract(a, b % 256, c % 256, True),
    "bfi.b32 d, a, b, c, 9": lambda a, b, c: bits_of(
        lambda i: a >> i - c % 256 if 0 <= i - c % 256 < 9 else b >> i
    ),
    "bfind.s32 d, a": lambda a, b, c: max(signed(a), ~signed(a)).bit_length() - 1,
    "bfind.shiftamt.u32 d, a": lambda a, b, c: 32 - a.bit_length() if a else -1,
    "brev.b32 d, a": lambda a, b, c: bits_of(lambda i: a >> 31 - i),
    "clz.b32 d, a": lambda a, b, c: 32 - a.bit_length(),
    "mov.b64 w, {a, b}; popc.b64 d, w": lambda a, b, c: a.bit_count() + b.bit_count(),
    "dp4a.u32.s32 d, a, b, c": lambda a, b, c: (
        c + sum((a >> i & 255) * signed(b >> i, 8) for i in (0, 8, 16, 24))
    ),
    "dp4a.s32.u32 d, a, b, c": lambda a, b, c: (
        c + sum(signed(a >> i, 8) * (b >> i & 255) for i in (0, 8, 16, 24))
    ),
    "mul24.lo.s32 d, a, b": lambda a, b, c: signed(a, 24) * signed(b, 24),
    "mad24.hi.u32 d, a, b, c": lambda a, b, c: (a % 2**24 * (b % 2**24) >> 16) + c,
    "mul.hi.s32 d, a, b": lambda a, b, c: signed(a) * signed(b) >> 32,
    "mul.wide.s32 w, a, b; mov.b64 {_, d}, w": lambda a, b, c: signed(a) * signed(b) >> 32,
    "mov.b64 w, {a, b}; mul.hi.u64 w, w, w; cvt.u32.u64 d, w": lambda a, b, c: (
        (b << 32 | a) ** 2 >> 64
    ),
    "rem.s32 d, a, 7": lambda a, b, c: int(np.fmod(signed(a), 7)),
    "cvt.s32.s8 d, a": lambda a, b, c: signed(a, 8),
    "add.cc.u32 d, a, b; addc.cc.u32 d, c, 0; addc.u32 d, d, 0": lambda a, b, c: (
        (s := c + (a + b >> 32)) + (s >> 32)
    ),
    "sub.cc.u32 d, a, b; subc.u32 d, c, 0": lambda a, b, c: c - (a < b),
    "mad.lo.cc.u32 d, a, b, c; madc.hi.u32 d, a, b, 0": lambda a, b, c: a * b + c >> 32,
    "setp.ne.u32 q, c, 0; setp.lt.and.s32 p, a, b, !q; selp.u32 d, 5, 6, p": (
        lambda a, b, c: 5 if signed(a) < signed(b) and not c else 6
    ),
    "setp.ne.u32 p, c, 0; setp.hs.xor.u32 p|q, a, b, p; selp.u32 d, 1, 0, p; @q add.u32 d, d, 2": (
        lambda a, b, c: ((a >= b) ^ bool(c)) + 2 * ((a < b) ^ bool(c))
    ),
    "set.gt.u32.s32 d, a, b": lambda a, b, c: -(signed(a) > signed(b)),
    "min.u32 d, a, 2; ts: .branchtargets L0, L1, L2; brx.idx d, ts;"
    " L0: add.u32 d, d, b; L1: add.u32 d, d, c; L2: add.u32 d, d, 1": (
        lambda a, b, c: (b + c + 1, c + 2, 3)[min(a, 2)]
    ),
}


def test_integer_instructions():
    inputs = np.concatenate(
        [list(itertools.product(EDGES, repeat=3)), WORDS[: 3 * 295].reshape(-1, 3)]
    )
    lines = [
        'asm volatile("{ .reg .b32 a, b, c, d; .reg .b64 w; .reg .pred p, q;'
        f' mov.b32 a, %1; mov.b32 b, %2; mov.b32 c, %3; {text}; mov.b32 %0, d; }}"'
        f' : "=r"(out[{1024 * row} + t]) : "r"(in[3 * t]), "r"(in[3 * t + 1]), "r"(in[3 * t + 2]));'
        for row, text in enumerate(CASES)
    ]
    got = run("\n".join(lines), 1024 * len(CASES), block=(1024,), words=inputs.astype(np.uint32))
    for row, (text, expected) in zip(got.reshape(-1, 1024), CASES.items(), strict=True):
        same(row, np.frompyfunc(expected, 3, 1)(*inputs.astype(object).T), text)


def test_loads_and_stores():
    body = """
        asm volatile("prefetch.global.L2 [%0];" :: "l"(in));
        const uint4 v = __ldg((const uint4*)in + t);
        const uint2 w = __ldcs((const uint2*)in + t);
        u32 hinted;
        asm("ld.global.nc.L1::no_allocate.L2::128B.u32 %0, [%1];" : "=r"(hinted) : "l"(in + t));
        __threadfence();
        __stcg((uint4*)out + t, uint4{v.w ^ w.y, hinted, u32(__ldlu((const signed char*)in + t)), table[t % 3]});"""
    got = run(body, 128, before="__constant__ u32 table[3] = {7, 8, 4000000000};").reshape(32, 4).T
    table = np.resize([7, 8, 4000000000], 32)
    same(
        got, [WORDS[3:128:4] ^ WORDS[1:64:2], WORDS[:32], WORDS.view(np.int8)[:32].tolist(), table]
    )


def test_calls_and_local_arrays():
    before = "__device__ __noinline__ u32 pick(const u32* from, u32 at) { return at % 2 ? from[at % 16] : 3; }"
    body = """
        u32 mine[16];
        for (int i = 0; i < 16; ++i) mine[i] = in[i] + t;
        tile[t] = t; __syncwarp();
        out[t] = pick(mine, t) + pick(tile, t) + pick(in, t);"""
    same(
        run(body, before=before),
        [2 * int(WORDS[t % 16]) + t + t % 16 if t % 2 else 9 for t in range(32)],
    )


def test_structures_by_value():
    source = """
        struct Four { unsigned at[4]; };
        __device__ __noinline__ Four turned(Four four, unsigned by) {
          four.at[by % 4] += 100;
          return {{four.at[(by + 1) % 4], four.at[by % 4]}};
        }
        extern "C" __global__ void probe(char small, Four four, unsigned* out) {
          const Four got = turned(four, threadIdx.x);
          out[threadIdx.x] = got.at[0] + 1000 * got.at[1] + small * four.at[threadIdx.x / 2];
        }"""
    four, out = np.array([([1, 2, 3, 4],)], [("at", np.uint32, 4)]), cp.empty(4, np.uint32)
    cp.RawKernel(source, "probe")((1,), (4,), (np.int8(10), four, out))
    same(out.get(), [101012, 102013, 103024, 104021])


def test_grids():
    body = """
        const u32 block = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + blockIdx.x;
        const u32 thread = (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + t;
        u32 lane;
        asm("mov.u32 %0, %%laneid;" : "=r"(lane));
        out[block * 42 + thread] += block << 8 | lane;"""
    same(
        run(body, 24 * 42, grid=(2, 3, 4), block=(7, 3, 2)),
        [b << 8 | t % 32 for b in range(24) for t in range(42)],
    )


def test_cupys_own_kernels():
    def mixed(xp: Any) -> list[Any]:
        x = xp.asarray(WORDS % 1000)
        found = xp.nonzero(x > 900)[0]
        return [
            x.sum(),
            x.argmax(),
            xp.cumsum(x),
            found,
            xp.bincount(x),
            (x / 7).astype(int),
            xp.packbits(x > 500),
        ]

    for got, expected in zip(mixed(cp), mixed(np), strict=True):
        np.testing.assert_array_equal(got.get(), expected)
