"""What all jobs over files share: a backend with its memory, reading ahead, and writing behind."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

from gcgpu import _backends
from gcgpu._backends.buffers import Buffers
from gcgpu._backends.protocol import Backend
from gcgpu._codes import Code
from gcgpu._core.arguments import PathLike
from gcgpu._formats.model import Batch, Origin, Reading, Source, batch_words
from gcgpu._formats.output import refuse_overwriting
from gcgpu._formats.registry import open_writer
from gcgpu._jobs.pipeline import read_ahead, write_behind

BATCHES_PER_GPU = 4  # are joined, or the calls for each would take as long as its copy
MOST_JOINED_BATCHES = 16


class JobBackend:
    """The backend of a job's batches, and the memory that suits it."""

    def __init__(self, backend: str, threads: int | None, words: int | None) -> None:
        self._engine, self.threads = _backends.choose(backend, threads), threads
        self.buffers, self._is_pinned, self._words_left = Buffers(), False, words or 0
        self._follow_memory()

    def for_batch(self, words: int) -> Backend:
        """Give the backend for the job's next batch."""
        self._words_left = max(self._words_left - words, 0)
        self._engine.expect(self._words_left)
        self._follow_memory()
        return self._engine

    def reading(self, code: Code | None, only_counts: bool = False) -> Reading:
        def at_once() -> int:
            wanted = BATCHES_PER_GPU * self._engine.gpus if only_counts else self._engine.gpus
            return min(max(wanted, 1), MOST_JOINED_BATCHES)

        return Reading(code, buffers=self.buffers, threads=self.threads, batches_at_once=at_once)

    def _follow_memory(self) -> None:
        if not self._is_pinned and (allocate := self._engine.host_memory()):
            self.buffers.switch_to(allocate)
            self._is_pinned = True


def _ignore(words: int) -> None:
    pass


@dataclass(frozen=True)
class Job:
    output: PathLike | None
    backend: str = "auto"
    threads: int | None = None
    progress: Callable[[int], None] = _ignore  # given the words that were just finished

    def __post_init__(self) -> None:
        object.__setattr__(self, "threads", _backends.validate(self.backend, self.threads))

    def start(self, words: int | None) -> JobBackend:
        return JobBackend(self.backend, self.threads, words)

    def check_input(self, source: Source, refused: tuple[str, ...], wanted: str) -> None:
        if self.output is not None:
            refuse_overwriting(self.output, source.paths)
        source.require_kind(refused, wanted)

    def read(
        self, source: Source, reading: Reading, width: int = 0
    ) -> Generator[Batch, None, None]:
        """Read ahead. Batches are cut so that they stay bounded as rows of `width` bits too."""
        batches = source.batches(reading)
        with closing(batches if source.reads_ahead else read_ahead(batches)) as ahead:
            for batch in ahead:
                step = batch_words(width // 8) if width else max(len(batch.words), 1)
                for at in range(0, len(batch.words), step):
                    yield batch.rows(slice(at, at + step))

    def write(self, origin: Origin, width: int, batches: Iterator[Batch]) -> None:
        """Run the job, by drawing its batches and writing them."""
        has_names = False

        def counted() -> Iterator[Batch]:
            nonlocal has_names
            for batch in batches:
                has_names |= bool(batch.names)
                yield batch
                self.progress(len(batch.words))

        if self.output is None or os.fspath(self.output) == os.devnull:
            for _ in counted():
                pass
            return
        with open_writer(self.output, origin, width, self.threads) as writer:
            write_behind(writer, counted())
        if has_names and not writer.keeps_names:
            message = "only FASTA holds the names of reads; this output has their words, in order"
            warnings.warn(message, stacklevel=2)
