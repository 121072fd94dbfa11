"""Several processors that work on one call. Its rows wait in one queue, and each takes what it can.

A processor's pieces grow until they show its speed. From then on it takes the share that would let
all finish together. While the end is far it takes half of that, so later pieces mend a wrong guess.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from gcgpu._backends import pacer
from gcgpu._backends.pieces import Call, Piece
from gcgpu._backends.protocol import Backend
from gcgpu._system import background
from gcgpu._system.cuda import CudaBrokenError, CudaUnavailableError
from gcgpu._system.native import native

T = TypeVar("T")
GpuError = CudaBrokenError | CudaUnavailableError

FIRST_PIECE_STEPS = 2**18  # under the 100 µs that any call of a GPU takes
PIECE_SECONDS = 0.1
LAST_PIECE_SECONDS = 0.02  # a share that takes less is taken whole
THREAD_SECONDS = 2e-4  # a processor must save more than this to be worth its thread
REST_FACTOR = 100  # one that was left out is tried again after so many times its cost


@dataclass
class Speed:
    """What one processor has shown at one kind of call. It is kept for the whole process."""

    words: int = 0  # of its most telling piece
    seconds: float = 0.0  # which that took
    quickest: float = math.inf  # of all its pieces, which is about what any call costs it
    last_used: float = -math.inf

    @property
    def is_known(self) -> bool:
        """Until it is, its pieces were mostly the cost of a call."""
        return self.seconds >= 2 * self.quickest

    @property
    def words_per_second(self) -> float:
        return self.words / max(self.seconds, 1e-9)

    def note(self, words: int, seconds: float) -> None:
        self.quickest, self.last_used = min(self.quickest, seconds), pacer.clock()
        if words >= self.words or seconds >= 4 * self.quickest:
            self.words, self.seconds = words, seconds

    def largest_piece(self, call: Call[Any]) -> int:
        grown = pacer.MOST_GROWTH * self.words or FIRST_PIECE_STEPS // call.steps_per_word
        seconds = max(PIECE_SECONDS, 8 * self.quickest)
        return max(int(min(grown, seconds * self.words_per_second) if self.is_known else grown), 1)


_speeds: dict[Hashable, Speed] = {}


@dataclass(eq=False)
class Member:
    backend: Backend
    speed: Speed
    may_work_here: bool  # on the caller's thread, where Ctrl-C and the time limit reach it
    error: GpuError | None = None  # that made it leave

    @classmethod
    def of(cls, backend: Backend, name: Hashable, call: Call[T], may_work_here: bool) -> Member:
        key = call.work, call.bus_bytes, call.unit > 1, name, backend.processor.threads
        return cls(backend, _speeds.get(key) or _speeds.setdefault(key, Speed()), may_work_here)

    def do(self, call: Call[T], rows: range) -> Piece[T]:
        piece, began = slice(rows.start, rows.stop), pacer.clock()
        answer = call.do(self.backend, piece)
        self.speed.note(len(rows), pacer.clock() - began)
        return Piece(piece, self.backend.name, answer)


def share_out(call: Call[T], rows: range, members: Sequence[Member]) -> list[Piece[T]]:
    """Have the rows done. Some stay undone only if every member ends with an error."""
    queue = _Queue(call, rows)
    while queue.left and (able := [member for member in members if not member.error]):
        queue.work_off(_worth_calling(able, queue.left))
    return queue.done


def _worth_calling(members: list[Member], words: int) -> list[Member]:
    """Choose the quickest for so many words, and each further one that would save time."""

    def seconds_alone(member: Member) -> float:
        speed = member.speed
        return max(words / speed.words_per_second, speed.quickest) if speed.words else math.inf

    first, *others = sorted(members, key=seconds_alone)
    chosen, seconds = [first], seconds_alone(first)
    for member in others:
        speed = member.speed
        if speed.words and pacer.clock() < speed.last_used + REST_FACTOR * speed.quickest:
            together = 1 / (1 / seconds + 1 / seconds_alone(member))
            if seconds < 2 * speed.quickest or (
                speed.is_known and seconds - together < THREAD_SECONDS
            ):
                continue
            seconds = together
        chosen.append(member)
    return chosen


class _Queue(Generic[T]):
    def __init__(self, call: Call[T], rows: range) -> None:
        self.done: list[Piece[T]] = []
        self._call, self._waiting, self._lock = call, deque([rows]), threading.Lock()
        self._free_at: dict[Member, float] = {}  # for each member that is still at work
        self._began = pacer.clock()

    @property
    def left(self) -> int:
        return sum(map(len, self._waiting))

    def work_off(self, members: list[Member]) -> None:
        self._free_at = dict.fromkeys(members, -math.inf)
        # Handed out here, the slowest first, or it might find nothing to show its speed on.
        firsts = {member: rows for member in reversed(members) if (rows := self._take(member))}
        jobs = {member: partial(self._work, member, rows) for member, rows in firsts.items()}
        here = sorted((m for m in jobs if m.may_work_here), key=lambda member: member.backend.gpus)
        own = jobs.pop(here[0]) if here else lambda: None
        if jobs:
            background.side_by_side(list(jobs.values()), own, native.check_time_limit)
        else:
            own()

    def _work(self, member: Member, rows: range) -> None:
        while rows:
            background.stop_if_unwanted()
            try:
                self.done.append(member.do(self._call, rows))
            except (CudaBrokenError, CudaUnavailableError) as error:
                with self._lock:
                    member.error = error
                    del self._free_at[member]
                    self._waiting.append(rows)
                return
            rows = self._take(member)

    def _take(self, member: Member) -> range:
        """Give the member's next rows, or none if the others will finish sooner without it."""
        with self._lock:
            if not (size := self.left and self._size_for(member)):
                del self._free_at[member]
                return range(0)
            rows, size = self._waiting.popleft(), size + -size % self._call.unit
            if rows[size:]:
                self._waiting.appendleft(rows[size:])
            seconds = len(rows[:size]) / (member.speed.words_per_second or math.inf)
            self._free_at[member] = pacer.clock() + seconds
            return rows[:size]

    def _size_for(self, member: Member) -> int:
        left, now, own = self.left, pacer.clock(), member.speed
        if not (others := [each for each in self._free_at if each is not member]):
            return left
        most = own.largest_piece(self._call)
        if not own.is_known:
            return most
        under_way = sum(max(self._free_at[m] - now, 0) * m.speed.words_per_second for m in others)
        seconds = (left + under_way) / sum(m.speed.words_per_second for m in self._free_at)
        if not all(each.speed.is_known for each in others):  # one may yet prove far faster
            seconds = min(seconds, max(now - self._began, 2 * own.quickest))
        size = round(seconds * own.words_per_second / (2 if seconds > LAST_PIECE_SECONDS else 1))
        return min(left if 8 * (left - size) < size else size, most)
