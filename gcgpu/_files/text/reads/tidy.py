"""Putting ordinary files into the narrower form that dnaio takes."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

_FOREIGN = re.compile(rb"[\x01\x80-\xff]")
_ESCAPE = re.compile(rb"\x01(..)")
_PLAIN_RECORDS = re.compile(rb"(?:@.*\n.*\n\+.*\n.*\n)*+")
_UP_TO_QUALITIES = re.compile(rb"\n*(@.*\n)((?:(?!\+).*\n)*+)\+.*\n")
_LONGEST_RECORD = 2**27


def escaped(block: bytes) -> bytes:
    """ASCII, without blanks at the ends of lines, or the byte-order marks of joined files."""
    if b" \n" in block or b"\t\n" in block:
        block = b"\n".join(line.rstrip() for line in block.split(b"\n"))
    if block.isascii() and b"\x01" not in block:
        return block
    block = block.replace(b"\xef\xbb\xbf", b"")
    return _FOREIGN.sub(lambda match: b"\x01" + match[0].hex().encode(), block)


def unescaped(name: str) -> bytes:
    if "\x01" not in name:
        return name.encode()
    return _ESCAPE.sub(lambda match: bytes.fromhex(match[1].decode()), name.encode())


def unwrapped(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """FASTQ with four lines to a record. What is no record is passed on, for dnaio to refuse."""
    rest = b""
    for block in blocks:
        text, position, parts = rest + block, 0, []
        while found := _next_records(text, position):
            records, position = found
            parts.append(records)
        yield b"".join(parts)
        rest = text[position:].lstrip(b"\n")
        if rest[:1] not in b"@" or len(rest) > _LONGEST_RECORD:
            break
    yield rest


def _next_records(text: bytes, position: int) -> tuple[bytes, int] | None:
    if (plain := _PLAIN_RECORDS.match(text, position)) and plain[0]:
        return plain[0], plain.end()
    if not (start := _UP_TO_QUALITIES.match(text, position)):
        return None
    bases, qualities, end = start[2].replace(b"\n", b""), bytearray(), start.end()
    while len(qualities) < len(bases):  # a line of them may start with @, so only this tells
        if end == len(text):
            return None
        position, end = end, text.index(b"\n", end) + 1
        qualities += text[position : end - 1]
    return b"%s%s\n+\n%s\n" % (start[1], bases, qualities), end


class Stream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._current = blocks, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._current.readinto(buffer)):
            if (block := next(self._blocks, None)) is None:
                break
            self._current = io.BytesIO(block)
        return size
