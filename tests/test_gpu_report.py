"""`make gpu-report`, on the stand-in."""

import os
import subprocess
import sys

import pytest
from devices import CARD, PLACE
from helpers import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def report(tmp_path):
    def run(*arguments, **settings):
        command = [sys.executable, ROOT / "scripts" / "gpu_report.py", *arguments]
        environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"} | settings
        status = subprocess.run(command, cwd=tmp_path, env=environment).returncode
        return status, (tmp_path / "gpu-report.txt").read_text()

    return run


def install(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


def test_it_times_every_backend_and_says_where(machine, report):
    status, text = report("jobs", "--words", "99", GCGPU_TEST_DEVICE="standin")
    assert (status, "jobs: ok" in text, str(ROOT) in text) == (0, True, False)
    assert all(name in text for name in ("none of its times", "`auto`", "| `corpus-output` |"))


def test_a_step_that_fails_or_hangs_is_reported_and_the_rest_go_on(report, tmp_path):
    install(tmp_path, "nvidia-smi", "echo so far; sleep 600")
    install(tmp_path, "compute-sanitizer", 'echo "$6 found a fault"; exit 1')
    status, text = report("driver", "memcheck", "racecheck", "--minutes", "0.5")
    assert status == 1
    assert all(part in text for part in ("driver: OUT OF TIME", "so far", "racecheck found a"))
    assert "memcheck: FAILED with status 1" in text


@pytest.mark.skipif(PLACE == CARD, reason="there is a GPU")
def test_without_a_gpu_it_stops_at_the_doctor(report):
    status, text = report("doctor", "jobs", GCGPU_TEST_DEVICE="")
    assert (status, "doctor: NO USABLE GPU" in text, "jobs" in text) == (1, True, False)
