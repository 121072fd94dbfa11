"""Choosing a reader or a writer by a file's extension."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager

from gcgpu._base.arguments import PathLike
from gcgpu._files.corpus import Corpus
from gcgpu._files.model import Batch, Origin, Writer
from gcgpu._files.npy import NpyWriter, read_npy
from gcgpu._files.output import open_output
from gcgpu._files.text import LONGEST_LINE, TextReader, TextWriter

Notify = Callable[[str], None]

_CORPUS, _NPY = (".h5", ".hdf5"), ".npy"
_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_UNSUPPORTED = (".npz", ".mat", ".xlsx", ".xls", ".zip", ".bz2", ".xz", ".zst", ".json", ".parquet")


def extension_of(path: PathLike) -> tuple[str, bool]:
    """The extension that decides the format, and whether .gz follows it."""
    name = os.fspath(path).lower()
    extension, compressed = os.path.splitext(name.removesuffix(".gz"))[1], name.endswith(".gz")
    if extension in _UNSUPPORTED or (compressed and extension in (*_CORPUS, _NPY)):
        raise ValueError(
            f"{os.fspath(path)}: this format is not supported; "
            "use .h5, .npy, or .txt, .csv or .tsv with or without .gz"
        )
    return extension, compressed


class Source:
    """A file of words, or "-" for standard input."""

    def __init__(self, path: PathLike, notify: Notify) -> None:
        self.path, self._notify = os.fspath(path), notify
        self.name = "standard input" if path == "-" else self.path
        self._extension = extension_of(path)[0]
        if path != "-":
            os.stat(path)  # fail before any output is opened
        self.corpus = Corpus(path) if self._extension in _CORPUS else None
        self.origin = Origin() if self.corpus is None else self.corpus._origin
        self.count = None if self.corpus is None else len(self.corpus)

    def batches(self, word_bits: int = 0) -> Generator[Batch, None, None]:
        """`word_bits` is the expected length, which may call for longer lines than usual."""
        if self.corpus is not None:
            yield from self.corpus._batches(self.corpus._names)
        elif self._extension == _NPY:
            yield from map(Batch, read_npy(self.path))
        else:
            reader = TextReader(self.name, self._notify, max(LONGEST_LINE, 2 * word_bits + 2))
            piped = self.path == "-"
            with io.FileIO(0 if piped else self.path, closefd=not piped) as stream:
                yield from map(Batch, reader.read(stream))


@contextmanager
def open_writer(path: PathLike, origin: Origin, width: int = 0) -> Iterator[Writer]:
    """Rows get room for at least `width` bits."""
    extension, compressed = extension_of(path)
    with open_output(path) as stream:
        writer: Writer
        if extension in _CORPUS:
            from gcgpu._files.corpus_writer import CorpusWriter  # imports h5py

            writer = CorpusWriter(stream, origin, width)
        elif extension == _NPY:
            writer = NpyWriter(stream, os.path.dirname(os.path.abspath(path)), width)
        else:
            writer = TextWriter(stream, _SEPARATORS.get(extension, ""), compressed)
        with closing(writer):
            yield writer
            writer.finish()
