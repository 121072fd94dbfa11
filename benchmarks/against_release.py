"""Times this gcgpu and a release in turn. Exits with status 1 on a missed target.

    python benchmarks/against_release.py RELEASE_PYTHON [PART OF A JOB'S NAME ...]

The targets are gains over the Makefile's RELEASE, which `make bench` installs in build/release.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from ratios import Report
from timed_jobs import JOBS

from gcgpu._system.native import default_instruction_set

ROUNDS = 15


def seconds_per_word(timer: subprocess.Popen[str], job: str) -> float:
    print(job, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def main(other_python: str, *wanted: str) -> int:
    report = Report()
    has_gfni = default_instruction_set() == "gfni"
    script, pipe = Path(__file__).with_name("timed_jobs.py"), subprocess.PIPE
    # The release may not know that set, and then takes the best that it has.
    settings = {"GCGPU_ISA": ""} if has_gfni else {}
    timers = [
        subprocess.Popen(
            [python, script], stdin=pipe, stdout=pipe, text=True, env=os.environ | settings
        )
        for python in (other_python, sys.executable)
    ]
    for name, job in JOBS.items():
        if wanted and not any(part in name for part in wanted):
            continue
        rounds = [[seconds_per_word(timer, name) for timer in timers] for _ in range(ROUNDS)]
        old, new = map(statistics.median, zip(*rounds, strict=True))
        note = f"{old * 1e9:,.0f} ns / {new * 1e9:,.0f} ns per word"
        # A shared machine changes its pace for seconds at a time, which a round seldom straddles.
        gain = statistics.median(before / after for before, after in rounds)
        report.at_least(
            f"gain, {name}", gain, job.least_on_gfni if has_gfni else job.least_gain, note
        )
    for timer in timers:
        timer.communicate()
    return report.missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
