"""Files against the disk, on all cores. Needs 5 GB free in the temporary folder (TMPDIR)."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ratios import GCGPU, Report, median_seconds

import gcgpu
from gcgpu._backends.buffers import plain_pages
from gcgpu._bench import on_files
from gcgpu._bench.workload import usual_channel
from gcgpu._core.words import draw
from gcgpu._system.native import processor

CODE, SEED = gcgpu.LocalizedCode(1024), 1
CHANNEL = usual_channel(CODE)
WORDS_PER_GB = 10**9 // 267  # with their lengths and the sent messages
TEXT_WORDS_PER_GB = 10**9 // 1070
BATCH_WORDS, PIECE_BYTES = 2**16, 2**23


def plain_read(path: Path, size: int, piece: memoryview) -> None:
    with open(path, "rb", buffering=0) as file:
        for _ in range(size // len(piece)):
            file.readinto(piece)


def plain_write(path: Path, size: int, piece: memoryview) -> None:
    path.unlink(missing_ok=True)
    on_files.plain_write(str(path), size, piece)


class InMemory:
    """The computing of a corpus, a batch at a time into the same buffers."""

    def __init__(self) -> None:
        self.messages = gcgpu.Words.random(BATCH_WORDS, CODE.k, SEED)
        self.sent = CODE.encode(self.messages, backend="cpu")
        self.received = CHANNEL.transmit(self.sent, SEED, backend="cpu")
        self.result = CODE.decode(self.received, backend="cpu")

    def make(self) -> None:
        for start in range(0, WORDS_PER_GB, BATCH_WORDS):
            draw(processor(), CODE.k, SEED, start, self.messages)
            CODE.encode(self.messages, backend="cpu", out=self.sent)
            CHANNEL.transmit(self.sent, SEED, start=start, backend="cpu", out=self.received)

    def decode(self) -> None:
        for _ in range(WORDS_PER_GB // BATCH_WORDS):
            CODE.decode(self.received, backend="cpu", out=self.result)


def corpus_speed(report: Report, folder: Path) -> None:
    corpus, output, plain = (folder / name for name in ("corpus.h5", "decoded.h5", "plain"))
    memory, piece = InMemory(), memoryview(plain_pages(PIECE_BYTES))
    piece[:] = os.urandom(PIECE_BYTES)

    def generate() -> None:
        corpus.unlink(missing_ok=True)
        gcgpu.generate(corpus, CODE, CHANNEL, WORDS_PER_GB, SEED, backend="cpu")

    def decode_to_file() -> None:
        output.unlink(missing_ok=True)
        gcgpu.decode_file(corpus, output, backend="cpu")

    def compare(name: str, limit: float, job: Callable, *parts: Callable) -> None:
        own, *others = median_seconds(job, *parts, rounds=5)
        note = f"{own:.2f} s / {' + '.join(f'{seconds:.2f}' for seconds in others)} s"
        report.at_most(name, own / sum(others), limit, note)

    generate()
    decode_to_file()
    read_all = partial(plain_read, corpus, corpus.stat().st_size, piece)
    word_bytes = WORDS_PER_GB * (memory.received.data.shape[1] + 4)
    compare(
        "iterating a `Corpus` / reading those bytes",
        3,
        lambda: sum(map(len, gcgpu.Corpus(corpus))),
        partial(plain_read, corpus, word_bytes, piece),
    )
    count = partial(gcgpu.decode_file, corpus, backend="cpu")
    compare("`decode`, counts only / (reading + decoding)", 1.5, count, read_all, memory.decode)
    write = partial(plain_write, plain, output.stat().st_size, piece)
    name = "`decode -o` / (reading + decoding + writing)"
    compare(name, 1.3, decode_to_file, read_all, memory.decode, write)
    write = partial(plain_write, plain, corpus.stat().st_size, piece)
    compare("`generate` / (making the words + writing)", 1.3, generate, memory.make, write)


def peak_megabytes(*arguments: object) -> float:
    command = [*GCGPU, *map(str, arguments), "--backend", "cpu"]
    child = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    return usage.ru_maxrss / 1024


def corpus_memory(report: Report, folder: Path) -> None:
    corpus, peaks = folder / "corpus.h5", []
    for words in (WORDS_PER_GB // 5, WORDS_PER_GB * 2):
        generate = peak_megabytes("generate", "-k", CODE.k, "--words", words, "-o", corpus)
        peaks.append((generate, peak_megabytes("decode", corpus, "-o", folder / "decoded.h5")))
    for command, small, large in zip(("generate", "decode"), *peaks, strict=True):
        name = f"`{command}`: peak memory, 2 GB / 200 MB"
        report.at_most(name, large / small, 1.2, f"{large:.0f} MB")


def text_speed(report: Report, folder: Path) -> None:
    text = folder / "received.txt"
    gcgpu.generate(text, CODE, CHANNEL, TEXT_WORDS_PER_GB, SEED, backend="cpu")
    decode, md5 = median_seconds(
        partial(gcgpu.decode_file, text, folder / "messages.txt", code=CODE, backend="cpu"),
        partial(subprocess.check_output, ["md5sum", text]),
        rounds=2,
    )
    report.at_most("`decode -o` of 1 GB of text / `md5sum`", decode / md5, 3, f"{decode:.1f} s")


def main() -> int:
    report = Report()
    # Memory comes first, as a child's peak starts from this process's.
    for section in (corpus_memory, corpus_speed, text_speed):
        with tempfile.TemporaryDirectory() as folder:
            section(report, Path(folder))
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
