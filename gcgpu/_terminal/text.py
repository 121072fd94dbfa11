"""Numbers and tables as plain text."""

from collections.abc import Sequence

WIDTH = 80


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def fitted(
    rows: Sequence[Sequence[str]],
    keys: int,
    movable: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> str:
    """A table of at most WIDTH columns. The first row is the header, and `keys` columns name a row.

    If it is too wide, those keys and `movable` columns that are the same in all rows go above it.
    If it still is, `optional` columns are left out in turn. As a last resort, the later columns go
    on in another table below, after the keys again.
    """
    columns = [list(column) for column in zip(*rows, strict=True)]
    names, figures, notes = columns[:keys], columns[keys:], []
    if _width(columns) > WIDTH:
        for group, chosen in [(names, list(names))] + [
            (figures, [c]) for name in movable for c in figures if c[0] == name
        ]:
            for column in chosen:
                if len(set(column[1:])) == 1 and (
                    group is names or _width(names + figures) > WIDTH
                ):
                    notes.append(f"{column[0]} {column[1]}")
                    group.remove(column)
    for name in optional:
        if _width(names + figures) > WIDTH:
            figures = [column for column in figures if column[0] != name]
    tables: list[list[list[str]]] = [list(names)]
    for column in figures:
        if _width([*tables[-1], column]) > WIDTH and len(tables[-1]) > len(names):
            tables.append(list(names))
        tables[-1].append(column)
    text = "\n\n".join(aligned(list(zip(*table, strict=True))) for table in tables)
    return "\n".join([joined(notes, WIDTH), text] if notes else [text])


def _width(columns: list[list[str]]) -> int:
    return sum(max(map(len, column)) + 2 for column in columns) - 2


def joined(items: Sequence[str], width: int) -> str:
    """Join items with commas, on lines that break only between items."""
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) + 2 > width:
            lines.append("")
        lines[-1] += f" {item}," if lines[-1] else f"{item},"
    return "\n".join(lines).removesuffix(",")


def with_prefix(value: float) -> str:
    """Spell a number with three digits and an SI prefix, as in 4.52M."""
    for prefix in ("", "k", "M", "G"):
        if value < 999.5:
            return f"{value:.3g}{prefix}"
        value /= 1000
    return f"{value:.3g}T"


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
