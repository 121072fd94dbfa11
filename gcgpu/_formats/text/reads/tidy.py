"""Putting ordinary files into the narrower form that dnaio takes."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from gcgpu._formats.text.blocks import EndlessLineError

_FOREIGN = re.compile(rb"[\x01\x80-\xff]")
_ESCAPE = re.compile(rb"\x01(..)")
_UP_TO_QUALITIES = re.compile(rb"\n*(@.*\n)((?:(?!\+).*\n)*+)\+.*\n")
_SEMICOLON_LINE = re.compile(rb"^;.*\n", re.MULTILINE)


def escaped(block: bytes) -> bytes:
    """Make a block ASCII, without blanks at line ends or the byte-order marks of joined files."""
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


def bounded_fasta(blocks: Iterator[bytes], longest: int) -> Iterator[bytes]:
    """Drop comments, and refuse a record that is too long, as dnaio would gather any size."""
    size = 0
    for block in blocks:
        start = block.rfind(b"\n>") if b"\n>" in block or not block.startswith(b">") else 0
        size = size + len(block) if start < 0 else len(block) - start
        if size > longest:
            raise EndlessLineError
        yield _SEMICOLON_LINE.sub(b"", block) if b";" in block else block


def unwrapped_fastq(blocks: Iterator[bytes], longest: int) -> Iterator[bytes]:
    """Give each record four lines. What is no record is passed on, for dnaio to refuse."""
    rest = b""
    for block in blocks:
        text = rest + block
        parts = [text[: (position := _end_of_plain_records(text))]]
        while found := _next_record(text, position):
            record, position = found
            parts.append(record)
        yield b"".join(parts)
        rest = text[position:].lstrip(b"\n")
        if len(rest) > 2 * longest:
            raise EndlessLineError
        if rest[:1] not in b"@":
            break
    yield rest


def _end_of_plain_records(text: bytes) -> int:
    """Where the records of four lines, with nothing after the +, end."""
    letters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(letters == ord("\n"))
    name, bases, plus, qualities = ends[: len(ends) // 4 * 4].reshape(-1, 4).T
    is_plain = (plus - bases == 2) & (letters[plus - 1] == ord("+"))
    is_plain &= bases - name == qualities - plus
    count = len(is_plain) if is_plain.all() else is_plain.argmin()
    return int(qualities[count - 1]) + 1 if count else 0


def _next_record(text: bytes, position: int) -> tuple[bytes, int] | None:
    if not (start := _UP_TO_QUALITIES.match(text, position)):
        return None
    bases, qualities, end = start[2].replace(b"\n", b""), bytearray(), start.end()
    while len(qualities) < len(bases):  # a line of them may start with @, so only this tells
        if end == len(text):
            return None
        position, end = end, text.index(b"\n", end) + 1
        qualities += text[position : end - 1]
    return b"%s%s\n+\n%s\n" % (start[1], bases, qualities), end
