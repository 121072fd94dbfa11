"""Adding up rows, without counting any word twice."""

from __future__ import annotations

import bisect
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass

from gcgpu._base.arguments import PathLike
from gcgpu._base.results import Stats
from gcgpu._campaign.record import encode_file, locked, read_rows
from gcgpu._campaign.rows import Row
from gcgpu._campaign.simulation import Point, Span
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._files.output import open_output, refuse_overwriting


@dataclass(frozen=True)
class SweepResult:
    """The counts at one point of a sweep."""

    code: Code
    channel: Channel
    check: str
    seed: int
    stats: Stats


def result_at(point: Point, stats: Stats) -> SweepResult:
    return SweepResult(point.code, point.channel, point.check, point.seed, stats)


def read_results(*paths: PathLike) -> list[SweepResult]:
    """The totals of each point in one or more results files. No word is counted twice."""
    spans = spans_by_point(row for path in paths for row in read_rows(path))
    return [result_at(point, sum((s.stats for s in own), Stats())) for point, own in spans.items()]


def combine(paths: list[PathLike], output: PathLike) -> tuple[int, int]:
    """Merge results files, and return how many rows were read and how many kept."""
    refuse_overwriting(output, paths)
    rows = [row for path in paths for row in read_rows(path)]
    kept = [Row(point, span) for point, own in spans_by_point(rows).items() for span in own]
    is_file = output != "-" and os.path.isfile(output)
    with locked(output) if is_file else nullcontext(), open_output(output) as stream:
        stream.write(encode_file(kept))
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
