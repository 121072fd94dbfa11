"""Telling reads from bits by a file's content. A title above bits may start with > or @ too."""

import itertools
import re
from collections.abc import Iterator

_PREAMBLE = re.compile(rb"(?:\xef\xbb\xbf)?(?:[ \t]*(?:[#;].*)?\n)*+[ \t]*")
_TELLING_LINE = re.compile(rb"^[ \t]*(?:([ACGTN]+[ \t]*$|\+)|[\"'(\[ ]*[01\]])", re.I | re.M)
_MOST_BYTES = 2**22


def recognize(blocks: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """Return "FASTA", "FASTQ" or "", and the blocks; those of reads start at the first record."""
    seen = b""
    for block in blocks:
        seen += block
        start = _first_record(seen)
        if start < len(seen) and seen[start] not in b">@":
            return "", itertools.chain([seen], blocks)
        if (line := _TELLING_LINE.search(seen, start)) and not line[1]:
            return "", itertools.chain([seen], blocks)
        if line or len(seen) > _MOST_BYTES:
            break
    records = seen[_first_record(seen) :]
    kind = {b">": "FASTA", b"@": "FASTQ"}.get(records[:1], "")
    return kind, itertools.chain([records if kind else seen], blocks)


def _first_record(text: bytes) -> int:
    return match.end() if (match := _PREAMBLE.match(text)) else 0
