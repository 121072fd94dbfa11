"""The guard on the tests' own processes."""

import signal
import subprocess
import sys

import psutil
import pytest
from children import LIMITS, ending_children
from helpers import ROOT, wait_for


def test_a_failing_test_leaves_no_descendant():
    def failing_test():
        with ending_children():
            child = subprocess.Popen(["sh", "-c", "sleep 600 & echo $!; wait"], stdout=-1)
            raise ValueError(psutil.Process(int(child.stdout.readline())))

    with pytest.raises(ValueError, match="pid=") as failure:
        failing_test()
    (grandchild,) = failure.value.args
    wait_for(lambda: not grandchild.is_running() or grandchild.status() == psutil.STATUS_ZOMBIE)


def test_a_child_is_bounded_in_time_and_on_disk():
    with ending_children(seconds=1):
        child = subprocess.Popen(["sleep", "600"])
        limits = {kind: psutil.Process(child.pid).rlimit(kind)[0] for kind in LIMITS}
        assert (child.wait(), limits) == (-signal.SIGKILL, LIMITS)


def test_children_get_default_signals_in_the_background():
    program = """
import children, subprocess
children.restore_signals()
print([subprocess.run(["sh", "-c", f"kill -{name} $$"]).returncode for name in ("INT", "HUP")])
"""
    command = ["sh", "-c", 'trap "" INT HUP; exec "$@"', "sh", sys.executable, "-c", program]
    printed = subprocess.check_output(command, cwd=ROOT / "tests", text=True)
    assert printed == f"{[-signal.SIGINT, -signal.SIGHUP]}\n"
