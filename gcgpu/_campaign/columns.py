"""A point and numbers as cells of a CSV file, spelled so that spreadsheets keep their values."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from gcgpu._campaign.point import Point, flatten_point
from gcgpu._channels import build_channel
from gcgpu._codes import FAMILIES, build_code
from gcgpu._core.records import CUSTOM, OPEN, folded, unfolded
from gcgpu._core.results import DETAILS

PROBABILITIES = ("p_deletion", "p_insertion", "p_flip")
EDIT_COLUMNS = ("edits", "mix", *PROBABILITIES)
POINT_COLUMNS = (
    *("family", "k", "w", "z", "delta", "c", "ell", "generator"),
    *("channel", "channel_w", "channel_windows", "deletions", *EDIT_COLUMNS, "check", "seed", OPEN),
)
_TEXT_COLUMNS = ("family", "generator", "channel", "deletions", "edits", "mix", "check")
FINGERPRINT_COLUMNS = ("behaviour", "source")
_ADDED_BY_VERSION = {2: EDIT_COLUMNS, 3: (OPEN,), 4: FINGERPRINT_COLUMNS, 5: ("revision",)}
ADDED_COLUMNS = tuple(name for names in _ADDED_BY_VERSION.values() for name in names)
OPTIONAL_COLUMNS = (*ADDED_COLUMNS, *DETAILS)

_NUMBER = re.compile(r"[0-9]+([.,][0-9]*)?(e[+-]?[0-9]{1,3})?", re.IGNORECASE)
_GROUPED = re.compile(r"[0-9]{1,3}(([,.' \xa0\u202f])[0-9]{3})(\2[0-9]{3})*")
_BLANKS = ("", "na", "nan")  # as R and pandas write an empty cell
_KEPT_CHARACTERS = 11  # of a decimal fraction; Excel saves no more


def _columns_of(version: int) -> tuple[str, ...]:
    return tuple(
        name for since, names in _ADDED_BY_VERSION.items() if since <= version for name in names
    )


def format_point(point: Point, version: int) -> dict[str, str]:
    """Spell a point as cells, without the optional columns that its version lacks."""
    record, needed = folded(flatten_point(point), version), _columns_of(version)
    record |= {name: _probability(record[name]) for name in PROBABILITIES if name in record}
    return {
        name: str(record.get(name, ""))
        for name in POINT_COLUMNS
        if name in needed or name not in OPTIONAL_COLUMNS
    }


def _probability(value: float) -> str:
    """Spell a probability. A long one gets a letter, so that spreadsheets keep it as text."""
    plain = f"{Decimal(repr(value)).normalize():f}"
    return plain if len(plain) <= _KEPT_CHARACTERS else f"p{value!r}"


def parse_point(cells: Mapping[str, str]) -> Point:
    return _parse_point(tuple(cells.get(name, "") for name in POINT_COLUMNS))


@lru_cache(maxsize=1024)
def _parse_point(texts: tuple[str, ...]) -> Point:
    record: dict[str, Any] = {}
    for name, text in zip(POINT_COLUMNS, texts, strict=True):
        if text.lower() in _BLANKS:
            continue
        if name == OPEN:
            record |= unfolded({OPEN: text})
        elif name in PROBABILITIES:
            record[name] = real(name, text.lower().removeprefix("p"))
        elif name in _TEXT_COLUMNS and not _NUMBER.fullmatch(text):
            record[name] = text.lower()
        else:
            record[name] = whole(name, text)
    return Point(
        build_code(record), build_channel(record), record.get("check", ""), record.get("seed", "")
    )


def is_filled(cells: Mapping[str, str], name: str) -> bool:
    return cells.get(name, "").lower() not in _BLANKS


def whole(name: str, text: str) -> int:
    if _GROUPED.fullmatch(text):
        return int(re.sub("[^0-9]", "", text))
    if _NUMBER.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return int(number)
    raise ValueError(f"{name}={text!r} is not a whole number")


def real(name: str, text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{name}={text!r} is not a number")
    return float(text.replace(",", "."))


def checksum(cells: Iterable[str]) -> str:
    """Give a row's checksum. A letter comes first, so that spreadsheets keep it as text."""
    return f"x{zlib.crc32(','.join(cells).encode()):08x}"


def verify(cells: Mapping[str, str], expected: Mapping[str, str]) -> None:
    if cells["checksum"].lower() != expected["checksum"]:
        raise ValueError(
            "the row does not match its checksum: it was edited, or a spreadsheet rounded a long "
            "number, such as the seed; restore the row, or delete it to have it run again"
        )


def could_start(column: str, cell: str, is_whole: bool) -> bool:
    """Tell whether this cell could belong to a row of ours that a kill cut short."""
    if column == "family":
        return any(
            name == cell if is_whole else name.startswith(cell) for name in (*FAMILIES, CUSTOM)
        )
    if not cell:
        return not is_whole or column in (*POINT_COLUMNS, *OPTIONAL_COLUMNS)
    if column == OPEN:
        return cell.startswith("{")
    is_number = column in ("version", *POINT_COLUMNS)
    is_number &= column not in (*_TEXT_COLUMNS, *PROBABILITIES)
    return bool(re.fullmatch(r"[0-9]+" if is_number else r"[a-z0-9.+ -]+", cell))
