"""Run every benchmark that needs no data, and list at the end what fell short."""

import subprocess
import sys
from pathlib import Path

SCRIPTS = ("targets", "files", "pools", "kernel_counts", "host_path", "cliffs")


def shortfalls_of(name: str) -> list[str]:
    print(f"\n## {name}\n", flush=True)
    command, missed = [sys.executable, "-u", Path(__file__).with_name(f"{name}.py")], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        for line in child.stdout:
            print(line, end="", flush=True)
            missed += [line.strip()] * ("MISSED" in line)
    if child.returncode and not (missed and child.returncode == 1):
        missed.append(f"ended with status {child.returncode}")
    return [f"{name}: {line}" for line in missed]


if __name__ == "__main__":
    shortfalls = [line for name in SCRIPTS for line in shortfalls_of(name)]
    print("\n## What fell short\n", *shortfalls or ["Nothing."], sep="\n")
    sys.exit(bool(shortfalls))
