"""Overlapping reading, computing and writing. The computing stays on the caller's thread, where
Ctrl-C can reach it."""

from __future__ import annotations

import queue
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from gcgpu._formats.model import Batch, Writer


def read_ahead(batches: Generator[Batch, None, None]) -> Generator[Batch, None, None]:
    """Read each batch while the one before is in use."""
    wanted: queue.SimpleQueue[bool] = queue.SimpleQueue()
    ready: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def read() -> None:
        try:
            while wanted.get():
                ready.put(next(batches, None))
            batches.close()
        except BaseException as error:
            ready.put(error)

    # A daemon, since it may wait on a pipe for ever.
    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        wanted.put(True)
        while (item := ready.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            wanted.put(True)
            yield item
    finally:
        wanted.put(False)
        reader.join(0.5)


def write_behind(writer: Writer, batches: Iterable[Batch]) -> None:
    """Write each batch while the next is being made."""
    with ThreadPoolExecutor(1) as thread:
        writing = deque[Future[None]]()
        for batch in batches:
            writing.append(thread.submit(writer.prepare(batch)))
            # With one more in its queue, the writer never waits for this thread to wake.
            if len(writing) > 2:
                writing.popleft().result()
        for last in writing:
            last.result()
