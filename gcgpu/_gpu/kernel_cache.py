"""Compiled modules on disk, in a folder beside CuPy's own. Without one, they are compiled again."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size


def read(key: object) -> bytes | None:
    """Give what was written under this key, unless it is missing or damaged."""
    with suppress(OSError):
        stored = _path_of(key).read_bytes()
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(content).digest() == digest:
            return content
    return None


def write(key: object, content: bytes) -> None:
    if is_switched_on("CUPY_CACHE_IN_MEMORY"):
        return
    with suppress(OSError):
        path = _path_of(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        # Other processes may be reading or writing the same module.
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            (draft := Path(folder, "draft")).write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)


def is_switched_on(variable: str) -> bool:
    """Read one of CuPy's switches in the environment, as CuPy does."""
    return os.environ.get(variable, "").strip() == "1"


def _path_of(key: object) -> Path:
    cache = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    return Path(cache, "gcgpu", hashlib.sha256(repr(key).encode()).hexdigest()[:32])
