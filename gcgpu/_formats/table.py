"""Plain tables for spreadsheets and pgfplots."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from gcgpu._core.arguments import PathLike, printable
from gcgpu._formats.output import open_output


def as_cell(text: str) -> str:
    """Keep text on one line, and keep a spreadsheet from running it as a formula."""
    text = text if text.isprintable() else printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_table(path: PathLike, rows: Sequence[Mapping[str, Any]]) -> None:
    """pgfplots knows no quotes, so no cell has a comma. What a row lacks is nan."""
    names, text = list(dict.fromkeys(name for row in rows for name in row)), io.StringIO()
    lines: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(_spelled, line) for line in lines)
    with open_output(path) as stream:
        stream.write(text.getvalue().encode())


def _spelled(value: Any) -> Any:
    if value is None or value == "":
        return "nan"
    if isinstance(value, int | float):
        return +value  # a bool becomes 0 or 1
    return as_cell(str(value).replace(",", ";"))
