"""Building the engine, once for each version of its source."""

import fcntl
import hashlib
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path(__file__).parents[2] / "build" / "standin"
_SOURCES = sorted((Path(__file__).parent / "native").iterdir())
_FLAGS = ["-std=c++20", "-O2", "-march=native", "-fPIC", "-fvisibility=hidden"]
_FLAGS += ["-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"]  # the instructions rely on these


def built_engine() -> Path:
    inputs = b"".join(map(Path.read_bytes, _SOURCES)) + repr((_FLAGS, os.uname())).encode()
    library = BUILD / f"engine-{hashlib.sha256(inputs).hexdigest()[:16]}.so"
    BUILD.mkdir(parents=True, exist_ok=True)
    with open(BUILD / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests run in several processes
        if not library.exists():
            _build(library)
    return library


def _build(library: Path) -> None:
    with tempfile.TemporaryDirectory(dir=BUILD) as work, ThreadPoolExecutor(os.cpu_count()) as pool:

        def compiler(*arguments: str | Path) -> None:
            subprocess.run(["g++", *_FLAGS, *arguments], cwd=work, check=True)

        list(
            pool.map(lambda path: compiler("-c", path), (p for p in _SOURCES if p.suffix == ".cpp"))
        )
        compiler("-shared", "-Wl,-soname,libcuda.so.1", *Path(work).glob("*.o"), "-o", "engine.so")
        Path(work, "engine.so").replace(library)
