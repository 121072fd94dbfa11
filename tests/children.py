"""Keeps every process that a test starts within bounds, and ends it whatever happens."""

import os
import resource
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress
from unittest import mock

import psutil

MOST_SECONDS = 900  # for the children of one test
# These hold even if the tests themselves are killed.
LIMITS = {resource.RLIMIT_FSIZE: 2**31, resource.RLIMIT_CPU: 2 * MOST_SECONDS}

_started = []


class Child(subprocess.Popen):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._leads_a_group = options.get("start_new_session", False)
        _started.append(self)
        for kind, most in LIMITS.items():
            with suppress(AttributeError, OSError):  # not Linux, or it has ended
                if not 0 <= resource.prlimit(self.pid, kind)[0] <= most:
                    resource.prlimit(self.pid, kind, (most, most))

    def __exit__(self, kind, *rest):
        if kind:  # or leaving the block would wait for it
            self.end()
        return super().__exit__(kind, *rest)

    def end(self):
        family = []
        with suppress(psutil.Error):
            if self.poll() is None:
                family = [own := psutil.Process(self.pid), *own.children(recursive=True)]
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        with suppress(OSError):
            if self._leads_a_group:
                os.killpg(self.pid, signal.SIGKILL)


def restore_signals():
    """A signal that is ignored here, as in the background, would be ignored by children too."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGHUP, signal.SIGQUIT, signal.SIGTERM):
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@contextmanager
def ending_children(seconds=MOST_SECONDS):
    """End the processes that the block starts, when it ends or has taken too long."""
    earlier = len(_started)

    def end_all():
        for child in _started[earlier:]:
            child.end()

    watchdog = threading.Timer(seconds, end_all)
    watchdog.daemon = True
    watchdog.start()
    try:
        with mock.patch.object(subprocess, "Popen", Child):
            yield
    finally:
        watchdog.cancel()
        end_all()
        for child in _started[earlier:]:
            child.wait()
        del _started[earlier:]
