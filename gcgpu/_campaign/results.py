"""Adding up rows, without counting any word twice."""

from __future__ import annotations

import bisect
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from gcgpu._campaign.csv_file import read_rows
from gcgpu._campaign.journal import add_rows, rows_already_in
from gcgpu._campaign.point import Point, flatten_point
from gcgpu._campaign.rows import COUNTS, Row
from gcgpu._campaign.simulation import Span
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._core.arguments import PathLike
from gcgpu._core.public import public
from gcgpu._core.records import is_open
from gcgpu._core.results import Stats
from gcgpu._core.values import Composite


@public
@dataclass(frozen=True, eq=False)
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
    _version = ("", "", 0)  # the last fields of its Point

    def __eq__(self, other: object) -> bool:
        """Custom parts compare by their records, since a field may be an array."""
        if not isinstance(other, SweepResult):
            return NotImplemented
        return (flatten_point(self), self.stats) == (flatten_point(other), other.stats)

    def __hash__(self) -> int:
        return hash((frozenset(flatten_point(self).items()), self.stats))

    def to_dict(self) -> dict[str, Any]:
        """Flatten the result. `pandas.DataFrame` makes a tidy table of a list of these.

        Returns:
            The point, under the column names of a results file, the code's `n` and `rate`, and
            `Stats.to_dict`. The fields of a custom part have names such as "channel.enter".
            Counts from before a correction of the decoder have `outdated`.

        Example:
            >>> results = gcgpu.sweep(gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 100, seed=1)
            >>> row = results[0].to_dict()
            >>> row["k"], row["channel"], row["deletions"], row["failure_rate"]
            (128, 'burst', 3, 0.0)
        """
        behaviour, source, missed = self._version
        marks = {"behaviour": behaviour, "source": source, "outdated": bool(missed)}
        return tidy_point(self) | {n: v for n, v in marks.items() if v} | self.stats.to_dict()


def tidy_point(point: Any) -> dict[str, Any]:
    record = flatten_point(point)
    for name, value in record.items():
        if isinstance(value, Composite):
            record[name] = value.value
        elif isinstance(value, str) and value.isdecimal() and not is_open(name):
            record[name] = int(value)
    return record | {"n": point.code.n, "rate": point.code.k / max(point.code.n, 1)}


def result_at(point: Point, stats: Stats) -> SweepResult:
    result = SweepResult(point.code, point.channel, point.check, point.seed, stats)
    object.__setattr__(
        result, "_version", (point.behaviour, point.source, point.missed_corrections)
    )
    return result


def read_results(*paths: PathLike) -> list[SweepResult]:
    """Add up results files. No word is counted twice.

    Args:
        *paths: Files that `sweep` or `gcgpu simulate` wrote.

    Returns:
        The totals of each point. Custom parts that differ get a result each. So do counts from
        before a correction of the decoder, with a warning, until they have been counted again.

    Raises:
        OSError: A file cannot be read.
        ValueError: A row is damaged, or two rows contradict each other.

    Example:
        >>> code, channel = gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3)
        >>> gcgpu.sweep(code, channel, 100, seed=1, output="r.csv") == gcgpu.read_results("r.csv")
        True
    """
    spans = spans_by_point(row for path in paths for row in read_rows(path, COUNTS))
    for point in spans:
        if point.missed_corrections:
            warnings.warn(
                f"the counts of {point.code!r} under the {point.check} check are from before a "
                "correction of its decoder; run their sweep again to replace them",
                stacklevel=2,
            )
    return [result_at(point, sum((s.stats for s in own), Stats())) for point, own in spans.items()]


def combine(paths: list[PathLike], output: PathLike) -> tuple[int, int]:
    """Merge results files, and return how many rows were read and how many kept."""
    rows = [row for path in paths for row in read_rows(path, COUNTS)]
    given = {(row.point, row.span) for row in rows}
    rows += [row for row in rows_already_in(output, COUNTS) if (row.point, row.span) not in given]
    origins = {(row.point.bare, id(row.span)): row for row in rows}
    # Details are kept also where a wider row without them overlaps theirs.
    covers = map(spans_by_point, (rows, [row for row in rows if row.span.stats.details]))
    chosen = ((p.bare, id(span)) for cover in covers for p, own in cover.items() for span in own)
    kept = [origins[key] for key in dict.fromkeys(chosen)]
    add_rows(output, COUNTS, kept)
    return len(rows), len(kept)


def spans_by_point(rows: Iterable[Row]) -> dict[Point, list[Span]]:
    """Rows without a fingerprint count with those that have one, if these all have the same."""
    rows, behaviours = list(rows), defaultdict[Point, set[Point]](set)
    for point, *_ in rows:
        behaviours[point.bare].update([point] if point.behaviour else [])
    grouped: dict[Point, dict[tuple[int, int], Span]] = defaultdict(dict)
    for point, span, _ in rows:
        point, *_ = behaviours[point.bare] if len(behaviours[point.bare]) == 1 else [point]
        first = grouped[point].setdefault((span.start, span.stop), span)
        details = [own.stats.details for own in (first, span)]
        if first != span or (all(details) and details[0] != details[1]):
            raise ValueError(
                f"two rows give different counts for words {span.start} to {span.stop} of "
                f"{point.code!r} under {point.channel!r}; one of the runs is wrong"
            )
        if not first.stats.details and span.stats.details:
            grouped[point][span.start, span.stop] = span
    covers = {point: _widest_cover(list(spans.values())) for point, spans in grouped.items()}

    def was_counted_again(point: Point) -> bool:
        old, new = (covers.get(own, []) for own in (point, replace(point, missed_corrections=0)))
        return sum(span.stats.words for span in new) >= sum(span.stats.words for span in old)

    return {
        p: own for p, own in covers.items() if not (p.missed_corrections and was_counted_again(p))
    }


def _widest_cover(spans: list[Span]) -> list[Span]:
    """The disjoint spans that cover the most words, in order (weighted interval scheduling).

    Of equally wide covers, it is the one with the most details.
    """
    spans.sort(key=lambda span: span.stop)
    stops = [span.stop for span in spans]
    before = [bisect.bisect_right(stops, span.start, hi=index) for index, span in enumerate(spans)]
    covered = [(0, 0)]  # words, and those with details
    for span, earlier in zip(spans, before, strict=True):
        (words, detailed), own = covered[earlier], span.stats.words
        covered.append(max(covered[-1], (words + own, detailed + own * bool(span.stats.details))))
    chosen, count = [], len(spans)
    while count:
        if covered[count] == covered[count - 1]:
            count -= 1
        else:
            chosen.append(spans[count - 1])
            count = before[count - 1]
    return chosen[::-1]
