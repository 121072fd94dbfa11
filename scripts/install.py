"""Installs the checkout into this Python's environment, for the Makefile.

    python scripts/install.py OUTER_PYTHON [EXTRA ...]

One pip would fetch, compile and unpack in turn. Here the compiler runs beside the rest.
"""

import importlib.util
import os
import subprocess
import sys
import time
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
INSTALL = ["install", "--quiet", "--disable-pip-version-check"]
# All seven files compile at once, so that no core idles while the last one is finished.
BUILD = ["-C", "build-dir=build/native", "-C", "build.tool-args=-j7"]
AT_START = ["numpy", "typer"]


def requirements_of(extras: Iterable[str]) -> Iterator[str]:
    for extra in extras:
        for requirement in PROJECT["optional-dependencies"][extra]:
            if requirement.startswith("gcgpu["):
                yield from requirements_of(requirement.removeprefix("gcgpu[")[:-1].split(","))
            else:
                yield requirement


def find_pip(outer_python: str) -> list[str]:
    """A new environment borrows the pip outside it, as setting up its own takes seconds."""
    if not importlib.util.find_spec("pip"):
        borrowed = [outer_python, "-m", "pip", "--python", sys.executable]
        if subprocess.run([*borrowed, "--version"], capture_output=True).returncode == 0:
            return borrowed
        subprocess.run([sys.executable, "-m", "ensurepip", "--default-pip"], check=True)
    return [sys.executable, "-m", "pip"]


def compile_used_modules() -> None:
    """Python does that at their first import, unless it is told not to. Most are never used."""
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        subprocess.run([sys.executable, "-c", f"import {', '.join(AT_START)}"], check=False)


def main(outer_python: str, extras: list[str]) -> int:
    began, pip = time.monotonic(), [*find_pip(outer_python), *INSTALL]
    requirements = ["pip", *PROJECT["dependencies"], *requirements_of(extras)]
    steps = {
        "Installing the dependencies": ["--no-compile", *requirements],
        "Compiling the kernels": ["--no-deps", *BUILD, "-e", str(ROOT)],
    }
    running = {name: subprocess.Popen([*pip, *arguments]) for name, arguments in steps.items()}
    print("\n".join(f"{name} ..." for name in running), flush=True)
    for name, process in running.items():
        ending = "FAILED" if process.wait() else "done"
        print(f"{name}: {ending} after {time.monotonic() - began:.0f} s", flush=True)
        if name == "Installing the dependencies" and not process.returncode:
            compile_used_modules()
    return any(process.returncode for process in running.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
