"""How "auto" and "cuda:all" share work, with processors and a clock that the test controls."""

import math

import pytest
from fake_node import CPU_PACE, OPENING_SECONDS, Node
from helpers import own_channel, received_words, run_python

import gcgpu
from gcgpu._backends import auto, choose
from gcgpu._backends.protocol import Work
from gcgpu._codes import CodeFacts

CODE = gcgpu.LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
TRIAL = CodeFacts(CODE).trial(CHANNEL, "exact", 1)


@pytest.mark.parametrize("speed", [0.25, 1, 20])
def test_the_speed_of_a_gpu_is_added_to_that_of_the_cpu(monkeypatch, speed):
    node, seconds = Node(monkeypatch, CPU_PACE / speed), 100
    words = round(seconds * (1 + speed) / CPU_PACE)
    stats = gcgpu.simulate(CODE, CHANNEL, words, 1)
    assert (stats.words, stats.backend) == (words, "cpu+cuda")
    assert node.now < 1.02 * (seconds + OPENING_SECONDS)


def with_a_ready_gpu(monkeypatch, speed=20, **options):
    node = Node(monkeypatch, CPU_PACE / speed, **options)
    gcgpu.simulate(CODE, CHANNEL, 1, 1, backend="cuda")
    return node


def seconds_of(node, job):
    began = node.now
    job()
    return node.now - began


