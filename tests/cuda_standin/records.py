"""What the stand-in saw: calls, counts and faults. Clear them at will."""

from collections import Counter, defaultdict, deque
from typing import NamedTuple


class Call(NamedTuple):
    name: str
    arguments: tuple[int, ...]
    device: int
    status: int


log: deque[Call] = deque(maxlen=100_000)
counts: dict[str, Counter[str]] = defaultdict(Counter)  # by kernel, then as in engine.COUNTERS
faults: list[str] = []
contexts: dict[int, str] = {}  # by device, the call that created its context
