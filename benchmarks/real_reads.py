"""The share of raw nanopore reads that each code recovers.

    python benchmarks/real_reads.py Centers.txt Clusters.txt

The files are those of Microsoft's clustered nanopore reads dataset, or a part of it. Its strands
are not codewords, so each read is aligned with its strand, and those edits are made to a codeword.
"""

import re
import sys
import time
from pathlib import Path

import edlib

import gcgpu

BASES = "ACGT"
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


def main(centers: str, clusters: str) -> None:
    scripts = [script for cluster in clusters_of(centers, clusters) for script in cluster]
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
    main(*sys.argv[1:])
