"""Running a task's words on dask.distributed workers. Only tasks and counts travel."""

from __future__ import annotations

import importlib
import logging
import os
import signal
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any

from gcgpu._backends.cuda.device import device_count
from gcgpu._base.cuda import CudaUnavailableError
from gcgpu._base.native import default_threads
from gcgpu._campaign.simulation import Span, Task, first_size, next_size, run_task

TASK_SECONDS = 1.0
CONNECT_SECONDS = 15
LOOPBACK = "127.0.0.1"


def run_on_cluster(client: Any, task: Task) -> Generator[Span, None, None]:
    """Yield consecutive spans, as `run_in_steps` does. Dask reruns the work of a lost worker."""
    task = replace(task, threads=task.threads or 1)  # a worker runs one task on each thread
    next_word, stop, allowed = task.start, task.start + task.words, task.max_failures
    size = first_size(task.point)
    running: deque[tuple[Task, Any]] = deque()
    try:
        while (running or next_word < stop) and allowed != 0:
            slots = 2 * max(sum(client.nthreads().values()), 1)
            while len(running) < slots and next_word < stop:
                part = replace(
                    task, start=next_word, words=min(size, stop - next_word), max_failures=allowed
                )
                running.append((part, client.submit(run_task, part, pure=False)))
                next_word += part.words
            part, future = running.popleft()
            span = future.result()
            size = next_size(span.stats.words, span.stats.seconds, TASK_SECONDS)
            if allowed is not None and span.stats.failures >= allowed != part.max_failures:
                # The limit falls in this range, but earlier ranges have moved it since it was sent.
                span = client.submit(
                    run_task, replace(part, max_failures=allowed), pure=False
                ).result()
            allowed = None if allowed is None else allowed - span.stats.failures
            yield span
    finally:
        if running and client.status == "running":
            client.cancel([future for _, future in running])


def worker_environments(workers: int, backend: str) -> list[dict[str, str]]:
    """One per worker. Where there are GPUs, each worker sees one, and there are no more workers."""
    try:
        gpus = device_count() if backend in ("auto", "cuda") else 0
    except CudaUnavailableError:
        gpus = 0
    if not gpus:
        return [{} for _ in range(workers)]
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(gpus)))).split(",")
    return [{"CUDA_VISIBLE_DEVICES": name.strip()} for name in visible[: min(workers, gpus)]]


def threads_per_worker(workers: int) -> int:
    return max(default_threads() // workers, 1)


def dask_setup(worker: Any) -> None:
    """Runs in each local worker. Ctrl-C reaches them too, but stopping them is the parent's job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def local_cluster(workers: int, backend: str) -> Iterator[Any]:
    """A client of worker processes that listen on loopback only."""
    distributed = _import_distributed()
    common = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    options = common | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    options["preload"] = [__name__]
    specs = {
        number: {"cls": distributed.Nanny, "options": options | {"env": environment}}
        for number, environment in enumerate(worker_environments(workers, backend))
    }
    scheduler = {"cls": distributed.Scheduler, "options": common | {"port": 0}}
    with ExitStack() as stack:
        cluster = distributed.SpecCluster(specs, scheduler, silence_logs=logging.CRITICAL)
        stack.enter_context(cluster)
        yield stack.enter_context(distributed.Client(cluster, set_as_default=False))


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:  # a Client that is given a malformed address hangs when it is discarded
        _import_distributed().comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise ValueError(
            f"{address!r} is not an address such as tcp://host:8786: {error}"
        ) from None
    try:
        client = _import_distributed().Client(
            address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except OSError as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client


def _import_distributed() -> ModuleType:
    try:
        return importlib.import_module("distributed")
    except ImportError as error:
        raise RuntimeError(
            'workers need dask.distributed; in the gcgpu folder, run pip install ".[cluster]"'
        ) from error
