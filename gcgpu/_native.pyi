from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Where: TypeAlias = tuple[str, int]

class Plan:
    def __init__(
        self, shape: Sequence[int], cases: float, tables: _Array, offsets: Sequence[int], /
    ) -> None: ...

def instruction_sets() -> list[str]: ...
def random(where: _Where, seed: int, start: int, bits: int, out: _Array, /) -> None: ...
def encode(where: _Where, plan: Plan, messages: _Array, out: _Array, /) -> None: ...
def transmit(
    where: _Where,
    channel: Sequence[int],
    seed: int,
    start: int,
    sent: _Array,
    lengths: _Array,
    out: _Array,
    out_lengths: _Array,
    /,
) -> None: ...
def decode(
    where: _Where,
    plan: Plan,
    received: _Array,
    lengths: _Array,
    exact: bool,
    out: _Array,
    out_lengths: _Array,
    status: _Array,
    /,
) -> None: ...
def candidates(
    where: _Where, plan: Plan, word: _Array, length: int, exact: bool, found: _Array, /
) -> int: ...
def simulate(
    where: _Where,
    plan: Plan,
    channel: Sequence[int],
    seed: int,
    start: int,
    count: int,
    exact: bool,
    locate: bool,
    /,
) -> tuple[int, int, bytes]: ...
def scan_text(
    text: bytes, start: int, separator: int, most_bytes: int, /
) -> tuple[int, int, int, bytes, bytes]: ...
def format_text(
    rows: _Array,
    lengths: _Array,
    status: _Array,
    labels: Sequence[str],
    separator: int,
    out: _Array,
    /,
) -> int: ...
