"""Output that appears under its name only when it is complete."""

from __future__ import annotations

import codecs
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gcgpu._core.arguments import PathLike
from gcgpu._formats.rates import refuse_replacing_rates
from gcgpu._formats.streams import descriptor_behind, whole_writer


def refuse_overwriting(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse an output that is an input, also by a link or as standard input and output."""

    def identity(path: PathLike, descriptor: int) -> tuple[int, int] | None:
        target = descriptor if path == "-" else path
        status = os.stat(target) if os.path.isfile(target) else None
        return status and (status.st_dev, status.st_ino)

    if (written := identity(output, 1)) and written in (identity(path, 0) for path in inputs):
        name = "standard output" if output == "-" else os.fspath(output)
        raise ValueError(f"{name} is also the input; name another file for the output")


def check_writable(path: PathLike) -> None:
    """Fail now if output that comes at the end of a long run could not be written then."""
    if os.path.isdir(path) or not os.access(Path(path).absolute().parent, os.W_OK):
        raise ValueError(f"{os.fspath(path)} cannot be written; name a file in an existing folder")
    refuse_replacing_rates(path)


@contextmanager
def open_output(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` on success. "-", devices and pipes are written as is."""
    try:
        if path == "-" or descriptor_behind(os.fspath(path)) is not None:
            with _already_open(path) as stream:
                yield stream
        elif os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as stream:
                yield stream
        else:
            refuse_replacing_rates(path)
            with replacing(path) as stream:
                yield stream
                refuse_replacing_rates(path)  # a campaign may have begun there meanwhile
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename).endswith(".part")):
            error.filename = "standard output" if path == "-" else os.fspath(path)
            del error.filename2
        raise


def start_writeback(stream: BinaryIO, start: int, size: int) -> None:
    """Lets the disk work while we do, so that little is left for the final fsync."""
    with suppress(AttributeError, OSError):
        os.posix_fadvise(stream.fileno(), start, size, os.POSIX_FADV_DONTNEED)


class _AsText(io.RawIOBase):
    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        sys.stdout.write(self._decoder.decode(bytes(data)))
        return len(data)


@contextmanager
def _already_open(path: PathLike) -> Iterator[BinaryIO]:
    sys.stdout.flush()
    if path == "-" and not hasattr(sys.stdout, "buffer"):
        # A notebook's stream takes text only, and its descriptor is the server's terminal.
        with io.BufferedWriter(_AsText()) as cell:
            yield cell
        return
    try:
        descriptor = sys.stdout.fileno() if path == "-" else descriptor_behind(os.fspath(path))
    except io.UnsupportedOperation:  # the program has replaced it
        descriptor = None
    stream = sys.stdout.buffer if descriptor is None else whole_writer(descriptor)
    try:
        yield stream
        stream.flush()
    finally:
        if isinstance(stream, io.BufferedWriter) and descriptor is not None:
            stream.raw.close()  # so that nothing is written later, after an error


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:60]}.{secrets.token_hex(4)}.part")
    stream = partial.open("x+b")
    try:
        yield stream
        stream.flush()
        os.fsync(stream.fileno())  # or a crash could leave the name on an empty file
        with suppress(FileNotFoundError):
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        with suppress(OSError):  # closing flushes, which fails again on a full disk
            stream.close()
        partial.unlink(missing_ok=True)
