"""Counts that can be worked out on paper."""

from typing import Any

import numpy as np

import cuda_standin as standin
from cuda_standin.selftest.launching import run

LANE = np.arange(32)


def counted(body: str, words: Any = LANE, **more: Any) -> dict[str, int]:
    standin.counts.clear()
    run(body, words=np.asarray(words, np.uint32), **more)
    return standin.counts["probe"]


def test_bank_conflicts():
    patterns = [  # the type, each lane's index, and the passes
        *(
            ("u32", stride * LANE, passes)
            for stride, passes in ((0, 1), (1, 1), (2, 2), (3, 1), (8, 8), (32, 32))
        ),
        ("u32", LANE // 2 * 32, 16),
        *(
            ("unsigned char", stride * LANE, passes)
            for stride, passes in ((1, 1), (8, 2), (128, 32))
        ),
        *(("u64", stride * LANE, passes) for stride, passes in ((0, 2), (1, 2), (2, 4), (16, 32))),
        ("u64", LANE % 16 + LANE // 16 * 32, 2),
        ("u64", LANE // 2 + LANE % 2 * 16, 4),
        *(("uint4", stride * LANE, passes) for stride, passes in ((1, 4), (2, 8), (3, 4), (8, 32))),
    ]
    for kind, indices, passes in patterns:
        body = f"const {kind} v = (({kind}*)tile)[in[t]]; *({kind}*)out = v;"
        assert counted(body, indices)["shared_passes"] == passes, (kind, indices)
    assert counted("if (t < 16) *(u64*)out = ((u64*)tile)[t];")["shared_passes"] == 1
    assert counted("out[t] = __shfl_xor_sync(~0u, t, 1);")["shared_passes"] == 1
    assert counted("atomicXor(tile + in[t], t);", LANE // 4)["shared_passes"] == 4


def test_sectors_and_local_accesses():
    for index, sectors in (("0", 1), ("t", 4), ("t + 1", 5), ("2 * t", 8), ("9 * t", 32)):
        counts = counted(f"out[0] = in[{index}];", np.zeros(512))
        assert (counts["global_requests"], counts["global_sectors"]) == (2, sectors + 1), index
    body = "volatile u32 mine[4]; mine[in[t] % 4] = t; out[t] = mine[in[t ^ 1] % 4];"
    counts = counted(body, grid=(3,))
    assert (counts["launches"], counts["threads"], counts["local_accesses"]) == (1, 96, 6)


def test_lines_and_the_sectors_that_a_store_fills_in_part():
    cases = ("t", 1, 4, 0), ("t + 1", 2, 5, 2), ("2 * t", 2, 8, 8), ("0", 1, 1, 1)
    for index, *expected in cases:
        counts = counted(f"out[{index}] = t;", size=64)
        assert [
            counts[n] for n in ("global_lines", "stored_sectors", "partial_sectors")
        ] == expected


def test_divergence():
    """A loop costs what its longest lane needs, and both sides of a branch count."""
    ptx = """{ .reg .pred p, q; .reg .b32 n; mov.b32 n, %0; setp.ge.u32 q, n, 100; @q bra far;
        again: sub.s32 n, n, 1; setp.gt.s32 p, n, 0; @p bra again;
        join: add.u32 n, n, 1; add.u32 n, n, 1; bra end;
        far: add.u32 n, n, 1; bra join;
        end: }""".replace("\n", " ")
    body = f'asm volatile("{ptx}" :: "r"(in[t]));'
    once = counted(body, np.ones(32))["instructions"]
    for words, more in (
        (LANE * 0 + 11, 30),
        (LANE % 11 + 1, 30),
        (LANE * 0 + 100, -1),
        (LANE % 2 * 99 + 1, 2),
    ):
        assert counted(body, words)["instructions"] == once + more, words
