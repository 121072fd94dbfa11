"""The rows of a benchmark, and taking them one after another."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from gcgpu import _backends
from gcgpu._bench.in_memory import measure
from gcgpu._bench.machine import describe_machine, describe_origin
from gcgpu._bench.on_files import measure_on_file
from gcgpu._bench.run_file import Run
from gcgpu._bench.sampling import Limits
from gcgpu._bench.workload import IN_MEMORY, ON_FILES, Simulated, Stored, Where
from gcgpu._channels import Channel, checked_channel
from gcgpu._codes import Code, CodeFacts
from gcgpu._core.arguments import Check, PathLike, choice, integer
from gcgpu._formats.model import Source
from gcgpu._formats.output import check_writable
from gcgpu._system import native

OF_A_FILE = "decode", "decode-bits", "corpus", "corpus-output", "cold-start"


class _Size(NamedTuple):
    bits: int
    cases: int


# A batch must outgrow the caches, and on a card fill it many times over.
_ON_HOST, _ON_DEVICE, _FOR_REFERENCE = _Size(2**30, 2**28), _Size(2**32, 2**35), _Size(2**30, 500)
_CUSTOM_WORDS = 2**14  # at most, since nothing says what they cost


class Batch(NamedTuple):
    code: Code
    origin: Channel | Source
    words: int | None
    check: Check


class Plan:
    def __init__(
        self,
        batches: Sequence[Batch],
        operations: Sequence[str],
        places: Sequence[Where],
        limits: Limits,
        code_flags: Sequence[str] = (),
    ) -> None:
        """`code_flags` name the code to the command, for a file that does not."""
        has_file = any(not isinstance(batch.origin, Channel) for batch in batches)
        known = OF_A_FILE if has_file else IN_MEMORY + ON_FILES
        names = (
            known if "all" in operations else [choice("operation", n, known) for n in operations]
        )
        for code, origin, words, _ in batches:
            if words is not None:
                integer("words", words, 1)
            if isinstance(origin, Channel):
                checked_channel(origin, code.n)
            if "cold-start" in operations and not CodeFacts(code).shape:
                raise ValueError(f"the command does not know {code!r}, so it has no cold start")
        if limits.repeats is not None:
            integer("repeats", limits.repeats, 1)
        if not limits.seconds > 0:
            raise ValueError(f"max_seconds must be positive, not {limits.seconds}")
        self.rows = [
            (batch, name, place)
            for batch in batches
            for name in names
            for place in places
            if place.runs(name) and (name != "cold-start" or CodeFacts(batch.code).shape)
        ]
        self._places, self._limits, self._flags = places, limits, list(code_flags)
        self.run = Run(describe_machine(), describe_origin(), [])

    def measure(self, json: PathLike | None = None, csv: PathLike | None = None) -> Iterator[None]:
        """Yield after each row. A plain file is renewed each time, so that no row is ever lost."""
        writers: list[tuple[PathLike, Callable[[PathLike], None]]] = [
            (path, write)
            for path, write in ((json, self.run.write_json), (csv, self.run.write_csv))
            if path
        ]
        streams = [
            p for p, _ in writers if p == "-" or (os.path.exists(p) and not os.path.isfile(p))
        ]
        for path, _ in writers:
            if path not in streams or os.path.isdir(path):
                check_writable(path)
        workloads: dict[Any, Simulated | Stored] = {}
        try:
            for batch, name, place in self.rows:
                words = batch.words or _size(batch.code, name, place, self._places)
                # Only those of one batch are kept, which has a few sizes at most.
                workloads = {key: own for key, own in workloads.items() if key[0] == id(batch)}
                if (key := (id(batch), words)) not in workloads:
                    kind: Any = Simulated if isinstance(batch.origin, Channel) else Stored
                    workloads[key] = kind(batch.code, batch.origin, words, batch.check)
                job = workloads[key], name, place, self._limits
                row = measure_on_file(*job, self._flags) if name in ON_FILES else measure(*job)
                self.run.measurements.append(row)
                for path, write in writers:
                    if path not in streams:
                        write(path)
                yield
        finally:
            for path, write in writers:
                if path in streams and self.run.measurements:
                    write(path)


def places_of(backends: Sequence[str], sets: Sequence[str], threads: Sequence[int]) -> list[Where]:
    """Each that is empty takes its default."""
    usual = ["cpu", "cpu,cuda,auto", "cpu,cuda,cuda:all,auto"]
    backends = backends or usual[min(len(describe_machine()["gpus"]), 2)].split(",")
    usable = tuple(native.instruction_sets())
    sets = usable if "all" in sets else [choice("isa", name, usable) for name in sets]
    counts, places = dict.fromkeys(threads or (1, native.default_threads())), []
    for backend in backends:
        for count in counts:
            _backends.choose(backend, _backends.validate(backend, count))
        if backend == "cpu":
            names = sets or [native.default_instruction_set()]
            places += [Where("cpu", name, count) for name in names for count in counts]
        elif Where(backend).is_one_gpu:
            places += [Where(backend, on_device=True), Where(backend)]
        else:
            places.append(Where(backend))
    return places


def _size(code: Code, operation: str, place: Where, places: Sequence[Where]) -> int:
    size = _ON_DEVICE if place.on_device else _ON_HOST
    if any(own.backend == "reference" for own in places):
        size = _FOR_REFERENCE
    words = size.bits // max(code.n, 1) // (8 if operation == "decode-bits" else 1)
    return max(min(words, size.cases // code.cases if CodeFacts(code).shape else _CUSTOM_WORDS), 1)
