"""Reads in BAM and SAM, each as the sequencer gave it.

dnaio reads BAM too, but it trusts the lengths in a record, and crashes on a damaged one.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator

from gcgpu._formats.streams import Stream
from gcgpu._formats.text.blocks import EndlessLineError

_UNALIGNED, _REVERSED, _FURTHER_ALIGNMENT = 0x4, 0x10, 0x900
_COMPLEMENTS = str.maketrans("ACGTURYKMBVDHacgturykmbvdh", "TGCAAYRMKVBHDtgcaayrmkvbhd")
_RECORD = struct.Struct("<8xB3xHHI12x")  # the length of its name, its CIGAR, flags and bases
_BASES = str.maketrans("0123456789abcdef", "=ACMGRSVTWYHKDBN")
_SAM_FIELDS = 11
_SKIPPED_AT_ONCE = 2**20


def bam_reads(file_name: str, blocks: Iterator[bytes], longest: int) -> Iterator[tuple[bytes, str]]:
    stream, place = io.BufferedReader(Stream(blocks), 2**20), "the header"

    def take(size: int) -> bytes:
        if len(data := stream.read(size)) < size:
            raise ValueError(f"{file_name}, {place} is not valid BAM: the file is truncated there")
        return data

    def number() -> int:
        return int.from_bytes(take(4), "little")

    def skip(size: int) -> None:
        for done in range(0, size, _SKIPPED_AT_ONCE):
            take(min(size - done, _SKIPPED_AT_ONCE))

    take(4)
    skip(number())
    for _ in range(number()):  # the references
        skip(number() + 4)
    count = 0
    while stream.peek(1):
        place = f"read {(count := count + 1)}"
        if not _RECORD.size <= (size := number()) <= 4 * longest:
            raise ValueError(f"{file_name}, {place} is not valid BAM: it claims {size:,} bytes")
        name_bytes, operations, flags, bases = _RECORD.unpack_from(record := take(size))
        start = _RECORD.size + name_bytes + 4 * operations
        stop = start + (bases + 1) // 2
        if not name_bytes or stop + bases > size or record[_RECORD.size + name_bytes - 1]:
            raise ValueError(f"{file_name}, {place} is not valid BAM: its lengths do not add up")
        if bases > longest:
            raise EndlessLineError
        name = record[_RECORD.size : _RECORD.size + name_bytes - 1]
        yield from _as_sequenced(name, record[start:stop].hex().translate(_BASES)[:bases], flags)


def sam_reads(file_name: str, blocks: Iterator[bytes]) -> Iterator[tuple[bytes, str]]:
    lines = (line for block in blocks for line in block.split(b"\n"))
    records = (
        line.split(b"\t", _SAM_FIELDS) for line in lines if line.strip() and line[:1] != b"@"
    )
    for count, fields in enumerate(records, 1):
        if len(fields) < _SAM_FIELDS or not fields[1].isdigit():
            raise ValueError(f"{file_name}, read {count} is not valid SAM: it lacks some fields")
        name, flags, *_, bases, qualities = fields[:_SAM_FIELDS]
        if qualities != b"*" and len(qualities) != len(bases):
            raise ValueError(f"{file_name}, read {count} is not valid SAM: it is cut short")
        text = bases.removeprefix(b"*").replace(b".", b"N").decode(errors="replace")
        yield from _as_sequenced(name, text, int(flags))


def _as_sequenced(name: bytes, bases: str, flags: int) -> Iterator[tuple[bytes, str]]:
    """Yield the read, unless the record only repeats one that has several alignments."""
    if flags & _UNALIGNED or not flags & _FURTHER_ALIGNMENT:
        yield name, bases[::-1].translate(_COMPLEMENTS) if flags & _REVERSED else bases
