"""What all jobs over files share: a backend with its memory, reading ahead, and writing behind."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

from gcgpu import _backends
from gcgpu._backends.protocol import Backend
from gcgpu._core.arguments import PathLike
from gcgpu._formats.model import Batch, Origin, Reading, Source, cut_to
from gcgpu._formats.output import refuse_overwriting
from gcgpu._formats.registry import open_writer
from gcgpu._jobs.pipeline import read_ahead, write_behind
from gcgpu._system.native import native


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

    def start(self, words: int | None) -> Backend:
        return _backends.choose(self.backend, self.threads, words)

    def check_input(self, source: Source, refused: tuple[str, ...], wanted: str) -> None:
        if self.output is not None:
            refuse_overwriting(self.output, source.paths)
        source.require_kind(refused, wanted)

    def read(
        self, source: Source, reading: Reading, width: int = 0
    ) -> Generator[Batch, None, None]:
        """Read ahead, in batches that stay bounded as rows of `width` bits too."""
        with closing(read_ahead(source.batches(reading))) as ahead:
            yield from cut_to(ahead, width)

    def write(
        self,
        origin: Origin,
        width: int,
        batches: Iterator[Batch],
        on: native.Processor | None = None,
    ) -> None:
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
        with open_writer(self.output, origin, width, on) as writer:
            write_behind(writer, counted())
        if has_names and not writer.keeps_names:
            message = "only FASTA holds the names of reads; this output has their words, in order"
            warnings.warn(message, stacklevel=2)
