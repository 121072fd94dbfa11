"""The times of one job, and the JSON file of a run."""

from __future__ import annotations

import json
import os
import re
import statistics
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

from gcgpu._core.arguments import PathLike

VERSION = 1


@dataclass(frozen=True)
class Measurement:
    operation: str
    code: str
    k: int
    channel: str  # or the file that the words came from
    check: str
    words: int
    cases: int
    place: str
    set_up_seconds: float  # compiling and building tables, unless an earlier row did
    warm_up_seconds: float
    seconds: list[float]
    copy_seconds: list[float]

    @property
    def short_code(self) -> str:
        """LocalizedCode(k=128, w=7, c=4, ell=7, generator='cauchy') as k=128 w=7 c=4 ell=7."""
        return " ".join(re.findall(r"^edit|\w+=\d+|vandermonde", self.code.lower()))

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @property
    def copy_median(self) -> float:
        return statistics.median(self.copy_seconds)

    @property
    def spread(self) -> float:
        """Half the range, relative to the median."""
        return (max(self.seconds) - min(self.seconds)) / 2 / self.median

    def figures(self) -> dict[str, float]:
        """What follows from the times. The table and the JSON both show these."""
        return {
            "median_seconds": self.median,
            "spread": self.spread,
            "words_per_second": self.words / self.median,
            "gbit_per_second": self.words * self.k / self.median / 1e9,
            "cases_per_second": self.cases / self.median,
            "copy_ratio": self.median / self.copy_median,
        }


class Run(NamedTuple):
    machine: dict[str, Any]
    measurements: list[Measurement]

    def to_json(self) -> str:
        records = [asdict(one) | one.figures() for one in self.measurements]
        whole = {"version": VERSION, "hardware": self.machine, "measurements": records}
        return json.dumps(whole, indent=1) + "\n"


def is_json(path: PathLike) -> bool:
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    with open(path, "rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def read_run(path: PathLike) -> Run:
    names = [field.name for field in fields(Measurement)]
    with open(path, "rb") as file:
        try:
            whole = json.load(file)
            if whole["version"] > VERSION:
                raise ValueError(f"it has version {whole['version']}; upgrade gcgpu")
            machine = {name: whole["hardware"][name] for name in ("cpu", "cores", "gpus")}
            found = [Measurement(*(row[name] for name in names)) for row in whole["measurements"]]
            if not found or min(min(m.k, m.words, *m.seconds, m.copy_median) for m in found) <= 0:
                raise ValueError("it has no times, or one that is not positive")
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{os.fspath(path)} cannot be read as the JSON of gcgpu bench: {cause}"
            ) from None
    return Run(machine, found)
