"""Installs the checkout into this Python's environment, for the Makefile.

    python scripts/install.py [EXTRA ...]

One pip would fetch, compile and unpack in turn. Here the compiler runs beside the rest.
"""

import subprocess
import sys
import time
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]


def requirements_of(extras: Iterable[str]) -> Iterator[str]:
    for extra in extras:
        for requirement in PROJECT["optional-dependencies"][extra]:
            if requirement.startswith("gcgpu["):
                yield from requirements_of(requirement.removeprefix("gcgpu[")[:-1].split(","))
            else:
                yield requirement


def main(extras: list[str]) -> int:
    began = time.monotonic()
    requirements = [*PROJECT["dependencies"], *requirements_of(extras)]
    steps = {
        # Python compiles a module when it is first imported, and most never are.
        "Installing the dependencies": ["--no-compile", *requirements],
        "Compiling the kernels": ["--no-deps", "-C", "build-dir=build/native", "-e", str(ROOT)],
    }
    running = {name: subprocess.Popen([*PIP, *arguments]) for name, arguments in steps.items()}
    print("\n".join(f"{name} ..." for name in running), flush=True)
    for name, process in running.items():
        ending = "FAILED" if process.wait() else "done"
        print(f"{name}: {ending} after {time.monotonic() - began:.0f} s", flush=True)
    return any(process.returncode for process in running.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
