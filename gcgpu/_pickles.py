"""Pickles name a class or a function by its module. These are the modules that releases named."""

import importlib
import sys
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

_MOVED = {
    "_words": "_core.words",
    "_results": "_core.results",
    "_base.words": "_core.words",
    "_base.results": "_core.results",
    "_files.api": "_jobs.api",
    "_files.model": "_formats.model",
    "_files.corpus.layout": "_formats.corpus.layout",
    "_files.corpus.reader": "_formats.corpus.reader",
    "_files.corpus.source": "_formats.corpus.source",
    "_pool.restoring": "_dna.pool.restoring",
    "_pool.storing": "_dna.pool.storing",
    "_rare.estimator": "_estimate.estimator",
    "_rare.result": "_estimate.result",
    "_rare.rows": "_estimate.rows",
}
_RENAMED = {"Layout": "CorpusLayout"}


def register_old_modules() -> None:
    for old, new in _MOVED.items():
        vars(_module(f"gcgpu.{old}"))["__getattr__"] = partial(_moved, f"gcgpu.{new}")
    # Code.__setstate__ reads this.
    vars(_module("gcgpu._shape"))["Shape"] = type("Shape", (SimpleNamespace,), {})


def _module(name: str) -> ModuleType:
    if name not in sys.modules:
        _module(name.rpartition(".")[0])
        sys.modules[name] = ModuleType(name)
    return sys.modules[name]


def _moved(module: str, name: str) -> Any:
    if name.startswith("__"):  # tools that look through all modules must not cause imports
        raise AttributeError(name)
    return getattr(importlib.import_module(module), _RENAMED.get(name, name))
