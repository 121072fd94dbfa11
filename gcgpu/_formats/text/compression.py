"""Unpacking files that may be several compressed ones, joined end to end."""

from __future__ import annotations

import gzip
import importlib
import io
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gcgpu._formats.streams import Stream

BLOCK_BYTES = 2**22
_FED_BYTES = 2**15
_LONGEST_ZSTD_WINDOW = 31  # as a power of two; memory is taken only as the contents need it
_EMPTY_BLOCK_END = bytes(8)  # the checksum and the length of nothing


def decompressed(
    chunks: Iterator[bytes], name: str, compression: str, notify: Callable[[str], None]
) -> Iterator[bytes]:
    faults: tuple[type[Exception], ...] = EOFError, OSError, zlib.error
    if compression == "gzip":
        parts = _gzip(chunks, partial(notify, f"{name} lacks its last block, so it was cut short"))
    elif compression == "zstd":
        zstd = _module(
            "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", name
        )
        options = {zstd.DecompressionParameter.window_log_max: _LONGEST_ZSTD_WINDOW}
        parts = _streams(chunks, partial(zstd.ZstdDecompressor, options=options))
        faults += (zstd.ZstdError,)
    elif compression == "xz":
        lzma = _module("lzma", name)
        parts = _streams(chunks, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ))
        faults += (lzma.LZMAError,)
    else:
        parts = _streams(chunks, _module("bz2", name).BZ2Decompressor)
    try:
        yield from parts
    except faults as error:
        if getattr(error, "errno", None):  # the disk's fault, not the file's
            raise
        raise ValueError(
            f"{name} is a truncated or corrupted {compression} file: {error}"
        ) from error


def _module(module: str, file_name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ValueError(
            f"{file_name} needs the module {module}, which this Python lacks; unpack the file first"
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
    """Python's readers, and so xopen, silently drop a later stream that is padded or damaged."""
    unpacker, parts, size = None, [], 0
    # The end of each stream copies what is left of its input, so that must be short.
    for data in (c[at : at + _FED_BYTES] for c in chunks for at in range(0, len(c), _FED_BYTES)):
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
