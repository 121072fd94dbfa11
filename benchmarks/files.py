"""Memory and time of the file commands. Needs 5 GB free in the temporary folder (TMPDIR)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from ratios import GCGPU, Report, median_seconds

import gcgpu

GENERATE = ["generate", "-k", "1024", "-w", "10", "--deletions", "1-10", "--seed", "1"]
CORPUS_BYTES_PER_WORD, TEXT_BYTES_PER_WORD = 267, 1070


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run(*arguments: object) -> Usage:
    began = time.perf_counter()
    command = [*GCGPU, *map(str, arguments), "--backend", "cpu", "--threads", "1"]
    child = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = status
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return Usage(time.perf_counter() - began, usage.ru_maxrss / 1024)


def corpus_usage(folder: Path, size: float) -> dict[str, Usage]:
    corpus, decoded = folder / "corpus.h5", folder / "decoded.h5"
    usage = {
        "generate": run(*GENERATE, "--words", int(size / CORPUS_BYTES_PER_WORD), "-o", corpus),
        "decode": run("decode", corpus, "-o", decoded),
    }
    corpus.unlink()
    decoded.unlink()
    return usage


def overlap_seconds(corpus: Path, output: Path) -> list[float]:
    def overlapped() -> None:
        gcgpu.decode_file(corpus, output, backend="cpu", threads=1)

    def in_turn() -> None:
        with mock.patch.multiple(
            "gcgpu._files.jobs",
            read_ahead=lambda batches: batches,
            write_behind=lambda writer, batches: list(map(writer.write, batches)),
        ):
            overlapped()

    return median_seconds(overlapped, in_turn, rounds=3)


def main() -> int:
    report = Report()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large = corpus_usage(folder, 2e8), corpus_usage(folder, 2e9)
        for command, usage in large.items():
            report.at_most(f"`{command}`, 2 GB corpus: peak MB", usage.megabytes, 500)
            report.at_most(
                f"`{command}`: peak, 2 GB / 200 MB", usage.megabytes / small[command].megabytes, 1.2
            )
            growth = usage.seconds / small[command].seconds
            report.at_most(
                f"`{command}`: time, 2 GB / 200 MB", growth, 12, f"{usage.seconds:.1f} s"
            )

        text, output = folder / "received.txt", folder / "messages.txt"
        run(*GENERATE, "--words", 10**9 // TEXT_BYTES_PER_WORD, "-o", text)
        decode, md5 = median_seconds(
            lambda: run("decode", text, "-k", 1024, "-o", output),
            lambda: subprocess.check_output(["md5sum", text]),
            rounds=2,
        )
        report.at_most(
            "`decode` of 1 GB of text to a file / `md5sum`", decode / md5, 3, f"{decode:.1f} s"
        )
        text.unlink()
        corpus = folder / "corpus.h5"
        run(*GENERATE, "--words", 2 * 10**6, "-o", corpus)
        overlapped, in_turn = overlap_seconds(corpus, folder / "decoded.h5")
        report.at_most(
            "`decode` of a corpus, stages overlapped / in turn", overlapped / in_turn, 0.95
        )
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
