"""Builds driver.cpp as --native asks, and passes parcels to it."""

import io
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from helpers import ROOT

from gcgpu._system.native import instruction_sets


class Toolchain(NamedTuple):
    compiler: str
    flags: str
    options: tuple = ()
    emulator: tuple = ()


TOOLCHAINS = {
    # Without inlining, the sanitized build takes a fraction of the time.
    "sanitized": Toolchain(
        "c++", "-Dalways_inline= -fsanitize=address,undefined -fno-sanitize-recover=all"
    ),
    "clang": Toolchain("clang++", "-O3 -Wall -Wextra -Werror"),
    "arm": Toolchain(
        "aarch64-linux-gnu-g++",
        "-O3 -static",
        ("-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=aarch64"),
        ("qemu-aarch64",),
    ),
}
# LeakSanitizer needs ptrace, which many containers forbid.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, env=ENVIRONMENT, timeout=900, **options)
    assert done.returncode == 0, done.stderr.decode() + done.stdout[-2000:].decode(errors="replace")
    return done.stdout


def pytest_generate_tests(metafunc):
    if not any(
        "instruction_set" in m.args[0] for m in metafunc.definition.iter_markers("parametrize")
    ):
        is_arm = metafunc.config.getoption("--native") == "arm"
        own = ["neon", "portable"] if is_arm else instruction_sets()
        metafunc.parametrize("instruction_set", [*own, "software_gfni"])


@pytest.fixture(scope="session")
def command(pytestconfig):
    name = pytestconfig.getoption("--native")
    chain, folder = TOOLCHAINS[name], ROOT / "build" / name
    cmake = sys.executable, "-m", "cmake"
    settings = f"-DCMAKE_CXX_COMPILER={chain.compiler}", f"-DCMAKE_CXX_FLAGS={chain.flags}"
    skipped = {"avx512", "gfni"} - set(instruction_sets()) if name == "sanitized" else ()
    settings += (f"-DGC_SKIPPED_SETS={';'.join(sorted(skipped))}",)
    output_of(*cmake, "-S", ROOT / "tests" / "native", "-B", folder, *settings, *chain.options)
    output_of(*cmake, "--build", folder, "--parallel", "4")
    return (*chain.emulator, folder / "driver")


@pytest.fixture
def driver(command, instruction_set):
    def call(job, entries):
        parcel = b""
        for name, value in entries.items():
            data = np.uint64(value).tobytes() if isinstance(value, int) else bytes(value)
            parcel += f"{name} {len(data)}\n".encode() + data
        reply, found = io.BytesIO(output_of(*command, job, instruction_set, input=parcel)), {}
        while line := reply.readline():
            name, size = line.split()
            found[name.decode()] = reply.read(int(size))
        return found

    return call
