"""What to time, and where."""

from __future__ import annotations

import os
from contextlib import closing
from functools import cached_property
from typing import Any, NamedTuple

from gcgpu._backends.cpu import CpuBackend
from gcgpu._channels import Channel, EditChannel, LocalizedChannel, UnrestrictedChannel
from gcgpu._codes import Code, CodeFacts
from gcgpu._core.arguments import Check
from gcgpu._core.results import DecodeResult, Status
from gcgpu._core.words import Words, differing
from gcgpu._formats.model import Reading, Source
from gcgpu._jobs.api import decode_file

IN_MEMORY = "encode", "transmit", "decode", "decode-bits", "simulate"
ON_FILES = "generate", "corpus", "corpus-output", "cold-start"
SEED = 1
PORTABLE: Any = CpuBackend(instruction_set="portable")  # the path that has no vectors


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
        if not self.is_one_gpu or operation in ("encode", "transmit", "decode", "decode-bits"):
            return True
        return self.on_device == (operation == "simulate")

    @property
    def argument(self) -> Any:
        """Give what to pass as `backend=`."""
        is_cpu = self.backend == "cpu"
        return CpuBackend(self.threads, self.instruction_set) if is_cpu else self.backend


def usual_channel(code: Code) -> Channel:
    """Give 1 to w deletions or edits in each window, or delta deletions."""
    kind, size, windows, _, alphabet = CodeFacts(code).model
    if size is None:
        raise ValueError(f"{code!r} has no channel of its own; name one")
    if kind == "unrestricted":
        return UnrestrictedChannel(size)
    if kind == "edit":
        return EditChannel(size, range(1, size + 1), windows, alphabet=alphabet)
    return LocalizedChannel(size, range(1, size + 1), windows)


class Workload:
    """Received words, and what decoding them must give."""

    def __init__(self, code: Code, received: Words, check: Check, origin: str) -> None:
        self.code, self.received, self.check, self.origin = code, received, check, origin

    @cached_property
    def expected(self) -> DecodeResult:
        return self.code.decode(self.received, check=self.check, backend=PORTABLE)

    @property
    def cases(self) -> int:
        """Count the cases of the whole batch."""
        facts = CodeFacts(self.code)
        return facts.cases_in(self.received.lengths, self.check) if facts.shape else 0


class Simulated(Workload):
    """Random messages, sent through a channel."""

    def __init__(self, code: Code, channel: Channel, count: int, check: Check = "exact") -> None:
        self.channel, self.messages = channel, Words.random(count, code.k, SEED)
        self.sent = code.encode(self.messages, backend="cpu")
        received = channel.transmit(self.sent, SEED, backend="cpu")
        super().__init__(code, received, check, repr(channel))

    @cached_property
    def expected(self) -> DecodeResult:
        """Inside the code's model, the messages themselves tell whether the fast path is right."""
        if self.check == "nearest" or not CodeFacts(self.code).corrects(self.channel):
            return super().expected
        result = self.code.decode(self.received, check=self.check, backend="cpu")
        if (differing(result.messages, self.messages) & (result.status != Status.AMBIGUOUS)).any():
            raise RuntimeError(f"{self.code!r} gave a wrong result under {self.channel!r}")
        return result

    @cached_property
    def counts(self) -> tuple[int, int]:
        """Count the failures and the miscorrections."""
        failed = self.expected.status != Status.OK
        wrong = differing(self.expected.messages, self.messages) & ~failed
        return int(failed.sum()), int(wrong.sum())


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
    def whole_file(self) -> tuple[int, tuple[int, ...]]:
        """Count the cases of the file, and its words, failures and miscorrections."""
        code, check, batches = self.code, self.check, self.source.batches(Reading(self.code))
        cases = sum(Workload(code, batch.words, check, "").cases for batch in batches)
        stats = decode_file(self.source.path, code=code, check=check, backend=PORTABLE)
        return cases, (stats.words, stats.failures, stats.miscorrections)
