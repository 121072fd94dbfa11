"""The share of raw nanopore reads that each code recovers, alone and in groups.

    python benchmarks/real_reads.py Centers.txt Clusters.txt

The files are those of Microsoft's clustered nanopore reads dataset, or a part of it. Its strands
are not codewords, so each read is aligned with its strand, and those edits are made to a codeword.
"""

import re
import sys
import time
from pathlib import Path

import edlib
import numpy as np

import gcgpu

BASES, GROUPS = "ACGT", 10_000
CODES = [
    gcgpu.EditCode(172, 8, 2, 6),
    gcgpu.EditCode(188, z=2, c=4, alphabet="dna"),
    gcgpu.EditCode(172, z=4, c=6, alphabet="dna"),
    gcgpu.EditCode(172, 4, 2, 6, alphabet="dna"),
    gcgpu.EditCode(172, 3, 3, 8, ell=6, alphabet="dna"),
]

# For each base of the read: the strand's position that it comes from, or None if it was inserted;
# and what is added to that base, modulo 4.
Script = list[tuple[int | None, int]]


def clusters_of(centers: str, clusters: str) -> list[list[Script]]:
    """For each strand, the edits of each of its reads."""
    groups = re.split(r"^=+\s*$", Path(clusters).read_text(), flags=re.MULTILINE)[1:]
    return [
        [script_of(strand, read) for read in group.split()]
        for strand, group in zip(Path(centers).read_text().split(), groups, strict=True)
    ]


def script_of(strand: str, read: str) -> Script:
    cigar = edlib.align(read, strand, task="path")["cigar"]
    steps = "".join(kind * int(count) for count, kind in re.findall(r"(\d+)(\D)", cigar))
    script: Script = []
    position = 0
    for step in steps:
        if step != "D":
            base = BASES.index(read[len(script)])
            script.append(
                (None, base) if step == "I" else (position, base - BASES.index(strand[position]))
            )
        position += step != "I"
    return script


def replayed(script: Script, strand: str) -> str:
    return "".join(
        BASES[(added + (0 if source is None else BASES.index(strand[source]))) % 4]
        for source, added in script
    )


def together(clusters: list[list[Script]]) -> None:
    code, rng = CODES[2], np.random.default_rng(1)
    messages = gcgpu.Words.random(GROUPS, code.k, seed=1)
    print(f"\n{GROUPS:,} groups for `{code!r}`.\n")
    print("| reads | any one decodes | together | wrong | ms a group |\n" + "| --- " * 5 + "|")
    for size in (2, 3, 4):
        large, groups = (
            [own for own in clusters if len(own) >= size],
            np.arange(GROUPS * size) // size,
        )
        reads = gcgpu.Words.from_dna(
            [
                replayed(cluster[at], strand)
                for strand in code.encode(messages).to_dna()
                for cluster in [large[rng.integers(len(large))]]
                for at in rng.choice(len(cluster), size, replace=False)
            ]
        )
        singly = code.decode(reads, check="nearest").messages.matches(messages[groups])
        began = time.perf_counter()
        result = code.decode_groups(reads, groups, backend="cpu", threads=1)
        each = (time.perf_counter() - began) / GROUPS * 1e3
        right = result.messages.matches(messages)
        wrong = ((result.status == gcgpu.Status.OK) & ~right).sum()
        any_one = singly.reshape(-1, size).any(axis=1).mean()
        print(f"| {size} | {any_one:.0%} | {right.mean():.1%} | {wrong} | {each:.1f} |")


def alone(clusters: list[list[Script]]) -> None:
    scripts = [script for cluster in clusters for script in cluster]
    clean = sum(script == [(at, 0) for at in range(110)] for script in scripts)
    print(f"{len(scripts):,} reads, of which {clean / len(scripts):.1%} have no edit.\n")
    print("| code | extra bits | recovered | wrong | microseconds a read |\n" + "| --- " * 5 + "|")
    for code in CODES:
        messages = gcgpu.Words.random(len(scripts), code.k, seed=1)
        reads = gcgpu.Words.from_dna(list(map(replayed, scripts, code.encode(messages).to_dna())))
        began = time.perf_counter()
        result = code.decode(reads, check="nearest", backend="cpu", threads=1)
        each = (time.perf_counter() - began) / len(reads) * 1e6
        right = result.messages.matches(messages)
        wrong = (result.status == gcgpu.Status.OK) & ~right
        print(
            f"| `{code!r}` | {code.redundancy} | {right.mean():.1%} | {wrong.sum()} | {each:.0f} |"
        )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    alone(edits := clusters_of(*sys.argv[1:]))
    together(edits)
