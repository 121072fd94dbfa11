"""One line of text as people and their programs write it."""

from __future__ import annotations

import re
from functools import lru_cache

from gcgpu._base.results import STATUS_LABELS

_QUOTES = "\"'\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}"
_INVISIBLE = "\ufeff\u200b\x1a"  # byte-order mark, zero-width space, end-of-file mark
_BLANK = " \t\f\xa0" + _INVISIBLE
_TRIMMED = _BLANK + _QUOTES
_OPENING, _CLOSING = "[({", "])}"

_BITS = re.compile("[01]+")
_ZERO = re.compile(r"[+-]?0([.,]0*)?(e[+-]?[0-9]+)?|false", re.IGNORECASE)
_ONE = re.compile(r"\+?1([.,]0*)?(e[+-]?0+)?|true", re.IGNORECASE)
_PADDING = re.compile(r"|nan|na|n/a|null|none", re.IGNORECASE)
_LOOKALIKES = re.compile(r"[\W\d_OoIil]*")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# A spreadsheet's error value, or a # in place of a bit: as comments these would hide damage.
_NOT_A_COMMENT = re.compile(
    r"#(N/A|[A-Z/0]+[!?])|#+[,;] ?[01][,;]|(?<=[01,;])#+([01,;]|$)|(?<=[01]\t)#+\t"
)
_GROUP_SIZES = range(4, 65)


class StrayTextError(Exception):
    def __init__(self, offset: int, reason: str) -> None:
        super().__init__(reason)
        self.column = offset + 1


def parse_line(line: str) -> str | None:
    """The word on a line as a bit string, or None for a line without one."""
    text = _without_comment(line).rstrip(_BLANK)
    start = len(text) - len(text.lstrip(_TRIMMED + _OPENING)) if text else 0
    inner = text[start:]
    body = inner.rstrip(_TRIMMED + _CLOSING + ",;")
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
    bits = _parse_cells(body, separator, start)
    if opens != closes:
        raise StrayTextError(len(text) - 1, "the brackets do not match; write one word per line")
    return bits


def _without_comment(line: str) -> str:
    start = line.find("#")
    return line if start < 0 or _NOT_A_COMMENT.match(line, start) else line[:start]


def _parse_cells(body: str, separator: str | None, start: int) -> str:
    cells = body.split(separator)
    if separator is None and _are_groups(cells):
        return "".join(cells)
    values = [_value_of(cell) for cell in cells]
    while values and values[-1] == "":
        values.pop()
    if all(values):
        return "".join(values)  # type: ignore[arg-type]

    bad = next(index for index, value in enumerate(values) if not value)
    offset = 0
    for cell in cells[:bad]:
        offset = body.index(cell, offset) + len(cell) + len(separator or "")
    cell = cells[bad].strip(_TRIMMED)
    offset = start + body.index(cell, offset)
    if values[bad] == "":
        raise StrayTextError(offset, "an empty or NaN cell comes before the end of the word")
    if cell in STATUS_LABELS:
        raise StrayTextError(offset, f"{cell!r} marks a word that failed to decode")
    if stray := re.search("[^01]", cell):
        within = f" in {cell!r}" if 1 < len(cell) <= 30 else ""
        raise StrayTextError(offset + stray.start(), f"stray {stray[0]!r}{within}; bits are 0 or 1")
    raise StrayTextError(offset, f"{cell[:30]!r} is not one bit; a line holds one word")


def _are_groups(cells: list[str]) -> bool:
    """As in 1100 1010 01."""
    size = len(cells[0]) if cells else 0
    even = all(len(cell) == size for cell in cells[:-1]) and 0 < size >= len(cells[-1])
    return even and size in _GROUP_SIZES and bool(_BITS.fullmatch("".join(cells)))


def _value_of(cell: str) -> str | None:
    """ "0" or "1", "" for padding, or None."""
    return _value_of_short(cell) if len(cell) < 200 else None


@lru_cache(maxsize=1024)
def _value_of_short(cell: str) -> str | None:
    for pattern, value in ((_ZERO, "0"), (_ONE, "1"), (_PADDING, "")):
        if pattern.fullmatch(cell.strip(_TRIMMED)):
            return value
    return None


def is_heading(line: str) -> bool:
    """Whether a line that does not parse is clearly a title or header, and not a damaged word."""
    text = _without_comment(line)
    cells = [cell for part in re.split(r"[,;\s]+", text) if (cell := part.strip(_TRIMMED + "[]()"))]
    if (
        not cells
        or cells[0] in STATUS_LABELS
        or _CONTROL.search(text)
        or re.search("[01]{8}", text)
    ):
        return False
    if len(cells) >= 4 and any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1)):
        return True  # columns numbered by pandas or a spreadsheet
    names = [cell for cell in cells if _value_of(cell) is None]
    if "#" in text:
        return False
    if all(_LOOKALIKES.fullmatch(name) for name in names):
        return False
    if (
        names == cells
        and all(name[0].isalpha() for name in names)
        and (len(cells) > 1 or "=" in text)
    ):
        return True
    letters = sum(character.isalpha() for name in names for character in name)
    bit_cells = sum(bool(_value_of(cell)) for cell in cells)
    return (
        bit_cells < 4
        and letters > sum(name.count("0") + name.count("1") for name in names) + bit_cells
    )


def has_index_column(heading: str) -> bool:
    """pandas and R leave the name of their row numbers empty; those would pass for bits."""
    return bool(re.match(r'\ufeff?("")?[,;\t] ?[^,;\t\s].*[,;\t][^,;\t\s]', heading))
