"""What a backend does. Arguments are valid, and results live where the input lived."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gcgpu._results import DecodeResult
from gcgpu._shape import Damage, Shape
from gcgpu._words import Words


class Trial(NamedTuple):
    shape: Shape
    damage: Damage
    exact: bool
    seed: int


class Tally(NamedTuple):
    failures: int
    miscorrections: int
    events: NDArray[np.int64]  # if asked to locate: 2 * (word - start) + miscorrected, sorted


class Backend(Protocol):
    name: str

    def random(self, count: int, length: int, seed: int, start: int) -> Words: ...

    def encode(self, shape: Shape, messages: Words) -> Words: ...

    def transmit(self, damage: Damage, sent: Words, seed: int, start: int) -> Words: ...

    def decode(self, shape: Shape, received: Words, exact: bool) -> DecodeResult: ...

    def candidates(self, shape: Shape, word: Words, exact: bool) -> list[str]: ...

    def simulate(self, trial: Trial, start: int, count: int, locate: bool) -> Tally: ...


class CudaUnavailableError(RuntimeError):
    """There is no CuPy, driver or device. The message gives the cause and the fix."""


class CudaBrokenError(RuntimeError):
    """There is a device, but the kernels cannot be used on it."""


class CudaMismatchError(CudaBrokenError):
    """A kernel gave a wrong answer."""


def bit_strings(messages: NDArray[np.uint32], k: int) -> list[str]:
    """The distinct rows of 32-bit words that the search kernels found, sorted."""
    return sorted(set(Words(messages.astype(">u4").view(np.uint8), k).to_strings()))
