"""Telling reads from bits by a file's content. A title may start with > or @ too."""

import copy
import itertools
import re
from collections.abc import Callable, Iterator

from gcgpu._formats.text.reads.tables import starts_a_table

FASTA, FASTQ, BAM, SAM, STRANDS, TABLE = "FASTA", "FASTQ", "BAM", "SAM", "strands", "table"

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_IGNORED = re.compile(rb"|[#;].*|=+")
_BITS = re.compile(rb"[\"'(\[ ]*[01\]]")
_SAM = re.compile(
    rb"@(HD|SQ|RG|PG)\t[A-Za-z][A-Za-z0-9]:|@CO\t"
    rb"|[^\t]+\t[0-9]+\t[^\t]+(\t[0-9]+){2}\t(\*|([0-9]+[MIDNSHPX=])+)(\t[^\t]+){5}"
)
_SURE_BASES = b"ACGTUNacgtun"
_MOST_LINES, _MOST_TITLES = 2**16, 20


def recognize(
    blocks: Iterator[bytes], skip: Callable[[int, bytes], None]
) -> tuple[str, Iterator[bytes]]:
    """Return the kind of reads, or "" for anything else, and the blocks.

    Those of reads start at the first one, and skip(number, line) is told of each title before it.
    """
    seen, lines = list[bytes](), list[bytes]()

    def lines_in_turn() -> Iterator[bytes]:
        for block in blocks:
            seen.append(block)
            for line in re.finditer(rb".*\n", block):
                lines.append(line[0])
                yield line[0].removeprefix(_BYTE_ORDER_MARK).strip()

    kind, first, titles = _judge(lines_in_turn())
    text = b"".join(seen)
    if kind:
        for number in titles:
            skip(number + 1, lines[number].removeprefix(_BYTE_ORDER_MARK).strip())
        text = text[sum(map(len, lines[:first])) :].removeprefix(_BYTE_ORDER_MARK)
        text = text.lstrip(b" " if kind == TABLE else b" \t")
    return kind, itertools.chain([text], blocks)


def _judge(lines: Iterator[bytes]) -> tuple[str, int, list[int]]:
    """Find the kind of reads, the index of their first line, and those of the titles before it."""
    titles: list[int] = []
    kind, first, (lines,) = "", 0, itertools.tee(lines, 1)  # whose copies look ahead
    for index, line in enumerate(itertools.islice(lines, _MOST_LINES)):
        if not kind and _SAM.match(line):
            return SAM, index, titles
        if _IGNORED.fullmatch(line):
            continue
        if not kind and starts_a_table(line, copy.copy(lines)):
            return TABLE, index, titles
        if _BITS.match(line) or len(titles) > _MOST_TITLES:
            return "", 0, []
        if marked := {b">": FASTA, b"@": FASTQ}.get(line[:1]):
            if marked != kind:
                titles += [first] if kind else []
                kind, first = marked, index
        elif kind and (line.startswith(b"+") or _is_bases(line)):
            break
        elif not kind and _is_bases(line):
            return STRANDS, index, titles
        elif not kind:
            titles.append(index)
    return kind, first, titles


def _is_bases(line: bytes) -> bool:
    """Tell whether a line is bases. A few other letters pass, but not so many as in DATA."""
    others = len(line.translate(None, _SURE_BASES))
    return others <= len(line) // 5
