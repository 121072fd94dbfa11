"""From the bytes of a text file to blocks of whole UTF-8 lines, in bounded memory."""

from __future__ import annotations

import codecs
import io
import itertools
import json
import os
import select
from collections.abc import Callable, Iterator

from gcgpu._formats.streams import is_ready
from gcgpu._formats.text.compression import BLOCK_BYTES, decompressed

_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 corpus, which must be a file named .h5",
    b"\x93NUMPY": "a NumPy array, which must be a file named .npy",
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as .csv",
    **{b"CRAM%c" % version: "CRAM; convert it with samtools fastq" for version in range(1, 5)},
    b"MATLAB 5": "a MAT-file; export the words with writematrix",
}
_COMPRESSIONS = {  # by how each starts
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "xz",
    **{b"BZh%d1AY&" % level: "bzip2" for level in range(1, 10)},
    **{b"BZh%d\x17rE8" % level: "bzip2" for level in range(1, 10)},  # if it is empty
    b"\x28\xb5\x2f\xfd": "zstd",
    **{b"%c\x2a\x4d\x18" % first: "zstd" for first in range(0x50, 0x60)},  # a frame to be skipped
}
_SNIFF_BYTES = 8
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_LOOKED_AT_BYTES, _MOST_CONTROL_SHARE = 2**12, 0.04  # random bytes have 10%


class EndlessLineError(Exception):
    pass


def without_compression(name: str) -> tuple[str, str]:
    """A file's name up to the extension of its compression, and that extension."""
    plain, extension = os.path.splitext(name)
    return (plain, extension) if extension.lower() in (".gz", ".bz2", ".xz", ".zst") else (name, "")


def encoding_of(start: bytes) -> str:
    """The encoding of text that begins so. Its byte-order mark, if any, decodes to U+FEFF."""
    found = json.detect_encoding(start).removesuffix("-sig")
    # Rows are appended to such files, so the order of bytes must be named.
    return (
        found + ("-le" if start[0] == 0xFF else "-be") if found in ("utf-16", "utf-32") else found
    )


def contents(
    stream: io.FileIO, name: str, notify: Callable[[str], None]
) -> tuple[bytes, Iterator[bytes]]:
    """The first few bytes, and all of them in chunks, whatever the file's compression."""
    start, chunks = _peek(_read(stream))
    for magic, compression in _COMPRESSIONS.items():
        if start.startswith(magic):
            return _peek(decompressed(chunks, name, compression, notify))
    return start, chunks


def line_blocks(
    start: bytes, chunks: Iterator[bytes], name: str, longest_line: int
) -> Iterator[bytes]:
    """Blocks that end in LF, whatever the encoding and line ends of the contents."""
    for magic, description in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise ValueError(f"{name} is not text but {description}")
    if (encoding := encoding_of(start)) != "utf-8":
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))

    pending: list[bytes] = []
    after_cr = False
    for number, chunk in enumerate(chunks):
        if number == 0 and _is_binary(chunk[:_LOOKED_AT_BYTES]):
            raise ValueError(
                f"{name} is not text but binary; save words as text, .npy or .npz, or in Python "
                "pass packed bytes to Words.from_bytes"
            )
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


def _is_binary(start: bytes) -> bool:
    controls = len(start) - len(start.translate(None, _CONTROLS))
    return controls > max(_MOST_CONTROL_SHARE * len(start), 1)


def _read(stream: io.FileIO) -> Iterator[bytes]:
    """Read all that a pipe has ready but wait for no more, so that slow producers get answers."""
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
