"""One line of text as people and their programs write it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NoReturn

from gcgpu._core.results import STATUS_LABELS

_QUOTES = "\"'\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}"
_INVISIBLE = "\ufeff\u200b\x1a"  # byte-order mark, zero-width space, end-of-file mark
_BLANK = " \t\f\xa0" + _INVISIBLE
TRIMMED = _BLANK + _QUOTES
_OPENING, _CLOSING = "[({", "])}"

_BITS = re.compile("[01]+")
_ZERO = re.compile(r"[+-]?0([.,]0*)?(e[+-]?[0-9]+)?|false", re.IGNORECASE)
_ONE = re.compile(r"\+?1([.,]0*)?(e[+-]?0+)?|true", re.IGNORECASE)
_PADDING = re.compile(r"|nan|na|n/a|null|none", re.IGNORECASE)
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2,3}|1E\+[0-9]{2,3}", re.IGNORECASE)
_AFTER_INDEX = re.compile(r'"?([2-9][0-9]*"?[,;\t ]+[01]|[0-9]+"?[,;\t]+"?[01]{2,}"?$)')
# A spreadsheet's error value, or a # in place of a bit: as comments these would hide damage.
_NOT_A_COMMENT = re.compile(
    r"#(N/A|[A-Z/0]+[!?])|#+[,;] ?[01][,;]|(?<=[01,;])#+([01,;]|$)|(?<=[01]\t)#+\t"
)
_GROUP_SIZES = range(4, 65)
_SLICE = 2**16  # characters that are split into cells at once

INDEX_HINT = "the first column holds row numbers; save without that index"


class StrayTextError(Exception):
    def __init__(self, offset: int, reason: str) -> None:
        super().__init__(reason)
        self.column = offset + 1


def parse_line(line: str) -> str | None:
    """The word on a line as a bit string, or None for a line without one."""
    text = without_comment(line).rstrip(_BLANK)
    start = len(text) - len(text.lstrip(TRIMMED + _OPENING)) if text else 0
    inner = text[start:]
    body = inner.rstrip(TRIMMED + _CLOSING + ",;")
    opens = any(bracket in text[:start] for bracket in _OPENING)
    closes = any(bracket in inner[len(body) :] for bracket in _CLOSING)
    if not body:
        return "" if opens and closes else None
    if _BITS.fullmatch(body):
        return body
    if body.startswith('="') and _BITS.fullmatch(body[2:]):  # how spreadsheets keep leading zeros
        return body[2:]
    if "\t" in body and "\t" in text[:start] and not opens:
        raise StrayTextError(0, "an empty cell comes before the bits")

    # With semicolons a comma is a decimal mark, except inside brackets, where they separate rows.
    separator = next((mark for mark in (",;\t" if opens else ";,\t") if mark in body), None)
    try:
        bits = (separator is None and _joined_groups(body)) or _parse_cells(body, separator, start)
    except StrayTextError as stray:
        if _ROUNDED.fullmatch(body):
            raise StrayTextError(
                start,
                f"a spreadsheet turned the word into the number {body}, and its bits are "
                "lost; import that column as text",
            ) from None
        if _AFTER_INDEX.match(body):
            raise StrayTextError(stray.column - 1, f"{stray}; perhaps {INDEX_HINT}") from None
        raise
    if opens != closes:
        raise StrayTextError(len(text) - 1, "the brackets do not match; write one word per line")
    return bits


def without_comment(line: str) -> str:
    start = line.find("#")
    return line if start < 0 or _NOT_A_COMMENT.match(line, start) else line[:start]


def _parse_cells(body: str, separator: str | None, start: int) -> str:
    parts: list[str] = []
    padding: int | None = None  # where it begins
    for offset, text in _slices(body, separator):
        cells = text.split(separator)
        values = list(map(value_of, cells))
        if padding is None and all(values):
            parts.append("".join(values))  # type: ignore[arg-type]
            continue
        at = 0
        for cell, value in zip(cells, values, strict=True):
            at = text.index(cell, at)
            if value == "":
                padding = start + offset + at if padding is None else padding
            elif padding is not None:
                raise StrayTextError(
                    padding, "an empty or NaN cell comes before the end of the word"
                )
            elif value is None:
                _refuse(bare := cell.strip(TRIMMED), start + offset + at + cell.index(bare))
            at += len(cell) + len(separator or "")
        parts.append("".join(filter(None, values)))
    return "".join(parts)


def _slices(body: str, separator: str | None) -> Iterator[tuple[int, str]]:
    """Cut a long line into parts, since a list of all its cells would be many times its size."""
    border, first = re.compile(separator or r"\s"), 0
    while found := border.search(body, first + _SLICE):
        yield first, body[first : found.start()]
        first = found.end()
    yield first, body[first:]


def _refuse(cell: str, offset: int) -> NoReturn:
    if cell in STATUS_LABELS:
        raise StrayTextError(offset, f"{cell!r} marks a word that failed to decode")
    if stray := re.search("[^01]", cell):
        within = f" in {cell!r}" if 1 < len(cell) <= 30 else ""
        raise StrayTextError(offset + stray.start(), f"stray {stray[0]!r}{within}; bits are 0 or 1")
    raise StrayTextError(offset, f"{cell[:30]!r} is not one bit; a line holds one word")


def _joined_groups(body: str) -> str:
    """Join groups of bits, as in 1100 1010 01. Anything else gives ""."""
    size = match.end() if (match := _BITS.match(body)) else 0
    if size in _GROUP_SIZES and re.fullmatch(rf"([01]{{{size}}}\s+)++[01]{{1,{size}}}", body):
        return "".join("".join(text.split()) for _, text in _slices(body, None))
    return ""


def value_of(cell: str) -> str | None:
    """Read a cell as "0" or "1", as "" if it is padding, and else as None."""
    return _value_of_short(cell) if len(cell) < 200 else None


@lru_cache(maxsize=1024)
def _value_of_short(cell: str) -> str | None:
    for pattern, value in ((_ZERO, "0"), (_ONE, "1"), (_PADDING, "")):
        if pattern.fullmatch(cell.strip(TRIMMED)):
            return value
    return None