JOBS = {  # each takes the GPU a tenth of a second
    "one call": lambda name: gcgpu.simulate(CODE, CHANNEL, 2 * 10**7, 1, backend=name),
    "a rule": lambda name: gcgpu.simulate(CODE, CHANNEL, 10**12, 1, backend=name, max_failures=200),
    **{
        f"{calls} calls": lambda name, calls=calls: [
            gcgpu.simulate(CODE, CHANNEL, 2 * 10**7 // calls, 1, backend=name) for _ in range(calls)
        ]
        for calls in (3, 20, 200)
    },
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
@pytest.mark.parametrize("latency", [1e-4, 1e-3])
def test_beside_a_ready_gpu_auto_is_as_fast_as_cuda(monkeypatch, job, latency):
    node = with_a_ready_gpu(monkeypatch, latency=latency)
    node.failing_every = 10**5
    cuda = seconds_of(node, lambda: job("cuda"))
    for _ in range(2):  # with speeds that are new, and then known
        assert seconds_of(node, lambda: job("auto")) < 1.15 * cuda


@pytest.mark.parametrize("limit", [None, 10**6])
def test_a_job_of_ten_seconds_is_finished_by_a_gpu_that_must_compile(monkeypatch, limit):
    node = Node(monkeypatch, CPU_PACE / 20)
    stats = gcgpu.simulate(CODE, CHANNEL, round(10 / CPU_PACE), 1, max_failures=limit)
    assert stats.backend == "cpu+cuda"
    assert node.now < OPENING_SECONDS + (1.6 if limit else 0.6)


@pytest.mark.parametrize("slowdown", [1.5, 10, 100, 10**4])
@pytest.mark.parametrize("seconds", [15, 100])
def test_a_slow_gpu_costs_a_few_percent_at_most(monkeypatch, slowdown, seconds):
    node = Node(monkeypatch, CPU_PACE * slowdown)
    gcgpu.simulate(CODE, CHANNEL, round(seconds / CPU_PACE), 1)
    assert node.words[0] > 0
    assert node.now < (1.04 if slowdown <= 100 else 1.25) * seconds


def test_a_job_under_a_second_does_not_open_the_gpu(monkeypatch):
    node = Node(monkeypatch, CPU_PACE / 20)
    monkeypatch.setattr(auto.CpuBackend, "cost_of_call", 2e-5)
    for words in (1, 9 * 10**6):
        gcgpu.simulate(CODE, CHANNEL, words, 1)
    assert not node.openings


@pytest.mark.parametrize(("words", "least", "most"), [(10**5, 0.55, 1), (8000, 0, 0.05)])
def test_a_loop_of_calls_is_shared_if_each_is_worth_the_trip(monkeypatch, words, least, most):
    node, seconds = Node(monkeypatch, CPU_PACE / 20, latency=1e-3), 25
    for _ in range(math.ceil(seconds / (words * CPU_PACE))):
        auto.AutoBackend(None).simulate(TRIAL, 0, words, False)
    assert node.openings
    assert least <= node.share_of(0) <= most
    assert node.now < 1.04 * node.words.total() * CPU_PACE


@pytest.mark.parametrize(("cpu_pace", "backend"), [(2e-9, "cpu"), (1e-8, "cuda")])
def test_host_words_go_to_the_gpu_only_if_the_bus_is_twice_as_fast(monkeypatch, cpu_pace, backend):
    words = received_words(CODE, 300_000)  # whose 41 bytes take the bus 1.6 ns
    Node(monkeypatch, 1e-10, latency=1e-6, cpu_pace=cpu_pace).ready.add(Work("decode", TRIAL.shape))
    assert [CODE.decode(words).backend for _ in range(2)][-1] == backend


def test_a_file_counts_as_one_job(monkeypatch, tmp_path):
    monkeypatch.setattr("gcgpu._formats.corpus.writer.CHUNK_BYTES", 2000)
    gcgpu.generate(tmp_path / "a.h5", CODE, CHANNEL, 200_000, 1, backend="cpu")
    expected = gcgpu.decode_file(tmp_path / "a.h5", backend="cpu")
    node = Node(monkeypatch, 1e-3, cpu_pace=1e-3)
    monkeypatch.setattr("gcgpu._formats.model.MOST_BATCH_WORDS", 2000)
    stats = gcgpu.decode_file(tmp_path / "a.h5")
    assert (stats, stats.backend) == (expected, "cpu+cuda")
    assert node.now < 200 / 1.7


@pytest.mark.parametrize("every", [10, 1000])
def test_bad_words_are_listed_only_near_the_end_of_a_rule(monkeypatch, every):
    node, limit = with_a_ready_gpu(monkeypatch, 200), 2 * 10**8 // every
    node.failing_every = every
    stats = gcgpu.simulate(CODE, CHANNEL, 10**12, 1, backend="cuda", max_failures=limit)
    assert (stats.words, stats.failures) == (2 * 10**8, limit)
    assert node.located < 0.2 * stats.words


def test_a_rule_that_is_met_sooner_than_seemed_likely_still_stops_at_its_word(monkeypatch):
    expected = gcgpu.simulate(CODE, CHANNEL, 10**6, 1, max_failures=50)
    monkeypatch.setattr("gcgpu._campaign.stopping.StoppingRule.words_to_go", lambda *_: 1e12)
    stats = gcgpu.simulate(CODE, CHANNEL, 10**6, 1, max_failures=50)
    assert (stats, stats.failures) == (expected, 50)


@pytest.mark.parametrize("speeds", [(1, 1, 1, 1), (0.25, 0.5, 1, 2), (2, 0.02), (1,) * 8], ids=str)
@pytest.mark.parametrize("limit", [None, 10])
def test_each_gpu_takes_a_share_that_suits_its_speed(monkeypatch, speeds, limit):
    node, seconds = Node(monkeypatch, *(1e-9 / speed for speed in speeds), latency=1e-4), 3
    words = round(seconds * sum(speeds) / 1e-9)
    stats = gcgpu.simulate(CODE, CHANNEL, words, 1, backend="cuda:all", max_failures=limit)
    assert (stats.words, stats.backend) == (words, "cuda")
    assert node.now < seconds / 0.95
    for number, speed in enumerate(speeds):
        assert node.share_of(number) == pytest.approx(speed / sum(speeds), 0.1)


def test_a_gpu_that_becomes_slow_takes_less(monkeypatch):
    node = Node(monkeypatch, 1e-9, 1e-9)
    gcgpu.simulate(CODE, CHANNEL, 10**9, 1, backend="cuda:all")
    node.paces[0], node.now = 4e-9, 0.0
    gcgpu.simulate(CODE, CHANNEL, 10**10, 1, backend="cuda:all")
    assert node.now < 8 / 0.95


@pytest.mark.parametrize("latency", [0.2, 2])
def test_pieces_grow_on_gpus_that_are_slow_to_answer(monkeypatch, latency):
    node = Node(monkeypatch, 1e-6, 1e-6, latency=latency)
    gcgpu.simulate(CODE, CHANNEL, 20_000, 1, backend="cuda:all")
    assert node.now < 40 * latency


def test_a_small_call_does_not_wait_for_every_gpu(monkeypatch):
    node = Node(monkeypatch, *[1e-9] * 4)
    for _ in range(1000):
        choose("cuda:all").simulate(TRIAL, 0, 100, False)
    assert node.now < 1.05 * 1000 * 3e-4
    assert node.words.total() == 100_000
    assert max(map(node.share_of, range(4))) > 0.8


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
