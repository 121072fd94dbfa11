"""Unpacking files that may be several compressed ones, joined end to end."""

from __future__ import annotations

import bz2
import gzip
import importlib
import io
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gcgpu._formats.streams import Stream

BLOCK_BYTES = 2**22
_LONGEST_ZSTD_WINDOW = 31  # as a power of two; memory is taken only as the contents need it
_EMPTY_BLOCK_END = bytes(8)  # the checksum and the length of nothing


def decompressed(
    chunks: Iterator[bytes], name: str, compression: str, notify: Callable[[str], None]
) -> Iterator[bytes]:
    faults: tuple[type[Exception], ...] = EOFError, OSError, zlib.error, lzma.LZMAError
    if compression == "gzip":
        parts = _gzip(chunks, partial(notify, f"{name} lacks its last block, so it was cut short"))
    elif compression == "zstd":
        zstd = importlib.import_module(
            "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        )
        options = {zstd.DecompressionParameter.window_log_max: _LONGEST_ZSTD_WINDOW}
        parts = _streams(chunks, partial(zstd.ZstdDecompressor, options=options))
        faults += (zstd.ZstdError,)
    else:
        start_xz = partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)
        parts = _streams(chunks, start_xz if compression == "xz" else bz2.BZ2Decompressor)
    try:
        yield from parts
    except faults as error:
        if getattr(error, "errno", None):  # the disk's fault, not the file's
            raise
        raise ValueError(
            f"{name} is a truncated or corrupted {compression} file: {error}"
        ) from error


def _gzip(chunks: Iterator[bytes], tell_of_cut: Callable[[], None]) -> Iterator[bytes]:
    """BGZF, the gzip of BAM, is whole after any block. Only an empty one marks its true end."""
    start = end = b""

    def watched() -> Iterator[bytes]:
        nonlocal start, end
        for chunk in chunks:
            start, end = (start + chunk[:16])[:16], (end + chunk[-8:])[-8:]
            yield chunk

    with gzip.open(io.BufferedReader(Stream(watched())), "rb") as stream:
        while chunk := stream.read(BLOCK_BYTES):
            yield chunk
    if start[12:14] == b"BC" and start[3] & gzip.FEXTRA and end != _EMPTY_BLOCK_END:
        tell_of_cut()


def _streams(chunks: Iterator[bytes], start_stream: Callable[[], Any]) -> Iterator[bytes]:
    """Python's own readers take a later stream that they cannot start for the end of the file."""
    unpacker, parts, size = None, [], 0
    for data in chunks:
        while data or not (unpacker is None or unpacker.needs_input):
            if unpacker is None:
                if not (data := data.lstrip(b"\0")):  # padding
                    break
                unpacker = start_stream()
            parts.append(unpacker.decompress(data, BLOCK_BYTES - size))
            data, size = b"", size + len(parts[-1])
            if unpacker.eof:
                data, unpacker = unpacker.unused_data, None
            if size == BLOCK_BYTES:
                yield b"".join(parts)
                parts, size = [], 0
    if unpacker is not None:
        raise EOFError("it ends in the middle of a stream")
    if size:
        yield b"".join(parts)
