"""Starting a local cluster, or reaching a running one."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from gcgpu._core.arguments import integer
from gcgpu._gpu.device import device_count
from gcgpu._jobs.cluster.workers import Workers
from gcgpu._system.native import default_threads

CONNECT_SECONDS = 15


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
            from gcgpu._jobs.cluster.local import refuse_workers_of_a_worker

            refuse_workers_of_a_worker()

    @contextmanager
    def open(self, backend: str, threads: int | None) -> Iterator[Workers | None]:
        if self.workers:
            from gcgpu._jobs.cluster.local import local_cluster  # imports asyncio

            environments = worker_environments(self.workers, backend)
            with local_cluster(_import_distributed(), environments) as client:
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
