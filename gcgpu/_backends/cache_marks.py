"""Marks beside CuPy's cached kernels, which say without importing CuPy that a job was compiled."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from gcgpu._backends.shape import Shape
from gcgpu._version import __version__


def note_compiled(operation: str, shape: Shape | None) -> None:
    with suppress(OSError):
        mark = _mark_of(operation, shape)
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()


def was_compiled(operation: str, shape: Shape | None) -> bool:
    return os.path.exists(_mark_of(operation, shape))


def _mark_of(operation: str, shape: Shape | None) -> Path:
    cache = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    key = repr((__version__, operation, shape)).encode()
    return Path(cache, "gcgpu", hashlib.sha256(key).hexdigest()[:32])
