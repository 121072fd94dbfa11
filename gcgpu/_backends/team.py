"""Several processors that work on one call, each on a thread of its own.

The rows wait in one queue. A processor takes the piece that would let all finish together, by the
speeds that they have shown. While the end is far it takes only half of that, so that a wrong guess
is made good by the pieces that follow.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from gcgpu._backends import pacer
from gcgpu._backends.pieces import Call, Piece
from gcgpu._backends.protocol import Backend, Work
from gcgpu._system import background
from gcgpu._system.cuda import CudaBrokenError, CudaUnavailableError
from gcgpu._system.native import native

T = TypeVar("T")
GpuError = CudaBrokenError | CudaUnavailableError

FIRST_PIECE_STEPS = 2**27  # about 15 ms of one core
PIECE_SECONDS = 0.25
LEAST_PIECE_COSTS = 8  # a piece may always take so many times what any call costs
LAST_PIECE_SECONDS = 0.02  # a share that takes less is taken whole
THREAD_SECONDS = 1e-4  # to start one and to wait for it
REST_FACTOR = 100  # a processor that does not pay is tried again after so many times its cost


class Speed:
    """What one processor has shown at one kind of work. It is kept for the whole process."""

    def __init__(self, steps_per_word: int) -> None:
        self.pacer = pacer.Pacer(FIRST_PIECE_STEPS / steps_per_word)
        self.quickest = math.inf  # of its pieces, which is about what any call costs it
        self.last_used = -math.inf

    @property
    def words_per_second(self) -> float:
        """Zero until it is known."""
        return 1 / (self.pacer.seconds_per_word or math.inf)


_speeds: dict[tuple[Work, Hashable], Speed] = {}


@dataclass(eq=False)
class Member:
    backend: Backend
    speed: Speed
    error: GpuError | None = None  # that made it leave

    @classmethod
    def of(cls, backend: Backend, processor: Hashable, call: Call[T]) -> Member:
        key = call.work, processor
        return cls(backend, _speeds.get(key) or _speeds.setdefault(key, Speed(call.steps_per_word)))


def share_out(call: Call[T], rows: range, members: Sequence[Member]) -> list[Piece[T]]:
    """Have the rows done. Some stay undone only if every member ends with an error."""
    queue = _Queue(call, rows)
    while queue.left and (able := [member for member in members if not member.error]):
        queue.work_off(_worth_calling(able, queue.left))
    return queue.done


def _worth_calling(members: list[Member], words: int) -> list[Member]:
    """Choose the CPU or else the fastest GPU, and each further one that would save time."""
    first, *others = sorted(members, key=lambda m: (m.backend.gpus, -m.speed.words_per_second))
    chosen, together = [first], first.speed.words_per_second
    for member in others:
        speed, own = member.speed, member.speed.words_per_second
        if own and together and pacer.clock() < speed.last_used + REST_FACTOR * speed.quickest:
            without, with_it = words / together, words / (together + own)
            # No call is quicker than one word, and a speed that was shown on few words is too low.
            with_it = max(with_it, speed.quickest)
            if without - with_it < THREAD_SECONDS or with_it < 2 * first.speed.quickest:
                continue
        chosen.append(member)
        together += own
    return chosen


class _Queue(Generic[T]):
    def __init__(self, call: Call[T], rows: range) -> None:
        self.done: list[Piece[T]] = []
        self._call, self._waiting, self._lock = call, deque([rows]), threading.Lock()
        self._free_at: dict[Member, float] = {}  # for each member that is still at work

    @property
    def left(self) -> int:
        return sum(map(len, self._waiting))

    def work_off(self, members: list[Member]) -> None:
        """The CPU works on this thread, where Ctrl-C reaches it."""
        self._free_at = dict.fromkeys(members, -math.inf)
        # Handed out here, the slowest first, or it might find nothing to show its speed on.
        firsts = {member: rows for member in reversed(members) if (rows := self._take(member))}
        jobs = {m: partial(self._work, m, rows, len(firsts) > 1) for m, rows in firsts.items()}
        own = next((jobs.pop(m) for m in firsts if not m.backend.gpus), lambda: None)
        background.side_by_side(list(jobs.values()), own, native.check_time_limit)

    def _work(self, member: Member, rows: range, has_company: bool) -> None:
        speed, words, began = member.speed, 0, pacer.clock()
        # A call that is too small to share says little about how to share a large one.
        is_telling = has_company or not speed.words_per_second
        while rows:
            background.stop_if_unwanted()
            piece, started = slice(rows.start, rows.stop), pacer.clock()
            try:
                answer = self._call.do(member.backend, piece)
            except (CudaBrokenError, CudaUnavailableError) as error:
                with self._lock:
                    member.error = error
                    del self._free_at[member]
                    self._waiting.append(rows)
                return
            self.done.append(Piece(piece, member.backend.name, answer))
            words, speed.last_used = words + len(rows), pacer.clock()
            speed.quickest = min(speed.quickest, speed.last_used - started)
            if is_telling:  # over the whole call, since its last pieces are small
                speed.pacer.note(words, speed.last_used - began)
            rows = self._take(member)

    def _take(self, member: Member) -> range:
        """Give the member's next rows, or none if the others will finish sooner without it."""
        with self._lock:
            if not (size := self.left and self._size_for(member)):
                del self._free_at[member]
                return range(0)
            rows = self._waiting.popleft()
            if rows[size:]:
                self._waiting.appendleft(rows[size:])
            seconds = len(rows[:size]) * (member.speed.pacer.seconds_per_word or 0)
            self._free_at[member] = pacer.clock() + seconds
            return rows[:size]

    def _size_for(self, member: Member) -> int:
        left, now, own = self.left, pacer.clock(), member.speed
        speeds = {each: each.speed.words_per_second for each in self._free_at}
        if len(speeds) == 1:
            return left
        if own.quickest == math.inf:
            return 1  # which shows what a call costs, and risks little on a slow card
        # Rounded down, pieces would never grow where a call costs much of that time.
        most = own.pacer.words_for(max(PIECE_SECONDS, LEAST_PIECE_COSTS * own.quickest)) + 1
        if not all(speeds.values()):
            return min(math.ceil(left / (2 * len(speeds))), most)
        under_way = sum(
            max(at - now, 0) * speeds[each]
            for each, at in self._free_at.items()
            if each is not member
        )
        seconds = (left + under_way) / sum(speeds.values())
        size = round(seconds * speeds[member])
        if seconds > LAST_PIECE_SECONDS:
            return min(math.ceil(size / 2), most)
        return min(left if 8 * (left - size) < size else size, most)
