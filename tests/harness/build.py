"""Compiles CUDA source for the host, against the fiber runtime."""

import ctypes
import hashlib
import os
import re
import subprocess
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / "build" / "harness"
COMPILER = "g++"
SANITIZED = bool(os.environ.get("HARNESS_SANITIZE"))
SANITIZER_FLAGS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g1"]

SHARED = re.compile(r"__shared__ ([\w ]+ (\w+)(?:\[[^;]*)?);")
KERNEL = re.compile(r"__global__ void(?: __launch_bounds__\((\w+)[^)]*\))?\s+(\w+)\(")


class CompileError(Exception):
    pass


def build(source, *flags):
    flags = ["-std=c++17", "-shared", "-fPIC", "-fno-strict-aliasing", f"-I{HERE}", *flags]
    flags += SANITIZER_FLAGS * SANITIZED
    headers = [path.read_text() for path in sorted(HERE.glob("*.h"))]
    library = CACHE / f"{hashlib.sha256(repr((source, flags, headers)).encode()).hexdigest()}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}")
        command = [COMPILER, *flags, "-o", partial, "-xc++", "-"]
        environment = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
        done = subprocess.run(
            command, input=source, text=True, capture_output=True, env=environment
        )
        if done.returncode:
            raise CompileError(done.stderr)
        partial.replace(library)
    return library


@cache
def runtime():
    library = ctypes.CDLL(build((HERE / "runtime.cpp").read_text(), "-O2"), ctypes.RTLD_GLOBAL)
    library.harness_launch.restype = ctypes.c_char_p
    library.harness_allocate.restype = ctypes.c_void_p
    library.harness_allocate.argtypes = [ctypes.c_size_t]
    library.harness_free.argtypes = [ctypes.c_void_p]
    return library


@cache
def load(source):
    if re.search(r"^\s*#\s*include", source, re.MULTILINE):
        raise CompileError("NVRTC would not find this header, or CuPy's cache would not watch it")
    runtime()
    body = SHARED.sub(r"static \1; harness::declare_shared(&\2, sizeof \2);", source)
    exports = [f"HARNESS_KERNEL({name}, {bound or 1024})" for bound, name in KERNEL.findall(source)]
    scope = "using namespace gc::GC_TARGET;" * ("namespace gc" in source)
    text = "\n".join(['#include "cuda_on_host.h"', "#line 1", body, scope, *exports])
    return ctypes.CDLL(build(text, "-O0" if SANITIZED else "-Og", "-fvisibility=hidden"))


def sanitizer_environment():
    """For a Python process whose harness runs under AddressSanitizer and UBSan."""
    preloads = [
        subprocess.check_output([COMPILER, f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    return os.environ | {
        "HARNESS_SANITIZE": "1",
        "LD_PRELOAD": " ".join(preloads),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
        "PYTHONPATH": str(HERE.parent),
    }
