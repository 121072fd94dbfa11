"""Starting a local cluster, or reaching a running one."""

from __future__ import annotations

import importlib
import logging
import multiprocessing
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from gcgpu._backends.cuda.device import device_count
from gcgpu._core.arguments import integer
from gcgpu._jobs.cluster.workers import Workers
from gcgpu._system.native import default_threads

CONNECT_SECONDS = 15
LOOPBACK = "127.0.0.1"
_DASKS_MARKS = {"DASK_PARENT", "__DASK_PARENT_PID"}  # by version; set whenever it starts a worker
_GUARD = 'a script that passes workers= needs its work under `if __name__ == "__main__":`'


@dataclass(frozen=True)
class Cluster:
    """Where to run: at most one field is given. With none, work stays in this process."""

    workers: int | None = None
    scheduler: str | None = None
    client: Any = None

    def __post_init__(self) -> None:
        if sum(way is not None for way in vars(self).values()) > 1:
            raise ValueError("give either a number of workers or an existing cluster, not both")
        if self.workers is not None:
            object.__setattr__(self, "workers", integer("workers", self.workers, 1, 1024))
            if getattr(multiprocessing.current_process(), "_inheriting", False):
                raise SystemExit(f"gcgpu: a worker is running your script again; {_GUARD}")

    @contextmanager
    def open(self, backend: str, threads: int | None) -> Iterator[Workers | None]:
        if self.workers:
            environments = worker_environments(self.workers, backend)
            with local_cluster(environments) as client:
                yield Workers(client, threads or max(default_threads() // len(environments), 1))
        elif self.scheduler:
            with _connected(self.scheduler) as client:
                yield Workers(client, threads or 1)  # a worker runs one task on each thread
        else:
            yield None if self.client is None else Workers(self.client, threads or 1)


def worker_environments(workers: int, backend: str) -> list[dict[str, str]]:
    """Give each worker's environment. No two share a GPU, and under "auto" the rest have none."""
    if backend not in ("auto", "cuda", "cuda:all"):
        return [{} for _ in range(workers)]
    count = workers if backend == "auto" else device_count()
    workers = min(workers, count)
    # A number that no GPU has hides them all, so there is no need to import CuPy and count them.
    listed = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(count))))
    names = [name.strip() for name in listed.split(",")] + [""] * workers
    names = names[: count if backend == "cuda:all" else workers]
    return [{"CUDA_VISIBLE_DEVICES": ",".join(names[own::workers])} for own in range(workers)]


def dask_setup(worker: Any) -> None:
    """Runs in each local worker. Ctrl-C reaches them too, but stopping them is the parent's job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def local_cluster(environments: list[dict[str, str]]) -> Iterator[Any]:
    """A client of worker processes that listen on loopback only."""
    distributed = _import_distributed()

    class Nanny(distributed.Nanny):  # type: ignore[name-defined, misc]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self.pre_spawn_env: dict[str, str] = {}  # it would put these into our environment
            self.was_tried = False

        async def instantiate(self) -> Any:
            """Older versions would for ever restart a worker that dies while it starts."""
            if self.was_tried and self.status.name != "running":
                raise RuntimeError("a worker died")
            self.was_tried = True
            return await super().instantiate()

    common = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    options = common | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    options["preload"] = [__name__]
    specs = {
        number: {"cls": Nanny, "options": options | {"env": environment}}
        for number, environment in enumerate(environments)
    }
    scheduler = {"cls": distributed.Scheduler, "options": common | {"port": 0}}
    with ExitStack() as stack:
        for mark in _DASKS_MARKS - os.environ.keys():
            stack.callback(os.environ.pop, mark, None)
        try:
            cluster = distributed.SpecCluster(specs, scheduler, silence_logs=logging.CRITICAL)
        except RuntimeError as error:
            raise RuntimeError(f"the workers did not start ({error}); {_GUARD}") from error
        stack.enter_context(cluster)
        yield stack.enter_context(distributed.Client(cluster, set_as_default=False))


def _connected(address: str) -> Any:
    # A Client that fails on its address or its certificates hangs when it is discarded.
    distributed = _import_distributed()
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise ValueError(
            f"{address!r} is not an address such as tcp://host:8786: {error}"
        ) from None
    is_encrypted = address.startswith(("tls:", "wss:"))
    if is_encrypted and not distributed.Security().get_connection_args("client")["ssl_context"]:
        raise ValueError(
            f"{address} needs certificates; name them under distributed.comm.tls in Dask's "
            "configuration"
        )
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from error


def _import_distributed() -> ModuleType:
    try:
        return importlib.import_module("distributed")
    except ImportError as error:
        raise RuntimeError(
            'workers need dask.distributed; in the gcgpu folder, run pip install ".[cluster]"'
        ) from error
