"""A run of benchmarks as JSON, which has all of it, or as CSV."""

from __future__ import annotations

import json
import os
import statistics
from dataclasses import fields
from typing import Any, NamedTuple

from gcgpu._bench.measurement import Measurement, settings_of
from gcgpu._core.arguments import PathLike
from gcgpu._formats.output import open_output
from gcgpu._formats.table import write_table

VERSION = 2  # which added the origin and the latencies


class Run(NamedTuple):
    machine: dict[str, Any]
    origin: dict[str, Any]
    measurements: list[Measurement]

    def write_json(self, path: PathLike) -> None:
        rows = [row.to_dict() for row in self.measurements]
        whole = {"version": VERSION, "origin": self.origin, "hardware": self.machine}
        with open_output(path) as stream:
            stream.write(json.dumps(whole | {"measurements": rows}, indent=1).encode() + b"\n")

    def write_csv(self, path: PathLike) -> None:
        write_table(path, list(map(_flat, self.measurements)))


def _flat(row: Measurement) -> dict[str, Any]:
    figures = row.to_dict() | {"copy_seconds": statistics.median(row.copy_seconds)}
    del figures["seconds"]
    figures["samples"] = len(row.seconds)
    return (settings := settings_of(row)) | {n: v for n, v in figures.items() if n not in settings}


def is_json(path: PathLike) -> bool:
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    with open(path, "rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_run(path: PathLike) -> Run:
    names = [field.name for field in fields(Measurement)]
    with open(path, "rb") as file:
        try:
            whole = json.load(file)
            if whole["version"] > VERSION:
                raise ValueError(f"it has version {whole['version']}; upgrade gcgpu")
            machine = {name: whole["hardware"][name] for name in ("cpu", "cores", "gpus")}
            found = [
                Measurement(**{name: row[name] for name in names if name in row})
                for row in whole["measurements"]
            ]
            if not found or min(min(m.k, m.words, *m.seconds, *m.copy_seconds) for m in found) <= 0:
                raise ValueError("it has no times, or one that is not positive")
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{os.fspath(path)} cannot be read as the JSON of gcgpu bench: {cause}"
            ) from None
    return Run(machine, whole.get("origin", {}), found)
