"""Ratios of times, each measured in one run with its two sides alternating."""

import statistics
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gcgpu._bench.machine import describe_machine, machine_line
from gcgpu._bench.sampling import Limits, Timed, sample_in_turn
from gcgpu._system.native import default_instruction_set

GCGPU = [sys.executable, "-m", "gcgpu"]


def median_seconds(*calls: Callable[[], Any], rounds: int = 9) -> list[float]:
    """Each is called once before, so that none pays for its memory or its tables."""
    jobs = [Timed(call) for call in calls]
    for job in jobs:
        job.sample()
    return list(map(statistics.median, sample_in_turn(jobs, Limits(rounds))))


class Report:
    """Prints a Markdown table as it goes; `missed` makes the exit status."""

    def __init__(self) -> None:
        self.missed = False
        print(
            f"{machine_line(describe_machine())}; {default_instruction_set()}\n\n"
            "| measure | measured | target |\n| --- | --- | --- |"
        )

    def at_most(self, name: str, value: float, limit: float | None, note: str = "") -> None:
        self._row(name, value, note, "at most", limit, limit is None or value <= limit)

    def at_least(self, name: str, value: float, limit: float | None, note: str = "") -> None:
        self._row(name, value, note, "at least", limit, limit is None or value >= limit)

    def _row(
        self, name: str, value: float, note: str, side: str, limit: float | None, met: bool
    ) -> None:
        self.missed |= not met
        shown = f"{value:.3g} ({note})" if note else f"{value:.3g}"
        target = "" if limit is None else f"{side} {limit:g}{'' if met else ': MISSED'}"
        print(f"| {name} | {shown} | {target} |", flush=True)


def run_sections(sections: Sequence[Callable[[Report], None]], wanted: list[str]) -> int:
    """Runs those that are named, or else all, and returns the exit status."""
    by_name = {section.__name__: section for section in sections}
    if not by_name.keys() >= set(wanted):
        raise SystemExit(f"the sections are {', '.join(by_name)}")
    report = Report()
    for name in wanted or by_name:
        by_name[name](report)
    return report.missed
