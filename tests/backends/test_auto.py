"""The backend "auto", against processors and a clock that the test controls."""

import math
from collections import Counter
from concurrent.futures import Future

import numpy as np
import pytest
from helpers import assert_matches_cpu, own_channel, received_words, run_python

import gcgpu
from gcgpu._backends import auto, opening, race
from gcgpu._backends.counts import Counts
from gcgpu._backends.cpu import CpuBackend
from gcgpu._codes import CodeFacts

CODE = gcgpu.LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
CPU_PACE, OPENING_SECONDS = 1e-7, 5


class World:
    """Simulations take no real time here, and find no failures."""

    def __init__(self, monkeypatch, gpu_pace, gpu_latency=3e-4):
        self.now, self.words, self.openings = 0.0, Counter(), []
        world = self

        class Processor(CpuBackend):
            pace, latency = CPU_PACE, 0

            def simulate(self, trial, start, count, locate):
                world.spend(self, count)
                return Counts(np.array([count, 0, 0, 0]))

            def decode(self, shape, received, *others):
                world.spend(self, len(received))
                return super().decode(shape, received, *others)

        class Gpu(Processor):
            name, pace, latency = "cuda", gpu_pace, gpu_latency

        monkeypatch.setattr(auto, "CpuBackend", Processor)
        monkeypatch.setattr(auto, "gpu_backend", lambda number, threads: Gpu())
        monkeypatch.setattr(race, "clock", lambda: self.now)
        monkeypatch.setattr(race, "available_cores", lambda: 16)
        monkeypatch.setattr(opening, "expected_seconds", lambda work: OPENING_SECONDS)
        monkeypatch.setattr(opening, "start", self.start_opening)

    def start_opening(self, work):
        self.openings.append((self.now + OPENING_SECONDS, Future()))
        return self.openings[-1][1]

    def spend(self, processor, words):
        self.now += processor.latency + processor.pace * words
        self.words[processor.name] += words
        for due, opened in self.openings:
            if due <= self.now and not opened.done():
                opened.set_result(opening.Opened(0, 1.0))

    @property
    def gpu_share(self):
        return self.words["cuda"] / self.words.total()


def test_a_fast_gpu_gets_nearly_all_of_a_long_job(monkeypatch):
    world = World(monkeypatch, CPU_PACE / 20)
    assert gcgpu.simulate(CODE, CHANNEL, 10**10, 1).backend == "cpu+cuda"
    assert world.gpu_share > 0.99
    assert world.now < 1.02 * (10**10 * CPU_PACE / 20 + OPENING_SECONDS)


@pytest.mark.parametrize("slowdown", [1.5, 10, 300])
@pytest.mark.parametrize("seconds", [15, 1000])
def test_a_slow_gpu_costs_a_few_percent(monkeypatch, slowdown, seconds):
    world = World(monkeypatch, CPU_PACE * slowdown)
    gcgpu.simulate(CODE, CHANNEL, round(seconds / CPU_PACE), 1)
    assert world.words["cuda"] > 0
    assert world.now < 1.04 * seconds


def test_a_short_job_does_not_open_the_gpu(monkeypatch):
    world = World(monkeypatch, CPU_PACE / 20)
    gcgpu.simulate(CODE, CHANNEL, 5 * 10**7, 1)
    assert not world.openings


@pytest.mark.parametrize(("words", "least", "most"), [(10**5, 0.8, 1), (1000, 0, 0.05)])
def test_a_loop_of_calls_moves_if_each_is_worth_the_trip(monkeypatch, words, least, most):
    world = World(monkeypatch, CPU_PACE / 20, gpu_latency=1e-3)
    monkeypatch.setattr(opening, "expected_seconds", lambda work: 0.4)
    trial = CodeFacts(CODE).trial(CHANNEL, "exact", 1)
    for _ in range(min(math.ceil(40 / (words * CPU_PACE)), 100_000)):
        auto.AutoBackend(None).simulate(trial, 0, words, False)
    assert len(world.openings) == 1
    assert least <= world.gpu_share <= most


def test_a_file_counts_as_one_job(monkeypatch, tmp_path):
    gcgpu.generate(tmp_path / "a.h5", CODE, CHANNEL, 200_000, 1, backend="cpu")
    expected = gcgpu.decode_file(tmp_path / "a.h5", backend="cpu")
    world = World(monkeypatch, 1e-5)
    monkeypatch.setattr(auto.CpuBackend, "pace", 1e-3)
    monkeypatch.setattr("gcgpu._formats.model.MOST_BATCH_WORDS", 2000)
    assert gcgpu.decode_file(tmp_path / "a.h5") == expected
    assert world.gpu_share > 0.9


def test_both_processors_give_one_result(cuda, eager_auto):
    words = received_words(CODE, 500)
    assert assert_matches_cpu(CODE, words).backend == "cuda"
    assert CHANNEL.transmit(words, 3, start=9) == CHANNEL.transmit(words, 3, start=9, backend="cpu")
    messages = gcgpu.Words.random(500, CODE.k, 1)
    assert np.array_equal(CODE.encode(messages).data, CODE.encode(messages, backend="cpu").data)
    runs = [gcgpu.simulate(CODE, CHANNEL, 3000, 1, backend=name) for name in ("auto", "cpu")]
    assert (runs[0], runs[0].backend) == (runs[1], "cuda")


def test_short_jobs_do_not_import_cupy(tmp_path):
    program = """
import sys, gcgpu
code, channel = gcgpu.LocalizedCode(1024), gcgpu.BurstChannel(3)
gcgpu.sweep(code, channel, 10**12, 1, max_seconds=0.3)
gcgpu.sweep(gcgpu.LocalizedCode(128, c=3), gcgpu.BurstChannel(9), 10**12, 1, max_failures=100)
gcgpu.generate("a.h5", code, channel, 300_000, 1)
gcgpu.decode_file("a.h5")
print("cupy" in sys.modules)
"""
    assert run_python(program, cwd=tmp_path).stdout == "False\n"
