"""Sending a task as plain bytes, which only the task itself opens.

If Dask opened them, a module that is missing would make the worker quit, or the scheduler refuse.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from gcgpu._version import __version__


def _travelling_functions() -> tuple[Callable[[str], None], Callable[[tuple[str, bytes]], Any]]:
    """Nested functions travel whole, so that they run even where gcgpu is not installed."""

    def check_version(wanted: str, place: str = "the Dask scheduler") -> None:
        import importlib

        try:
            found = f"gcgpu {importlib.import_module('gcgpu').__version__}"
        except ImportError as error:
            found = f"no gcgpu that can be imported ({error})"
        if found != f"gcgpu {wanted}":
            raise RuntimeError(
                f"{place} has {found}; the scheduler and all workers need this version of gcgpu, "
                f"{wanted}"
            )

    def gcgpu_task(parcel: tuple[str, bytes]) -> Any:
        import pickle

        check_version(parcel[0], "a Dask worker")
        work, task = pickle.loads(parcel[1])
        return work(task)

    return check_version, gcgpu_task


check_version, unpack_and_run = _travelling_functions()


class Packer:
    def __init__(self) -> None:
        self._sent_along: list[ModuleType] = []

    def pack(self, work: Callable[[Any], Any], task: Any) -> tuple[str, bytes]:
        import cloudpickle

        earlier = cloudpickle.list_registry_pickle_by_value()
        own = [module for module in self._sent_along if module.__name__ not in earlier]
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(module)
            return __version__, cloudpickle.dumps((work, task))
        except Exception as error:
            if own:
                raise _lack_of(own[-1].__name__) from error
            raise
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)

    def send_along(self, error: ModuleNotFoundError) -> None:
        """Pack the code of a user's module that the workers lack, or else name it in an error."""
        name = error.name or ""
        module = sys.modules.get(name)
        if name.partition(".")[0] == "gcgpu":
            raise RuntimeError("the Dask workers need this very version of gcgpu") from error
        if module is None or module in self._sent_along:
            raise _lack_of(name or str(error)) from error
        self._sent_along.append(module)


def _lack_of(name: str) -> RuntimeError:
    return RuntimeError(
        f"the Dask workers cannot import the module {name}, which your code or channel needs; "
        "install it for them, or send it with Client.upload_file"
    )
