"""Work on other threads, which neither exit nor Ctrl-C has to wait long for.

Such a job calls `stop_if_unwanted` between its steps, and waits with `result_of`.
"""

import atexit
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

POLL_SECONDS = 0.05
MOST_EXIT_SECONDS = 3.0


class Unwanted(BaseException):
    """Ends a job whose result nobody waits for any more."""


class _Thread(threading.local):
    stop: threading.Event | None = None  # of its job; only our own threads have one


_thread = _Thread()
_unfinished: dict[Future[Any], threading.Event] = {}


class Daemons:
    """Runs jobs in order, on so many threads at most. A thread ends when no job is left."""

    def __init__(self, most_threads: Callable[[], int]) -> None:
        self._most_threads = most_threads
        self._start_afresh()
        os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        self._lock, self._threads = threading.Lock(), 0
        self._waiting: deque[tuple[Callable[[], Any], Future[Any], threading.Event]] = deque()

    def submit(self, job: Callable[[], T], stop: threading.Event | None = None) -> Future[T]:
        future: Future[T] = Future()
        _unfinished[future] = stop = stop or threading.Event()
        future.add_done_callback(lambda done: _unfinished.pop(done, None))
        with self._lock:
            self._waiting.append((job, future, stop))
            if self._threads < self._most_threads():
                threading.Thread(target=self._work, daemon=True).start()
                self._threads += 1
        return future

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._threads -= 1
                    return
                job, future, _thread.stop = self._waiting.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    stop_if_unwanted()
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)


_helpers = Daemons(lambda: sys.maxsize)


def is_in_background() -> bool:
    return _thread.stop is not None


def stop_if_unwanted() -> None:
    if _thread.stop and _thread.stop.is_set():
        raise Unwanted


def result_of(future: Future[T]) -> T:
    while not wait([future], POLL_SECONDS).done:
        stop_if_unwanted()
    return future.result()


def side_by_side(
    jobs: Sequence[Callable[[], T]],
    meanwhile: Callable[[], object] = lambda: None,
    while_waiting: Callable[[], object] = lambda: None,
) -> list[T]:
    """Run each job on a new thread, and `meanwhile` on this one. An error in any stops them all."""
    stop, futures = threading.Event(), list[Future[T]]()
    try:
        futures.extend(_helpers.submit(job, stop) for job in jobs)
        meanwhile()
        while (state := wait(futures, POLL_SECONDS, FIRST_EXCEPTION)).not_done:
            for future in state.done:
                future.result()
            while_waiting()
        return [future.result() for future in futures]
    finally:
        stop.set()
        wait(futures)  # they may be writing to the caller's arrays


@atexit.register
def _stop_all() -> None:
    """A library's exit handlers may free what a thread is still using, which would crash."""
    jobs = dict(_unfinished)
    for stop in jobs.values():
        stop.set()
    wait(jobs, MOST_EXIT_SECONDS)


os.register_at_fork(after_in_child=_unfinished.clear)
