"""Stopping the kernels at a time limit, as promptly as Ctrl-C does."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from gcgpu._system.native import native

# Work is cut into steps that end by themselves. One that is nearly done is worth waiting for.
GRACE_SECONDS = 0.3


@contextmanager
def stopping_at(deadline: float) -> Iterator[None]:
    """Soon after this `time.monotonic()`, kernels called by this thread raise TimeoutError."""
    native.set_time_limit(max(deadline - time.monotonic(), 0) + GRACE_SECONDS)
    try:
        yield
    finally:
        native.set_time_limit(float("inf"))
