"""The cpu backend: allocates the outputs and calls the compiled kernels."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from gcgpu._backends.protocol import Tally, Trial, bit_strings
from gcgpu._extension import native
from gcgpu._results import DecodeResult
from gcgpu._shape import Damage, Shape, ceil_div
from gcgpu._tables import tables_of
from gcgpu._words import Words, trusted


def instruction_sets() -> list[str]:
    """Those that this CPU can run, widest first."""
    return native.instruction_sets()


def instruction_set() -> str:
    usable = instruction_sets()
    forced = os.environ.get("GCGPU_ISA", "").strip().lower()
    if forced and forced not in usable:
        raise ValueError(f"GCGPU_ISA={forced} cannot run here; use one of {', '.join(usable)}")
    return forced or usable[0]


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@lru_cache(maxsize=8)
def _plan(shape: Shape) -> native.Plan:
    tables = tables_of(shape)
    cases = shape.cases if shape.repeats else 0
    return native.Plan(list(shape.numbers.values()), cases, tables.data, tables.offsets)


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None = None) -> None:
        self._where = (instruction_set(), threads or available_cores())

    def random(self, count: int, length: int, seed: int, start: int) -> Words:
        data = np.empty((count, ceil_div(length, 8)), np.uint8)
        native.random(self._where, seed, start, length, data)
        return trusted(data, np.full(count, length, np.int32))

    def encode(self, shape: Shape, messages: Words) -> Words:
        data = np.empty((len(messages), ceil_div(shape.n, 8)), np.uint8)
        native.encode(self._where, _plan(shape), messages.data, data)
        return trusted(data, np.full(len(messages), shape.n, np.int32))

    def transmit(self, damage: Damage, sent: Words, seed: int, start: int) -> Words:
        data, lengths = np.empty(sent.data.shape, np.uint8), np.empty(len(sent), np.int32)
        native.transmit(self._where, damage, seed, start, sent.data, sent.lengths, data, lengths)
        return trusted(data, lengths)

    def decode(self, shape: Shape, received: Words, exact: bool) -> DecodeResult:
        count = len(received)
        data = np.empty((count, ceil_div(shape.k, 8)), np.uint8)
        lengths, status = np.empty(count, np.int32), np.empty(count, np.uint8)
        native.decode(
            self._where, _plan(shape), received.data, received.lengths, exact, data, lengths, status
        )
        return DecodeResult(trusted(data, lengths), status, self.name)

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]:
        capacity = 16
        while True:
            found = np.empty((capacity, ceil_div(shape.k, 32)), np.uint32)
            count = native.candidates(
                self._where, _plan(shape), word.data, int(word.lengths[0]), exact, found
            )
            if count < capacity:
                return bit_strings(found[: max(count, 0)], shape.k)
            capacity *= 16

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally:
        shape, damage, exact, seed = trial
        failures, miscorrections, events = native.simulate(
            self._where, _plan(shape), damage, seed, start, count, exact, locate
        )
        return Tally(failures, miscorrections, np.sort(np.frombuffer(events, np.int64)))


@contextmanager
def using_instruction_set(name: str | None) -> Iterator[None]:
    """For comparing them within one process; None changes nothing."""
    before = os.environ.get("GCGPU_ISA", "")
    os.environ["GCGPU_ISA"] = name or before
    try:
        yield
    finally:
        os.environ["GCGPU_ISA"] = before
