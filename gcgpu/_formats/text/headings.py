"""Telling a title or header from a damaged word, which must never be skipped."""

from __future__ import annotations

import re

from gcgpu._core.results import STATUS_LABELS
from gcgpu._formats.text.lines import TRIMMED, value_of, without_comment

_LOOKALIKES = re.compile(r"[\W\d_OoIil]*")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_INDEX_NAMES = re.compile(
    r"|id|idx|index|row|row_?names?|no\.?|nr|number|unnamed: 0", re.IGNORECASE
)
_LONGEST_START = 2**12  # of a line: no more is needed to tell


def is_heading(line: str) -> bool:
    """Whether a line that does not parse is clearly a title or header."""
    text = without_comment(line)
    parts = _split(r"[,;\s]+", text)
    cells = [cell for part in parts if (cell := part.strip(TRIMMED + "[]()"))]
    if (
        not cells
        or cells[0] in STATUS_LABELS
        or _CONTROL.search(text)
        or re.search("[01]{8}", text)
    ):
        return False
    if any(
        len(own) >= 4 and _stem_of(own) == ""
        for own in (cells, cells[1:] if len(cells[0]) > 1 else [])
    ):
        return True  # columns numbered by pandas or a spreadsheet
    if re.fullmatch("[VXx]1", text.strip(TRIMMED)):
        return True  # R's name for a single column
    names = [cell for cell in cells if value_of(cell) is None]
    if "#" in text or all(_LOOKALIKES.fullmatch(name) for name in names):
        return bool(re.fullmatch(r'\ufeff?("")?[,;\t]"?0"?', text))  # a Series with its index
    is_all_names = names == cells and all(name[0].isalpha() for name in names)
    if is_all_names and (len(cells) > 1 or "=" in text):
        return True
    letters = sum(character.isalpha() for name in names for character in name)
    bit_cells = sum(bool(value_of(cell)) for cell in cells)
    bits_in_names = sum(name.count("0") + name.count("1") for name in names)
    return bit_cells < 4 and letters > bits_in_names + bit_cells


def has_index_column(heading: str) -> bool:
    """Tell from the header whether rows are numbered, as 0 and 1 would pass for bits."""
    first, *rest = (cell.strip(TRIMMED) for cell in _split("[,;\t]", heading))
    if not rest or not all(rest):
        return False
    stem = _stem_of(rest) if len(rest) > 1 else None
    is_odd_one = stem is not None and first.rstrip("0123456789") != stem
    return is_odd_one or bool(_INDEX_NAMES.fullmatch(first))


def _split(separators: str, text: str) -> list[str]:
    parts = re.split(separators, text[:_LONGEST_START])
    return parts[:-1] if len(text) > _LONGEST_START and len(parts) > 1 else parts


def _stem_of(names: list[str]) -> str | None:
    """What comes before the numbers, if the names count up from 0 or 1."""
    found = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    numbers = [int(match[2]) for match in found]
    counts_up = any(numbers == list(range(first, first + len(names))) for first in (0, 1))
    return found[0][1] if counts_up and len({match[1] for match in found}) == 1 else None
