"""Files through DNA and back: how often, how densely, how fast, and in how much memory.

    python benchmarks/pools.py [edits] [large] [nanopore]

The last needs GCGPU_NANOPORE to name a folder with the Centers.txt and Clusters.txt of Microsoft's
clustered nanopore reads dataset, and is left out without it.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from ratios import GCGPU, Report, run_sections
from real_reads import clusters_of, replayed

import gcgpu

RUNS = 20
Sequence = Callable[[gcgpu.Words, np.random.Generator], gcgpu.Words]


def trials(
    report: Report, name: str, size: int, least: float, read: Sequence, **options: float
) -> None:
    restored, began = 0, time.perf_counter()
    for run in range(RUNS):
        rng = np.random.default_rng(run)
        strands = gcgpu.store(content := rng.bytes(size), **options)
        reads = read(strands, rng)
        reads, half = reads[rng.permutation(len(reads))], len(reads) // 2
        with suppress(ValueError):
            restored += gcgpu.restore([reads[:half], reads[half:].reverse_complement()]) == content
    each = f"{(time.perf_counter() - began) / RUNS:.1f} s a run"
    report.at_least(f"{name}: files restored of {RUNS}", restored, RUNS - 1, each)
    report.at_least(f"{name}: bits per base", 8 * size / len(strands) / options["bases"], least)


def nanopore(report: Report) -> None:
    if not (folder := os.environ.get("GCGPU_NANOPORE")):
        return
    clusters = clusters_of(f"{folder}/Centers.txt", f"{folder}/Clusters.txt")
    kept = 10 / np.mean(list(map(len, clusters)))

    def read(strands: gcgpu.Words, rng: np.random.Generator) -> gcgpu.Words:
        return gcgpu.Words.from_dna(
            [
                replayed(script, strand)
                for strand in strands.to_dna()
                for script in clusters[rng.integers(len(clusters))]
                if rng.random() < kept
            ]
        )

    trials(report, "10 raw nanopore reads a strand", 15_000, 1.05, read, bases=110, spare=0.25)


def edits(report: Report) -> None:
    channel = gcgpu.RandomEditChannel(0.05 * 0.45, 0.05 * 0.02, 0.05 * 0.53, alphabet="dna")

    def read(strands: gcgpu.Words, rng: np.random.Generator) -> gcgpu.Words:
        sources = np.repeat(np.arange(len(strands)), rng.poisson(30, len(strands)))
        return channel.transmit(strands[sources], int(rng.integers(2**32)))

    trials(report, "30 reads a strand with 5% edits", 19_000, 1.4, read, bases=150, spare=0.08)


def cost(line: str, folder: str) -> tuple[float, float]:
    """Seconds, and the peak of memory in MB."""
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([*GCGPU, *line.split()], cwd=folder, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"gcgpu {line} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def large(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(content := os.urandom(10**7))
        cost("store file -o strands.fasta", folder)
        sequencer = "--alphabet dna --p-edit 0.01 --copies 10 --either-strand --shuffle"
        cost(f"corrupt strands.fasta {sequencer} -o reads.fasta", folder)
        with open(f"{folder}/reads.fasta") as lines, open(f"{folder}/reads.fastq", "w") as out:
            for name, bases in zip(lines, lines, strict=True):
                out.write(f"@{name[1:]}{bases}+\n{'I' * (len(bases) - 1)}\n")
        reading = cost("info reads.fastq", folder)[0]
        seconds, peak = cost("restore reads.fastq -o copy", folder)
        if Path(folder, "copy").read_bytes() != content:
            raise SystemExit("the restored file differs")
    report.at_most("10 MB: restore / info", seconds / reading, 10, f"{seconds:.0f} s")
    report.at_most("10 MB: peak memory of restore, MB", peak, 400)


if __name__ == "__main__":
    sys.exit(run_sections([nanopore, edits, large], sys.argv[1:]))
