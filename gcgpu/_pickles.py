"""Pickles name a class by its module. These are the modules that version 0.1 names."""

import sys
from types import ModuleType, SimpleNamespace

from gcgpu._base import results, words


def register_old_modules() -> None:
    shape = ModuleType("gcgpu._shape")
    vars(shape)["Shape"] = type("Shape", (SimpleNamespace,), {})  # Code.__setstate__ reads it
    sys.modules.update({"gcgpu._words": words, "gcgpu._results": results, "gcgpu._shape": shape})
