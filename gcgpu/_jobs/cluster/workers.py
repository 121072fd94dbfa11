"""Submitting tasks, and naming what went wrong. Dask itself reruns a lost worker's tasks."""

from __future__ import annotations

import concurrent.futures
import itertools
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from gcgpu._jobs.cluster.packing import Packer, check_version, unpack_and_run
from gcgpu._version import __version__

Given = TypeVar("Given")
Answer = TypeVar("Answer")

# An adaptive cluster grows only while more than five seconds of work wait for each thread.
QUEUED_PER_THREAD = 16
PATIENCE_SECONDS = 5.0


class Workers:
    def __init__(self, client: Any, threads: int) -> None:
        self.client = client
        self.threads = threads  # for each task
        self._has_warned = self._is_checked = False
        self._packer = Packer()

    def slots(self) -> int:
        """How many tasks can run at once, or 1 while there are no workers."""
        return max(self._worker_threads(), 1)

    def in_order(
        self,
        work: Callable[[Given], Answer],
        tasks: Iterable[Given],
        queued_per_thread: int | None = None,
    ) -> Generator[tuple[Given, Answer], None, None]:
        """Yield the answers in order.

        A task is taken only when there is room, so it may use earlier ones.
        """
        if not self._is_checked:
            with self._explaining():
                self.client.run_on_scheduler(check_version, __version__)
            self._is_checked = True
        running: deque[tuple[Given, Any]] = deque()
        numbered = enumerate(tasks)
        try:
            while True:
                room = max(
                    (queued_per_thread or QUEUED_PER_THREAD) * self.slots() - len(running), 0
                )
                for number, task in itertools.islice(numbered, room):
                    running.append((task, self._submit(work, task, priority=-number)))
                if not running:
                    return
                try:
                    answer = self._answer(running[0][1])
                except ModuleNotFoundError as error:
                    self._packer.send_along(error)
                    self.client.cancel([future for _, future in running])
                    running = deque((task, self._submit(work, task, 0)) for task, _ in running)
                    continue
                yield running.popleft()[0], answer
        finally:
            if running and self.client.status == "running":
                with suppress(OSError):
                    self.client.cancel([future for _, future in running])

    def run_first(self, work: Callable[[Given], Answer], task: Given) -> Answer:
        answer: Answer = self._answer(self._submit(work, task, priority=1))
        return answer

    def _submit(self, work: Callable[[Given], Answer], task: Given, priority: int) -> Any:
        parcel = self._packer.pack(work, task)
        with self._explaining():
            return self.client.submit(unpack_and_run, parcel, pure=False, priority=priority)

    def _worker_threads(self) -> int:
        with self._explaining():
            return sum(self.client.nthreads().values())

    def _answer(self, future: Any) -> Any:
        while True:
            with self._explaining(), suppress(TimeoutError):
                future.exception(PATIENCE_SECONDS)
            if future.done():
                break
            is_empty = not self._worker_threads()
            if is_empty and not self._has_warned:
                message = "the Dask cluster has no workers; waiting for some to join"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._has_warned = is_empty
        with self._explaining(is_answer=future.status == "error"):
            return future.result()

    @contextmanager
    def _explaining(self, is_answer: bool = False) -> Iterator[None]:
        """Explain Dask's errors.

        That of an answer is the task's own, unless the task could not run.
        """
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise RuntimeError(
                "a task killed every worker that ran it; they may be short of memory"
            ) from error
        except Exception as error:
            is_cut_off = isinstance(error, OSError | concurrent.futures.CancelledError)
            if not is_answer and (is_cut_off or self.client.status != "running"):
                raise LostSchedulerError("the connection to the Dask scheduler was lost") from error
            raise


class LostSchedulerError(RuntimeError):
    pass
