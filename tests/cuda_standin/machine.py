"""The stand-in's devices and settings."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import NamedTuple

SHARED_PER_BLOCK = 48 * 1024
MOST_GRID, MOST_BLOCK = (2**31 - 1, 65535, 65535), (1024, 1024, 64)


class Limits(NamedTuple):
    """Of one SM."""

    shared_bytes: int
    threads: int
    blocks: int
    reserved_bytes: int = 1024  # of shared memory, for each block

    @property
    def opt_in_bytes(self) -> int:
        return self.shared_bytes - self.reserved_bytes


LIMITS = {
    (7, 5): Limits(64 * 1024, 1024, 16, 0),
    (8, 0): Limits(164 * 1024, 2048, 32),
    (8, 6): Limits(100 * 1024, 1536, 16),
    (8, 9): Limits(100 * 1024, 1536, 24),
    (9, 0): Limits(228 * 1024, 2048, 32),
    (10, 0): Limits(228 * 1024, 2048, 32),
    (12, 0): Limits(100 * 1024, 1536, 24),
}


@dataclass(slots=True)
class Settings:
    """All devices are alike. CuPy remembers their number and attributes from its first use."""

    devices: int = 1
    memory: int = 4 * 2**30
    processors: int = 2
    capability: tuple[int, int] = (8, 0)
    lazy: bool = False
    apart: bool = False
    races: bool = False

    @property
    def limits(self) -> Limits:
        if self.capability not in LIMITS:
            raise ValueError(f"capability must be one of {list(LIMITS)}")
        return LIMITS[self.capability]


class _Current(threading.local):
    """As in CUDA, a new thread has no context, and the runtime remembers its last device."""

    chosen = 0
    bound: int | None = None  # the device of its context

    @property
    def device(self) -> int:
        return self.chosen if self.bound is None else self.bound

    @device.setter
    def device(self, number: int) -> None:
        self.chosen = self.bound = number


settings = Settings()
current = _Current()
