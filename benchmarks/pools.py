"""Files through DNA and back: how often, how densely, how fast, and in how much memory.

    python benchmarks/pools.py [edits] [large] [scaling] [nanopore]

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
    kept = 4 / np.mean(list(map(len, clusters)))

    def read(strands: gcgpu.Words, rng: np.random.Generator) -> gcgpu.Words:
        return gcgpu.Words.from_dna(
            [
                replayed(script, strand)
                for strand in strands.to_dna()
                for script in clusters[rng.integers(len(clusters))]
                if rng.random() < kept
            ]
        )

    trials(report, "4 raw nanopore reads a strand", 15_000, 1.05, read, bases=110, spare=0.25)


def edits(report: Report) -> None:
    """The trial of dt4dds-benchmark: its file size, its depth and its mix of edits."""
    for rate, spare, density in ((0.18, 0.008, 1.5), (0.22, 0.5, 1.0), (0.25, 1.95, 0.5)):
        channel = gcgpu.RandomEditChannel(rate * 0.45, rate * 0.02, rate * 0.53, alphabet="dna")

        def read(
            strands: gcgpu.Words, rng: np.random.Generator, channel: gcgpu.Channel = channel
        ) -> gcgpu.Words:
            sources = np.repeat(np.arange(len(strands)), rng.poisson(30, len(strands)))
            return channel.transmit(strands[sources], int(rng.integers(2**32)))

        name = f"30 reads a strand with {rate:.0%} edits"
        trials(report, name, 19_456, 0.99 * density, read, bases=150, spare=spare)


def cost(line: str, folder: str) -> tuple[float, float]:
    """Seconds, and the peak of memory in MB."""
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([*GCGPU, *line.split()], cwd=folder, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"gcgpu {line} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def sequenced(size: int, rate: float, folder: str) -> None:
    """Leave a random file, and reads.fastq with 10 reads a strand."""
    Path(folder, "file").write_bytes(os.urandom(size))
    cost("store file -o strands.fasta", folder)
    sequencer = f"--alphabet dna --p-edit {rate} --copies 10 --either-strand --shuffle"
    cost(f"corrupt strands.fasta {sequencer} -o reads.fasta", folder)
    with open(f"{folder}/reads.fasta") as lines, open(f"{folder}/reads.fastq", "w") as out:
        for name, bases in zip(lines, lines, strict=True):
            out.write(f"@{name[1:]}{bases}+\n{'I' * (len(bases) - 1)}\n")


def restoring(folder: str) -> tuple[float, float]:
    costs = cost("restore reads.fastq -o copy", folder)
    if Path(folder, "copy").read_bytes() != Path(folder, "file").read_bytes():
        raise SystemExit("the restored file differs")
    return costs


def large(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sequenced(10**7, 0.01, folder)
        reading, (seconds, peak) = cost("info reads.fastq", folder)[0], restoring(folder)
    report.at_most("10 MB, 1% edits: restore / info", seconds / reading, 10, f"{seconds:.0f} s")
    report.at_most("10 MB, 1% edits: peak memory of restore, MB", peak, 400)


def scaling(report: Report) -> None:
    """With 6% edits, nearly every read needs grouping."""
    times = []
    for megabytes in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            sequenced(megabytes * 10**6, 0.06, folder)
            seconds, peak = restoring(folder)
            with open(f"{folder}/reads.fasta") as lines:
                reads = sum(1 for _ in lines) // 2
        most = round(300 + 10 * megabytes + 100 * reads / 10**6)
        report.at_most(f"{megabytes} MB, 6% edits: peak memory, MB", peak, most, f"{seconds:.0f} s")
        times.append(seconds)
    report.at_most("6% edits: time for 10 MB / 1 MB", times[1] / times[0], 13)


if __name__ == "__main__":
    sys.exit(run_sections([nanopore, edits, large, scaling], sys.argv[1:]))
