"""Adding up rows, without counting any word twice."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gcgpu._campaign.csv_file import read_rows
from gcgpu._campaign.journal import write_rows
from gcgpu._campaign.rows import COUNTS, Row
from gcgpu._campaign.simulation import Point, Span, flatten_point
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._core.arguments import PathLike
from gcgpu._core.records import is_open
from gcgpu._core.results import Stats
from gcgpu._formats.output import refuse_overwriting


@dataclass(frozen=True)
class SweepResult:
    """The counts at one point of a sweep.

    Attributes:
        code: The point's code.
        channel: Its channel.
        check: Its check.
        seed: Its seed.
        stats: The counts.

    Example:
        >>> (result,) = gcgpu.sweep(gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 100, seed=1)
        >>> result.channel, result.stats.words
        (BurstChannel(length=3, bursts=1), 100)
    """

    code: Code
    channel: Channel
    check: str
    seed: int
    stats: Stats

    def to_dict(self) -> dict[str, Any]:
        """Flatten the result. `pandas.DataFrame` makes a tidy table of a list of these.

        Returns:
            The point, under the column names of a results file, and `Stats.to_dict`. The fields of
            a custom part have names such as "channel.enter".

        Example:
            >>> results = gcgpu.sweep(gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 100, seed=1)
            >>> row = results[0].to_dict()
            >>> row["k"], row["channel"], row["deletions"], row["failure_rate"]
            (128, 'burst', 3, 0.0)
        """
        return tidy_point(self) | self.stats.to_dict()


def tidy_point(point: Any) -> dict[str, Any]:
    record = flatten_point(point)
    return {
        name: int(v) if isinstance(v, str) and v.isdecimal() and not is_open(name) else v
        for name, v in record.items()
    }


def result_at(point: Point, stats: Stats) -> SweepResult:
    return SweepResult(point.code, point.channel, point.check, point.seed, stats)


def read_results(*paths: PathLike) -> list[SweepResult]:
    """Add up results files. No word is counted twice.

    Args:
        *paths: Files that `sweep` or `gcgpu simulate` wrote.

    Returns:
        The totals of each point.

    Raises:
        OSError: A file cannot be read.
        ValueError: A row is damaged, or two rows contradict each other.

    Example:
        >>> code, channel = gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3)
        >>> gcgpu.sweep(code, channel, 100, seed=1, output="r.csv") == gcgpu.read_results("r.csv")
        True
    """
    spans = spans_by_point(row for path in paths for row in read_rows(path, COUNTS))
    return [result_at(point, sum((s.stats for s in own), Stats())) for point, own in spans.items()]


def combine(paths: list[PathLike], output: PathLike) -> tuple[int, int]:
    """Merge results files, and return how many rows were read and how many kept."""
    refuse_overwriting(output, paths)
    rows = [row for path in paths for row in read_rows(path, COUNTS)]
    kept = [Row(point, span) for point, own in spans_by_point(rows).items() for span in own]
    write_rows(output, COUNTS, kept)
    return len(rows), len(kept)


def spans_by_point(rows: Iterable[Row]) -> dict[Point, list[Span]]:
    grouped: dict[Point, dict[tuple[int, int], Span]] = defaultdict(dict)
    for point, span in rows:
        if grouped[point].setdefault((span.start, span.stop), span) != span:
            raise ValueError(
                f"two rows give different counts for words {span.start} to {span.stop} of "
                f"{point.code!r} under {point.channel!r}; one of the runs is wrong"
            )
    return {point: _widest_cover(list(spans.values())) for point, spans in grouped.items()}


def _widest_cover(spans: list[Span]) -> list[Span]:
    """The disjoint spans that cover the most words, in order (weighted interval scheduling)."""
    spans.sort(key=lambda span: span.stop)
    stops = [span.stop for span in spans]
    before = [bisect.bisect_right(stops, span.start, hi=index) for index, span in enumerate(spans)]
    covered = [0]
    for span, earlier in zip(spans, before, strict=True):
        covered.append(max(covered[-1], covered[earlier] + span.stats.words))
    chosen, count = [], len(spans)
    while count:
        if covered[count] == covered[count - 1]:
            count -= 1
        else:
            chosen.append(spans[count - 1])
            count = before[count - 1]
    return chosen[::-1]
