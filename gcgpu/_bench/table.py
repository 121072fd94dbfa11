"""Measurements as a table."""

from __future__ import annotations

from gcgpu._bench.measurement import Measurement
from gcgpu._report.text import fitted, with_prefix


def table(measurements: list[Measurement]) -> str:
    header = ["code", "check", "words", "operation", "where", "median", "spread"]
    header += ["words/s", "Gbit/s", "cases/s", "/copy", "copy", "set-up", "warm-up"]
    return fitted([header, *map(_row, measurements)], 5)


def _row(m: Measurement) -> list[str]:
    figures = m.figures()
    return [
        *(m.short_code, m.check, f"{m.words:,}", m.operation, m.place),
        _milliseconds(m.median),
        f"{m.spread:.0%}",
        with_prefix(figures["words_per_second"]),
        f"{figures['gbit_per_second']:.3g}",
        with_prefix(figures["cases_per_second"]) if m.cases else "-",
        f"{figures['copy_ratio']:.2f}",
        *map(_milliseconds, (m.copy_median, m.set_up_seconds, m.warm_up_seconds)),
    ]


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"
