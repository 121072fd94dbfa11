import json
import os
import resource
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

import gcgpu
from gcgpu._codes import FAMILIES
from gcgpu._core.results import DETAILS
from gcgpu._system.bus import to_host

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "gcgpu"]


def load_vectors(names=("localized", "multi-window", "unrestricted", "wide-window")):
    """(code, entry) for every code in the vector files."""
    for name in names:
        for entry in json.loads((DATA / f"{name}.json").read_text()):
            parameters = dict(entry["code"])
            yield FAMILIES[parameters.pop("family")](**parameters), entry


def short_name(value):
    return repr(value).replace(" ", "").replace(",generator='cauchy'", "")


def own_channel(code):
    """All the damage that the code is meant to correct."""
    if isinstance(code, gcgpu.EditCode):
        return gcgpu.EditChannel(code.w, range(code.w + 1), code.z, alphabet=code.alphabet)
    if isinstance(code, gcgpu.UnrestrictedCode):
        return gcgpu.UnrestrictedChannel(range(code.delta + 1))
    return gcgpu.LocalizedChannel(code.w, range(code.w + 1), getattr(code, "z", 1))


def received_words(code, count, seed=1):
    sent = code.encode(gcgpu.Words.random(count, code.k, seed), backend="cpu")
    return own_channel(code).transmit(sent, seed, backend="cpu")


def without(word, positions):
    return "".join(bit for at, bit in enumerate(word) if at not in positions)


def outcomes(result):
    return list(zip(to_host(result.status).tolist(), result.messages.to_strings(), strict=True))


def outcome_of(candidates):
    if len(candidates) == 1:
        return gcgpu.Status.OK, next(iter(candidates))
    return gcgpu.Status.AMBIGUOUS if candidates else gcgpu.Status.NO_MATCH, ""


def assert_same_result(result, expected):
    """To the last padding bit."""
    assert outcomes(result) == outcomes(expected)
    assert np.array_equal(result.messages.to_host().data, expected.messages.data)


def run_python(program, **options):
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([sys.executable, "-c", program], **options)


def files_limited_to(size):
    """Options for a child process. It caches no bytecode, which Python would leave cut short."""
    return {
        "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONUNBUFFERED": "1"},
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
    }


def read_strings(path):
    return [word for batch in gcgpu.read_words(path) for word in batch.to_strings()]


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_matches_cpu(code, words, **options):
    result = code.decode(words, **options)
    assert_same_result(result, code.decode(words.to_host(), **options | {"backend": "cpu"}))
    return result


def windows_needed(x, y, w, most):
    """Straight from the model: peel off the leftmost window in every way."""

    @cache
    def fits(i, j, windows):
        if x[i:] == y[j:]:
            return True
        if windows == 0 or abs(len(x) - i - len(y) + j) > windows * w:
            return False
        if x[i : i + 1] == y[j : j + 1] and fits(i + 1, j + 1, windows):
            return True
        return any(
            fits(i + taken, j + given, windows - 1)
            for taken in range(min(w, len(x) - i) + 1)
            for given in range(min(taken + w, len(y) - j) + 1)
        )

    return next((windows for windows in range(most + 1) if fits(0, 0, windows)), None)


def plain_details(code, channel, words, seed, check):
    """The details of a simulation, word by word from `candidates`."""
    messages = gcgpu.Words.random(words, code.k, seed)
    received = channel.transmit(code.encode(messages), seed)
    counts = dict.fromkeys(DETAILS, 0) | {"bits": words * code.k}
    statuses = code.decode(received, check=check).status.tolist()
    for sent, word, status in zip(messages.to_strings(), received, statuses, strict=True):
        found = code.candidates(word, check=check)
        if status:
            counts[gcgpu.Status(status).name.lower()] += 1
            counts["candidates"] += len(found)
        for at, bit in enumerate(sent if found != [sent] else ""):
            values = {message[at] for message in found}
            counts["unknown_bits"] += len(values) != 1
            counts["wrong_bits"] += len(values) == 1 and bit not in values
    return counts
