"""The registry of formats. A file's extension chooses among them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from typing import NamedTuple

from gcgpu._core.arguments import PathLike
from gcgpu._formats.corpus.source import CorpusSource
from gcgpu._formats.corpus.writer import CorpusWriter
from gcgpu._formats.model import Destination, Notify, Origin, Source, Writer
from gcgpu._formats.npy import NpySource, NpyWriter
from gcgpu._formats.npz import NpzSource, NpzWriter
from gcgpu._formats.output import open_output
from gcgpu._formats.text.blocks import without_compression
from gcgpu._formats.text.clusters import ClusterSource
from gcgpu._formats.text.reads.marks import FASTA_EXTENSIONS, READ_EXTENSIONS
from gcgpu._formats.text.reads.writer import (
    STRAND_LAYOUTS,
    FastaWriter,
    MatchingWriter,
    StrandWriter,
)
from gcgpu._formats.text.source import TextSource
from gcgpu._formats.text.writer import TextWriter
from gcgpu._system.native import native, processor


class Format(NamedTuple):
    source: Callable[[str, Notify], Source]
    writer: Callable[[Destination], Writer]
    takes_gzip: bool = True
    holds_sent: bool = False


TEXT = Format(TextSource, TextWriter)  # for any other extension
STANDARD_STREAMS = Format(TextSource, MatchingWriter)
FORMATS = {
    **dict.fromkeys(FASTA_EXTENSIONS, Format(TextSource, FastaWriter)),
    **dict.fromkeys(
        (".h5", ".hdf5"), Format(CorpusSource, CorpusWriter, takes_gzip=False, holds_sent=True)
    ),
    ".npy": Format(NpySource, NpyWriter, takes_gzip=False),
    ".npz": Format(NpzSource, NpzWriter, takes_gzip=False, holds_sent=True),
    ".csv": Format(TextSource, partial(TextWriter, separator=",")),
    ".tsv": Format(TextSource, partial(TextWriter, separator="\t")),
}
UNSUPPORTED = (".mat", ".xlsx", ".xls", ".zip", ".bz2", ".xz", ".zst", ".json", ".parquet")


def extension_of(path: PathLike) -> tuple[str, bool]:
    """The extension that decides the format, and whether .gz follows it."""
    name = os.fspath(path).lower()
    return os.path.splitext(name.removesuffix(".gz"))[1], name.endswith(".gz")


def format_of(path: PathLike) -> Format:
    extension, compressed = extension_of(path)
    found = STANDARD_STREAMS if path == "-" else FORMATS.get(extension, TEXT)
    if extension in UNSUPPORTED or (compressed and not found.takes_gzip):
        raise ValueError(
            f"{os.fspath(path)}: this format is not supported; "
            "use .h5, .npz, .npy, or .txt, .csv, .tsv or .fasta with or without .gz"
        )
    return found


def _is_binary(name: str) -> bool:
    extension = extension_of(name)[0]
    return extension in UNSUPPORTED or not FORMATS.get(extension, TEXT).takes_gzip


def open_source(path: PathLike, notify: Notify, as_clusters: bool = False) -> Source:
    if as_clusters:
        return ClusterSource(os.fspath(path), notify)
    # Any compression is read as gzip is: by the content.
    plain, compression = without_compression(os.fspath(path))
    found = format_of(path if not compression or _is_binary(plain) else f"{plain}.gz")
    if path != "-":
        os.stat(path)  # fail before any output is opened
    return found.source(os.fspath(path), notify)


def open_writer(
    path: PathLike, origin: Origin, width: int, on: native.Processor | None = None
) -> AbstractContextManager[Writer]:
    found, extension = format_of(path), extension_of(path)[0]
    if extension in READ_EXTENSIONS and extension not in FASTA_EXTENSIONS:
        message = f"{os.fspath(path)} gets bits, as there are no qualities; for DNA, name it .fasta"
        warnings.warn(message, stacklevel=2)
    return _writing(found.writer, path, origin, width, on)


def strand_writer(path: PathLike, as_lines: bool) -> AbstractContextManager[Writer]:
    """Writes bases in the format that is named, or else as FASTA."""
    if _is_binary(os.fspath(path)):
        raise ValueError(f"{os.fspath(path)}: strands are written as text; use .fasta or .txt")
    extension = extension_of(path)[0]
    written = ".txt" if as_lines else extension if extension in STRAND_LAYOUTS else ".fasta"
    if extension not in ("", written):
        warnings.warn(
            f"{os.fspath(path)} gets {'a strand a line' if as_lines else 'FASTA'}, despite its "
            f"name; the formats for strands are {', '.join(STRAND_LAYOUTS)}",
            stacklevel=2,
        )
    return _writing(partial(StrandWriter, layout=STRAND_LAYOUTS[written]), path, Origin(), 0, None)


@contextmanager
def _writing(
    kind: Callable[[Destination], Writer],
    path: PathLike,
    origin: Origin,
    width: int,
    on: native.Processor | None,
) -> Iterator[Writer]:
    compressed = extension_of(path)[1]
    with open_output(path) as stream:
        destination = Destination(
            stream, os.fspath(path), compressed, origin, width, on or processor()
        )
        with closing(kind(destination)) as writer:
            yield writer
            writer.finish()
