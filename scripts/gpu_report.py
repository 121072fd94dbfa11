"""Test and time the GPU, and leave one file to attach to a report.

    python scripts/gpu_report.py [--output FILE] [--minutes M] [--words N] [STEP ...]

Each step may take its share of the minutes, and what earlier steps left over. One that runs out of
time is ended, and the report keeps what it had printed. Exits with status 1 unless all went well.
"""

import argparse
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gcgpu._bench.machine import without_home

ROOT = Path(__file__).resolve().parents[1]
GCGPU = [sys.executable, "-m", "gcgpu"]
DEVICE_TESTS = "device or several_gpus or batch_sizes or any_byte or short_launches or slices"
# Every kind of kernel: lanes that hold a word, lanes that share one, and the search.
SANITIZED = """
import gcgpu
for code in gcgpu.LocalizedCode(128), gcgpu.LocalizedCode(700, 100, 5), gcgpu.MultiWindowCode(256):
    channel = gcgpu.LocalizedChannel(code.w, range(1, code.w + 1))
    words = channel.transmit(code.encode(gcgpu.Words.random(200, code.k, 1).to_device()), 2)
    print(code, code.decode(words), gcgpu.simulate(code, channel, 200, 1, backend="cuda"))
"""


class Step(NamedTuple):
    name: str
    share: int  # of the time
    command: list[str]


def steps(words: str | None) -> list[Step]:
    def table(name: str, share: int) -> Step:
        return Step(
            name,
            share,
            [sys.executable, "benchmarks/tables.py", name, *[words or ""] * bool(words)],
        )

    pytest = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider"]
    sanitizer = ["compute-sanitizer", "--error-exitcode", "1", "--target-processes"]
    sanitizer += ["application-only", "--tool"]
    return [
        Step("driver", 1, ["nvidia-smi"]),
        Step("doctor", 30, [*GCGPU, "doctor"]),
        Step(
            "tests", 22, [*pytest, "tests/backends/cuda", "-m", "not packaging", "-k", DEVICE_TESTS]
        ),
        Step("memcheck", 8, [*sanitizer, "memcheck", sys.executable, "-c", SANITIZED]),
        Step("racecheck", 8, [*sanitizer, "racecheck", sys.executable, "-c", SANITIZED]),
        table("gpu", 45),
        table("jobs", 30),
    ]


def environment_for(step: Step) -> dict[str, str]:
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    toolkit = Path(os.environ.get("CUDA_HOME", "/usr/local/cuda"), "bin")
    environment["PATH"] = f"{os.environ.get('PATH', os.defpath)}{os.pathsep}{toolkit}"
    if os.environ.get("GCGPU_TEST_DEVICE") == "standin" and step.name != "tests":
        folders = ROOT / "tests", ROOT / "tests" / "cuda_standin" / "site"
        environment["PYTHONPATH"] = os.pathsep.join(map(str, folders))
    return environment


def run(step: Step, seconds: float) -> tuple[str, str]:
    """Give the verdict, and all that the step printed."""
    environment = environment_for(step)
    if not shutil.which(step.command[0], path=environment["PATH"]):
        return f"skipped, as {step.command[0]} is not installed", ""
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        child = subprocess.Popen(
            step.command,
            cwd=ROOT,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            status = child.wait(seconds)
            verdict = f"FAILED with status {status}" if status else "ok"
        except subprocess.TimeoutExpired:
            verdict = "OUT OF TIME"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
        output.seek(0)
        text = output.read()
    # The doctor's status speaks of wrong answers alone.
    if step.name == "doctor" and verdict == "ok" and "cuda:0: ok" not in text:
        verdict = "NO USABLE GPU"
    return verdict, text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="STEP", help="all if omitted")
    parser.add_argument("--output", type=Path, default=Path("gpu-report.txt"))
    parser.add_argument("--minutes", type=float, default=14)
    parser.add_argument("--words", help="in each benchmark")
    given = parser.parse_args()
    known = {step.name: step for step in steps(given.words)}
    if unknown := set(given.names) - set(known):
        parser.error(f"{min(unknown)} is not one of {', '.join(known)}")
    chosen = [known[name] for name in given.names or known]
    deadline, summary, sections = time.monotonic() + 60 * given.minutes, [], []
    if os.environ.get("GCGPU_TEST_DEVICE") == "standin":
        summary.append("This ran on the stand-in, so none of its times is that of a GPU.")
    is_well = True
    for at, step in enumerate(chosen):
        print(f"{step.name} ... ", end="", flush=True)
        began, share = time.monotonic(), step.share / sum(each.share for each in chosen[at:])
        verdict, text = run(step, share * (deadline - began))
        print(outcome := f"{verdict} ({time.monotonic() - began:.0f} s)")
        is_well &= verdict.startswith(("ok", "skipped"))
        summary.append(f"{step.name}: {outcome}")
        sections.append(f"\n== {step.name} ==\n$ {shlex.join(step.command)}\n{text}")
        # After each step, so that a crash or Ctrl-C loses nothing.
        report = "\n".join(summary + sections).replace(str(ROOT), ".")
        given.output.write_text(without_home(report), "utf-8")
        if verdict == "NO USABLE GPU":
            break
    print(f"Please attach {given.output} to your report.")
    return 0 if is_well else 1


if __name__ == "__main__":
    sys.exit(main())
