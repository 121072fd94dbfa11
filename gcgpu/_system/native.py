"""The compiled module, and the instruction set and threads that it runs on."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

try:
    import gcgpu._native as native
except ModuleNotFoundError as error:
    raise ImportError(
        "gcgpu was imported from its source folder, which holds no compiled kernels; "
        'run Python from another folder, or install with pip install -e "."'
    ) from error

__all__ = ["MAX_THREADS", "default_instruction_set", "default_threads", "native", "processor"]

MAX_THREADS = 4096
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def processor(
    threads: int | None = None, instruction_set: str | None = None, is_shared: bool = False
) -> native.Processor:
    """Calls that run side by side on a shared processor keep to its threads together."""
    return native.Processor(
        instruction_set=instruction_set or default_instruction_set(),
        threads=threads or default_threads(),
        is_shared=is_shared,
    )


@cache
def instruction_sets() -> tuple[str, ...]:
    """The instruction sets that this CPU can run, fastest first."""
    return tuple(native.instruction_sets())


def default_instruction_set() -> str:
    usable = instruction_sets()
    forced = native.environment("GCGPU_ISA").strip().lower()
    if forced and forced not in usable:
        raise ValueError(f"GCGPU_ISA={forced} cannot run here; use one of {', '.join(usable)}")
    return forced or usable[0]


def default_threads() -> int:
    """All the cores, unless the environment asks for fewer."""
    cores = available_cores()
    if own := os.environ.get("GCGPU_THREADS", "").strip():
        if not own.isdecimal() or int(own) == 0:
            raise ValueError(f"GCGPU_THREADS={own} is not a number of threads, such as 4")
        return min(int(own), cores)
    # OpenMP's variable is a list, and is not ours to complain about.
    shared = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(int(shared) or cores, cores) if shared.isdecimal() else cores


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _quota_in_cores(CGROUPS, OWN_CGROUPS))


@cache
def _quota_in_cores(root: Path, memberships: Path) -> int:
    """The tightest CPU quota of this process's control groups and their parents.

    loky reads only the root group's, which misses those that Slurm and systemd set.
    """
    quotas = [MAX_THREADS]
    with suppress(OSError, ValueError):
        for line in memberships.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            own = Path(group.lstrip("/"))
            # In version 1 a controller's mount may have any name, but only its own has these files.
            mounts = list(root.iterdir()) if controllers else [root]
            for folder in (mount / level for mount in mounts for level in (own, *own.parents)):
                with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                    text = " ".join((folder / name).read_text() for name in names)
                    quota, period = map(int, text.split())
                    if quota > 0:
                        quotas.append(math.ceil(quota / period))
    return min(quotas)
