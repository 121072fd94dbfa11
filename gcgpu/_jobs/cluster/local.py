"""Workers on this machine, which listen on loopback only.

Dask's own would get their environment only after they have imported the user's script, and CUDA
reads its list of GPUs just once.
"""

from __future__ import annotations

import asyncio
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import spawn
from typing import Any, BinaryIO

LOOPBACK = "127.0.0.1"
_READY = b"ready\n"
_BOOT = f"""
import pickle, sys
orders = pickle.load(sys.stdin.buffer)
sys.path[:] = orders["sys_path"]
from {__name__} import serve
serve(orders)
"""
_is_importing_script = threading.Event()


def refuse_workers_of_a_worker() -> None:
    if _is_importing_script.is_set():
        raise SystemExit(
            'a script that passes workers= needs its work under `if __name__ == "__main__":`'
        )


@contextmanager
def local_cluster(distributed: Any, environments: list[dict[str, str]]) -> Iterator[Any]:
    """Give a client of one worker for each environment."""
    options = {"host": LOOPBACK, "port": 0, "dashboard": False}
    options["dashboard_address"] = f"{LOOPBACK}:0"
    scheduler = {"cls": distributed.Scheduler, "options": options}
    with ExitStack() as stack:
        cluster = distributed.SpecCluster({}, scheduler, silence_logs=logging.CRITICAL)
        stack.enter_context(cluster)
        workers = []
        for environment in environments:
            workers.append(worker := _Worker(cluster.scheduler_address, environment))
            stack.callback(worker.end)
        for worker in workers:
            if cause := worker.why_not_started():
                raise RuntimeError(f"the workers did not start: {cause}")
            threading.Thread(target=worker.keep_alive, daemon=True).start()
        yield stack.enter_context(distributed.Client(cluster, set_as_default=False))


class _Worker:
    def __init__(self, address: str, environment: dict[str, str]) -> None:
        # Dask's monitor would fail on the number of a GPU that is not there.
        self._environment = os.environ | environment | {"DASK_DISTRIBUTED__DIAGNOSTICS__NVML": "0"}
        self._orders = {"address": address, "sys_path": sys.path, "sys_argv": sys.argv}
        script = sys.modules["__main__"]
        if name := getattr(getattr(script, "__spec__", None), "name", None):
            self._orders["init_main_from_name"] = name
        elif os.path.isfile(path := getattr(script, "__file__", None) or ""):
            self._orders["init_main_from_path"] = os.path.abspath(path)
        self._lock, self._has_ended = threading.Lock(), False
        self._process: Any
        self._start()

    def _start(self) -> None:
        ours, theirs = os.pipe()
        self._news: BinaryIO = open(ours, "rb")  # noqa: SIM115  (closed once it is read)
        with open(theirs, "wb"):
            # In a session of its own, as stopping it after Ctrl-C is our job.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT],
                0,
                stdin=subprocess.PIPE,
                env=self._environment,
                pass_fds=[theirs],
                start_new_session=True,
            )
        with suppress(BrokenPipeError):
            pickle.dump(self._orders | {"news": theirs}, self._process.stdin)

    def why_not_started(self) -> str:
        with self._news:
            if (news := self._news.readline()) == _READY:
                return ""
        return news.decode().strip() or f"one ended with status {self._process.wait()}"

    def keep_alive(self) -> None:
        while True:
            self._process.wait()
            with self._lock:
                if self._has_ended:
                    return
                self._process.stdin.close()
                self._start()
            if self.why_not_started():
                return

    def end(self) -> None:
        with self._lock:
            self._has_ended = True
            self._process.kill()
        self._process.wait()
        self._process.stdin.close()
        self._news.close()


def serve(orders: dict[str, Any]) -> None:
    """Be a worker, until standard input ends, as it does when the parent is killed."""

    def follow_parent(descriptor: int) -> None:
        os.read(descriptor, 1)
        os._exit(1)

    async def work() -> None:
        from distributed import Worker

        places = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
        async with Worker(orders["address"], nthreads=1, memory_limit=0, **places) as worker:
            os.write(orders["news"], _READY)
            await worker.finished()

    threading.Thread(target=follow_parent, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    try:
        _is_importing_script.set()
        spawn.prepare(orders)
        _is_importing_script.clear()
        logging.disable(logging.CRITICAL)
        asyncio.run(work())
    except BaseException as error:
        place = "while one imported your script, " * _is_importing_script.is_set()
        cause = error.__cause__ or error
        text = (
            str(error)
            if isinstance(error, SystemExit)
            else f"{place}{type(cause).__name__}: {cause}"
        )
        with suppress(OSError):
            os.write(orders["news"], " ".join(text.split()).encode(errors="replace") + b"\n")
    os._exit(1)
