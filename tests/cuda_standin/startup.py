"""Putting the stand-in in place, in the middle of CuPy's import."""

from __future__ import annotations

import atexit
import ctypes
import importlib.metadata
import os
import platform
import shutil
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from cuda_standin import redirect
from cuda_standin.compiling import BUILD

_RUNTIME = "cupy_backends.cuda.api.runtime"


class _Watcher:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name == "cupy_backends":
            redirect.install_driver()
        if name != _RUNTIME or not (spec := PathFinder.find_spec(name, path)):
            return None
        redirect.install_runtime(str(spec.origin))
        return spec


def why_unusable() -> str | None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return "the stand-in needs x86-64 Linux"
    if not (shutil.which("g++") and shutil.which("nm")):
        return "the stand-in needs g++ and nm"
    if not any(importlib.metadata.distributions(name="cupy-cuda13x")):
        return "the stand-in needs CuPy for CUDA 13"
    return None


def _linger_at_exit(seconds: float) -> None:
    """Spend time in C's exit(), as CUDA does to close a context, while other threads run on."""
    libc = ctypes.CDLL(None)
    libc.__cxa_atexit(libc.usleep, ctypes.c_void_p(round(1e6 * seconds)), None)


def start() -> None:
    """For this process alone."""
    if "cupy_backends" in sys.modules:
        raise RuntimeError("the stand-in must be started before CuPy is imported")
    os.environ.setdefault("CUPY_CACHE_DIR", str(BUILD / "cupy"))
    os.environ["CUPY_COMPILE_WITH_PTX"] = "1"
    os.environ["CUPY_ACCELERATORS"] = ""  # CUB comes as machine code
    _linger_at_exit(0.2)
    sys.meta_path.insert(0, _Watcher())
    atexit.register(redirect.finish)  # the first registered runs last
