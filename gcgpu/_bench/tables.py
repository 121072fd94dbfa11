"""Benchmarks as text: one run, or two side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gcgpu._bench.machine import machine_line
from gcgpu._bench.measurement import Measurement, settings_of, shared_by, spelled, telling_apart
from gcgpu._bench.run_file import Run
from gcgpu._core.arguments import printable
from gcgpu._terminal.text import WIDTH, aligned, joined, with_prefix

_ALWAYS = "operation", "place"


def run_table(run: Run) -> str:
    figures = [row.to_dict() for row in run.measurements]
    header = ["median", "noise", "words/s", "Gbit/s", "cases/s", "/copy", "latency", "99%"]
    has_latency = any(own["latency_seconds"] for own in figures)
    cells = [own[: None if has_latency else -2] for own in (header, *map(_figures, figures))]
    lines = [_run_line(run), _table(run.measurements, cells)]
    if not all(own["is_steady"] for own in figures):
        lines.append("* Not steady: too few samples agree to give this median within 2%.")
    return "\n".join(lines)


def comparison(old: Run, new: Run, allowed: float) -> tuple[str, int]:
    """Also count the rows that got slower by more than the share allowed, and than their noise."""
    before, after = ({_key(row): row for row in run.measurements} for run in (old, new))
    if not (common := [key for key in after if key in before]):
        raise ValueError("the runs have no row in common; time the same jobs, sizes and threads")
    cells, slower = [["before", "after", "change", "noise", ""]], 0
    for key in common:
        pair = before[key].to_dict(), after[key].to_dict()
        times = [own["median_seconds"] for own in pair]
        change, noise = times[1] / times[0] - 1, sum(own["noise"] or 0 for own in pair)
        verdict = "slower" if change > 0 else "faster"
        verdict = "within noise" if max(times) / min(times) - 1 <= noise else verdict
        slower += (is_too_slow := change > max(allowed, noise))
        shown = f"{change:+.1%}", f"{noise:.1%}", "TOO SLOW" if is_too_slow else verdict
        cells.append([*map(_milliseconds, times), *shown])
    lines = [f"before: {_run_line(old)}", f"after: {_run_line(new)}"]
    lines.append(_table([after[key] for key in common], cells))
    if unmatched := len(before.keys() ^ after.keys()):
        lines.append(f"{unmatched} rows are in only one of the runs.")
    return "\n".join(lines), slower


def _key(row: Measurement) -> tuple[object, ...]:
    return row.operation, row.code, row.channel, row.check, row.words, row.place


def _run_line(run: Run) -> str:
    line = "; gcgpu {gcgpu} ({commit}), load {load}".format(**run.origin) if run.origin else ""
    return printable(machine_line(run.machine) + line.replace(" (None)", ""))


def _table(rows: Sequence[Measurement], cells: list[list[str]]) -> str:
    """What all rows share stands above it, and what merely follows from a row's name below."""
    settings = [{n: printable(v) for n, v in settings_of(row).items()} for row in rows]
    shared = {name: value for name, value in shared_by(settings).items() if name not in _ALWAYS}
    names = telling_apart(settings, _ALWAYS)
    following: dict[str, dict[str, set[str]]] = {}
    for own in settings:
        rest = following.setdefault(", ".join(spelled({n: own[n] for n in names if n in own})), {})
        for name in [name for name in own if name not in (*shared, *names, *_ALWAYS)]:
            rest.setdefault(name, set()).add(own[name])
    columns = [*names, *_ALWAYS]
    keys = [columns, *([own.get(name, "-") for name in columns] for own in settings)]
    lines = [
        joined(spelled(shared), WIDTH),
        aligned([a + b for a, b in zip(keys, cells, strict=True)]),
    ]
    for label, rest in following.items():
        if items := spelled({name: " or ".join(sorted(values)) for name, values in rest.items()}):
            lines.append(joined([f"{label}: {items[0]}".removeprefix(": "), *items[1:]], WIDTH))
    return "\n".join(lines)


def _figures(row: dict[str, Any]) -> list[str]:
    latencies = row["latency_seconds"], row["latency_99_seconds"]
    return [
        _milliseconds(row["median_seconds"]),
        ("-" if row["noise"] is None else f"{row['noise']:.1%}") + " *"[not row["is_steady"]],
        with_prefix(row["words_per_second"]),
        f"{row['gbit_per_second']:.3g}",
        with_prefix(row["cases_per_second"]) if row["cases"] else "-",
        f"{row['copy_ratio']:.2f}",
        *(f"{1e6 * seconds:,.1f} us" if seconds else "-" for seconds in latencies),
    ]


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"
