"""The times of one job."""

from __future__ import annotations

import re
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from gcgpu._bench.sampling import is_steady, noise_of
from gcgpu._core.public import public

_FIELD = re.compile(r"(\w+)=(\w*\([^)]*\)|\[[^]]*\]|[^,)]+)")
_RANGE = re.compile(r"range\((\d+), (\d+)\)")
# These often follow from the rest, so they are the last to name a row.
_LATE = ("w", "ell", "channel_w", "deletions", "edits", "words")


@public
@dataclass(frozen=True)
class Measurement:
    """One row of a benchmark.

    Attributes:
        operation: The job that was timed.
        code: The code, as Python spells it.
        k: Its message bits.
        channel: The channel, or the name of the file that the words came from.
        check: The check.
        words: The words of one call.
        cases: The cases that the check evaluates in them, or 0 if that is not known.
        place: The backend, with its instruction set and threads, or with where the batch lives.
        set_up_seconds: A first call on a few words, which compiles and builds tables.
        warm_up_seconds: The first whole call, which is not counted.
        seconds: The time of a call in each sample.
        copy_seconds: The same for a plain copy of the input, or a plain read and write of files.
        latency_seconds: The median of lone calls, if a call takes under a millisecond.
        latency_99_seconds: Their 99th percentile.

    Example:
        >>> code = gcgpu.LocalizedCode(128)
        >>> (row,) = gcgpu.bench(code, words=100, backend="cpu", threads=1, repeats=3)
        >>> row.operation, row.words, len(row.seconds)
        ('decode', 100, 3)
    """

    operation: str
    code: str
    k: int
    channel: str
    check: str
    words: int
    cases: int
    place: str
    set_up_seconds: float
    warm_up_seconds: float
    seconds: list[float]
    copy_seconds: list[float]
    latency_seconds: float | None = None
    latency_99_seconds: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Flatten the row.

        Returns:
            The attributes, and `median_seconds`, `words_per_second`, `gbit_per_second` (of message
            bits), `cases_per_second` and `copy_ratio`. Four fifths of the samples lie within
            `noise` of the median, and `spread` is half their range; both are shares of the median,
            or None for one sample. `is_steady` tells whether the median is known to 2%.

        Example:
            >>> code = gcgpu.LocalizedCode(128)
            >>> rows = gcgpu.bench(code, words=100, backend="cpu", threads=1, repeats=3)
            >>> rows[0].to_dict()["words_per_second"] > 0
            True
        """
        times, median = self.seconds, statistics.median(self.seconds)
        return asdict(self) | {
            "median_seconds": median,
            "noise": noise_of(times),
            "spread": (max(times) - min(times)) / 2 / median if len(times) > 1 else None,
            "is_steady": is_steady(times),
            "words_per_second": self.words / median,
            "gbit_per_second": self.words * self.k / median / 1e9,
            "cases_per_second": self.cases / median,
            "copy_ratio": median / statistics.median(self.copy_seconds),
        }


def settings_of(row: Measurement) -> dict[str, str]:
    """Give all that may set a row apart, as text without commas."""
    code, channel = _fields_of(row.code), _fields_of(row.channel)
    found = {"code": row.code.partition("(")[0], **code, "k": str(row.k)}
    found["channel"] = row.channel.partition("(")[0] if channel else row.channel
    clashing = {*found, "w", "check", "words", "operation", "place"}
    found |= {f"channel_{name}" if name in clashing else name: v for name, v in channel.items()}
    found |= {"check": row.check, "words": str(row.words)}
    late = {name: found.pop(name) for name in _LATE if name in found}
    return found | late | {"operation": row.operation, "place": row.place}


def _fields_of(text: str) -> dict[str, str]:
    text = _RANGE.sub(lambda ends: f"{ends[1]}-{int(ends[2]) - 1}", text)
    return {name: value.strip("'").replace(", ", ":") for name, value in _FIELD.findall(text)}


def telling_apart(settings: Sequence[dict[str, str]], given: Sequence[str] = ()) -> list[str]:
    """Name the settings that vary, less those that follow from earlier ones and the given ones."""

    def kinds(names: Sequence[str]) -> int:
        return len({tuple(own.get(name) for name in names) for own in settings})

    chosen: list[str] = []
    for name in dict.fromkeys(name for own in settings for name in own):
        if kinds([*given, *chosen, name]) > kinds([*given, *chosen]):
            chosen.append(name)
    return chosen


def shared_by(settings: Sequence[dict[str, str]]) -> dict[str, str]:
    return {n: v for n, v in settings[0].items() if all(own.get(n) == v for own in settings)}


def spelled(settings: dict[str, str]) -> list[str]:
    bare = "code", "channel", "operation", "place", "run"
    return [value if name in bare else f"{name} = {value}" for name, value in settings.items()]
