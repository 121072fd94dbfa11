"""What to time, and where."""

from __future__ import annotations

import os
from contextlib import closing
from functools import cached_property
from typing import Any, NamedTuple

from gcgpu._backends.cpu import CpuBackend
from gcgpu._channels import Channel
from gcgpu._codes import Code, CodeFacts
from gcgpu._core.arguments import Check
from gcgpu._core.results import DecodeResult, Status
from gcgpu._core.words import Words, differing
from gcgpu._formats.model import Reading, Source

IN_MEMORY, ON_FILES = ("encode", "decode", "simulate"), ("corpus", "cold-start")
SEED = 1


class Where(NamedTuple):
    """Where to run, and for a GPU whether the batch stays on it."""

    backend: str
    instruction_set: str | None = None
    threads: int | None = None
    on_device: bool = False

    @property
    def is_one_gpu(self) -> bool:
        return self.backend.startswith("cuda") and self.backend != "cuda:all"

    def __str__(self) -> str:
        if self.is_one_gpu:
            return f"{self.backend} {'resident' if self.on_device else 'host-to-host'}"
        return f"cpu {self.instruction_set} x{self.threads}" if self.threads else self.backend

    def runs(self, operation: str) -> bool:
        """Tell whether the job can run here.

        A GPU simulates on the device, and reads from the host.
        """
        if not self.is_one_gpu or operation in ("encode", "decode"):
            return True
        return self.on_device == (operation == "simulate")

    @property
    def argument(self) -> Any:
        """Give what to pass as `backend=`."""
        is_cpu = self.backend == "cpu"
        return CpuBackend(self.threads, self.instruction_set) if is_cpu else self.backend


class Workload:
    """Received words, and what decoding them must give."""

    def __init__(self, code: Code, received: Words, check: Check, origin: str) -> None:
        self.code, self.received, self.check, self.origin = code, received, check, origin

    @cached_property
    def expected(self) -> DecodeResult:
        return self.code.decode(self.received, check=self.check, backend="cpu")

    @property
    def cases(self) -> int:
        """Count the cases of the whole batch."""
        return CodeFacts(self.code).cases_in(self.received.lengths, self.check)


class Simulated(Workload):
    """Random messages, sent through a channel."""

    def __init__(self, code: Code, channel: Channel, count: int, check: Check = "exact") -> None:
        self.channel, self.messages = channel, Words.random(count, code.k, SEED)
        self.sent = code.encode(self.messages, backend="cpu")
        received = channel.transmit(self.sent, SEED, backend="cpu")
        super().__init__(code, received, check, repr(channel))
        status = self.expected.status
        wrong = differing(self.expected.messages, self.messages) & (status != Status.AMBIGUOUS)
        if wrong.any():
            raise RuntimeError(
                f"word {wrong.argmax()} was not recovered by {code!r} under {channel!r}; "
                "a benchmark needs damage that the code corrects"
            )


class Stored(Workload):
    """The first words of a user's file, whose damage may be anything."""

    def __init__(self, code: Code, source: Source, count: int, check: Check) -> None:
        self.source, pieces = source, []
        with closing(source.batches(Reading(code))) as batches:
            while count and (batch := next(batches, None)):
                pieces.append(batch.words[:count])
                count -= len(pieces[-1])
        if not sum(map(len, pieces)):
            raise ValueError(f"{source.name} holds no words to time")
        # Only its last name, so that the results can be shared.
        super().__init__(code, Words.concatenate(pieces), check, os.path.basename(source.path))

    @cached_property
    def expected(self) -> DecodeResult:
        """Nothing says what the answers are, so they come from the path that has no vectors."""
        portable: Any = CpuBackend(instruction_set="portable")
        return self.code.decode(self.received, check=self.check, backend=portable)
