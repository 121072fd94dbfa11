"""From the bytes of a text file to blocks of whole UTF-8 lines, in bounded memory."""

from __future__ import annotations

import codecs
import gzip
import io
import itertools
import select
import zlib
from collections.abc import Iterator

from gcgpu._files.streams import is_ready

BLOCK_BYTES = 2**22

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 corpus, which must be a file named .h5",
    b"\x93NUMPY": "a NumPy array, which must be a file named .npy",
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as .csv",
    b"MATLAB 5": "a MAT-file; export the words with writematrix",
}
_SNIFF_BYTES = 8


class EndlessLineError(Exception):
    pass


def encoding_of(start: bytes) -> str:
    """The encoding of text that begins so. Its byte-order mark, if any, decodes to U+FEFF."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in start[:4])
    by_zeros = {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}
    return by_zeros.get(zeros, "utf-8")  # type: ignore[arg-type]


def line_blocks(stream: io.FileIO, name: str, longest_line: int) -> Iterator[bytes]:
    """Blocks that end in LF, whatever the file's compression, encoding and line ends."""
    start, chunks = _peek(_read(stream))
    if not start and name.lower().endswith(".gz"):
        raise ValueError(f"{name} is a truncated gzip file: it is empty")
    if start.startswith(b"\x1f\x8b"):
        start, chunks = _peek(_decompressed(chunks, name))
    for magic, description in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise ValueError(f"{name} is not text but {description}")
    if (encoding := encoding_of(start)) != "utf-8":
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))

    pending: list[bytes] = []
    after_cr = False
    for chunk in chunks:
        after_cr, chunk = chunk.endswith(b"\r"), chunk.removeprefix(b"\n") if after_cr else chunk
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if sum(map(len, pending)) + (chunk.find(b"\n") if end else len(chunk)) > longest_line:
            raise EndlessLineError
        if end:
            block, pending = b"".join([*pending, memoryview(chunk)[:end]]), []
            yield block
        pending.append(chunk[end:])
    if any(pending):
        block, pending = b"".join([*pending, b"\n"]), []
        yield block


def _read(stream: io.FileIO) -> Iterator[bytes]:
    """From a pipe, takes all that is ready but waits for no more, so slow producers get answers."""
    descriptor = stream.fileno()
    while (chunk := stream.read(BLOCK_BYTES)) != b"":
        if chunk is None:  # a pause on a non-blocking stream
            is_ready(descriptor, select.POLLIN)
            continue
        parts, size = [chunk], len(chunk)
        while size < BLOCK_BYTES and parts[-1] and is_ready(descriptor, select.POLLIN, 0.002):
            parts.append(stream.read(min(BLOCK_BYTES - size, 2**16)) or b"")
            size += len(parts[-1])
        yield b"".join(parts)


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    while len(start) < _SNIFF_BYTES and (chunk := next(chunks, b"")):
        start += chunk
    return start[:_SNIFF_BYTES], itertools.chain([start], chunks)


class _ChunkFile:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._current = chunks, io.BytesIO()

    def read(self, size: int) -> bytes:
        data = self._current.read(size)
        while len(data) < size and (chunk := next(self._chunks, b"")):
            self._current = io.BytesIO(chunk)
            data += self._current.read(size - len(data))
        return data


def _decompressed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=_ChunkFile(chunks), mode="rb") as stream:  # type: ignore[call-overload]
            while chunk := stream.read(BLOCK_BYTES):
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"{name} is a truncated or corrupted gzip file: {error}") from error
