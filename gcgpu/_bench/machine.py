"""What this machine is. Nothing here names a user, host or path, so it is safe to share."""

from __future__ import annotations

import importlib.metadata
import os
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gcgpu._gpu.device import device_count
from gcgpu._system.cuda import import_cupy
from gcgpu._system.native import available_cores, instruction_sets, native
from gcgpu._version import __version__

_PACKAGES = (
    *("numpy", "galois", "h5py", "scipy", "matplotlib", "distributed"),
    *("cupy", "cupy-cuda12x", "cupy-cuda13x", "nvidia-cuda-nvrtc", "nvidia-cuda-nvrtc-cu12"),
)


def describe_machine() -> dict[str, Any]:
    versions = {"gcgpu": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return {
        "versions": versions,
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _processor_name(),
        "cores": available_cores(),
        "instruction_sets": list(instruction_sets()),
        **_describe_gpus(),
    }


def describe_origin() -> dict[str, Any]:
    """Say when a run began, what ran, and how busy the machine was."""
    package, commit = Path(__file__).parents[1], native.commit
    if (package.parent / ".git").exists():  # its Python may have changed since it was built
        describe = "git", "describe", "--always", "--dirty", "--exclude=*"
        with suppress(OSError, subprocess.CalledProcessError):
            commit = subprocess.check_output(describe, cwd=package, text=True).strip()
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "gcgpu": __version__,
        "commit": commit or None,
        "compiler": native.compiler,
        "load": round(os.getloadavg()[0], 2),
    }


def machine_line(machine: dict[str, Any]) -> str:
    gpus = machine["gpus"] or ["no GPU"]
    return "; ".join([f"{machine['cpu']}, {machine['cores']} cores", *gpus])


def without_home(text: str) -> str:
    home = os.path.expanduser("~")
    return text.replace(home, "~") if len(home) > 1 else text


def _processor_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _describe_gpus() -> dict[str, Any]:
    try:
        count, runtime = device_count(), import_cupy().cuda.runtime
        versions = {"driver": runtime.driverGetVersion(), "runtime": runtime.runtimeGetVersion()}
        gpus = [
            f"{gpu['name'].decode()}, sm_{gpu['major']}{gpu['minor']}, "
            f"{gpu['totalGlobalMem'] / 2**30:.0f} GiB"
            for gpu in map(runtime.getDeviceProperties, range(count))
        ]
    except RuntimeError as error:
        return {"gpus": [], "cuda": without_home(str(error))}
    cuda = ", ".join(f"{name} {v // 1000}.{v % 1000 // 10}" for name, v in versions.items())
    return {"gpus": gpus, "cuda": cuda}
