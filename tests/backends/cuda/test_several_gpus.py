"""The backends that use several processors at once, through the real CuPy."""

import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from cuda_standin.machine import current
from helpers import assert_matches_cpu, own_channel, received_words

import gcgpu
from gcgpu._backends import team
from gcgpu._backends.cuda import known_answer
from gcgpu._gpu import device
from gcgpu._jobs.cluster.connecting import worker_environments
from gcgpu._system.cuda import import_cupy

CODE = gcgpu.LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
TAKEN, LAUNCH_FAILED = 46, 719
EVERY_GPU = {0, 1, 2, 3}


def launched_on(machine):
    devices = {call.device for call in machine.log if call.name == "cuLaunchKernel"}
    machine.log.clear()
    return devices


def simulated(backend, words=3000, **options):
    return gcgpu.simulate(CODE, CHANNEL, words, 1, check="paper", backend=backend, **options)


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(team, "FIRST_PIECE_STEPS", 0)
    monkeypatch.setattr("gcgpu._formats.corpus.writer.CHUNK_BYTES", 2**11)


@pytest.fixture
def warm(machine):
    """Every GPU has passed its checks, so what it launches from now on is real work."""
    simulated("cuda:all", 1)
    CODE.decode("01", backend="cuda:all")
    team._speeds.clear()
    machine.log.clear()
    return machine


@pytest.mark.parametrize("name", ["cuda:all", "auto"])
def test_the_processors_give_one_result(cuda, eager_auto, name):
    words, messages = received_words(CODE, 500), gcgpu.Words.random(500, CODE.k, 1)
    assert_matches_cpu(CODE, words, backend=name)
    damaged = CHANNEL.transmit(words, 3, start=9, backend=name)
    assert damaged == CHANNEL.transmit(words, 3, start=9, backend="cpu")
    assert CODE.encode(messages, backend=name) == CODE.encode(messages, backend="cpu")
    assert len(CODE.decode(words[:0], backend=name).status) == 0
    stats = simulated(name)
    assert (stats, stats.backend) == (simulated("cpu"), "cpu+cuda" if name == "auto" else "cuda")


def test_a_stopping_rule_stops_at_the_same_word(warm):
    stats = simulated("cuda:all", 10**4, max_failures=100)
    assert launched_on(warm) == EVERY_GPU
    assert (stats, stats.failures) == (simulated("cpu", 10**4, max_failures=100), 100)


def test_a_corpus_gives_the_bytes_and_counts_of_the_cpu(warm, cli):
    cli("generate -k 128 -w 7 -c 3 --deletions 7 --words 20000 --backend cpu -o corpus.h5")
    for output in ("--counts-only", "-o {}.npy"):
        said = {
            name: cli(f"decode corpus.h5 --check paper --backend {name} {output.format(name)}").err
            for name in ("cuda:all", "cpu")
        }
        assert said["cuda:all"] == said["cpu"].replace("cpu", "cuda")
        assert "failures: 0" not in said["cpu"]
        assert launched_on(warm) == EVERY_GPU
    assert Path("cuda:all.npy").read_bytes() == Path("cpu.npy").read_bytes()


def test_sweeps_and_benchmarks_take_all_gpus(warm, cli):
    sweeps = [gcgpu.sweep(CODE, CHANNEL, 3000, 1, backend=name) for name in ("cuda:all", "cpu")]
    assert sweeps[0] == sweeps[1]
    assert launched_on(warm) == EVERY_GPU
    flags = "-k 128 -w 7 -c 3 --words 2000 --repeats 1 --operations decode,simulate,corpus"
    measured = json.loads(cli(f"bench {flags} --backend cuda:all --json").out)["measurements"]
    assert [row["place"] for row in measured] == ["cuda:all"] * 3
    assert launched_on(warm) == EVERY_GPU


def test_a_device_batch_stays_on_its_gpu(warm):
    with import_cupy().cuda.Device(2):
        words = received_words(CODE, 500).to_device()
    assert assert_matches_cpu(CODE, words, backend="cuda:all").status.device.id == 2
    assert launched_on(warm) == {2}


def test_a_busy_gpu_is_named_and_left_out(machine):
    busy = machine.failing("cudaSetDevice", TAKEN, when=lambda number: number == 2)
    with busy, pytest.warns(RuntimeWarning, match="leaves out GPU 2: .*cannot be used") as caught:
        assert simulated("cuda:all") == simulated("cpu")
    assert (len(caught), launched_on(machine)) == (1, EVERY_GPU - {2})


def test_a_gpu_that_fails_its_check_is_left_out(machine, monkeypatch):
    monkeypatch.setattr(device, "_gpus", {})
    equal = known_answer._equal
    monkeypatch.setattr(known_answer, "_equal", lambda *both: equal(*both) and current.device != 1)
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="leaves out GPU 1: .*known-answer"):
            assert_matches_cpu(CODE, received_words(CODE, 200), backend="cuda:all")


def test_the_words_of_a_gpu_that_breaks_go_to_the_others(warm):
    launches = []

    def is_broken(*_):
        launches.append(current.device)
        return current.device == 3 and launches.count(3) > 1

    broken = warm.failing("cuLaunchKernel", LAUNCH_FAILED, when=is_broken)
    with broken, pytest.warns(RuntimeWarning, match="leaves out GPU 3"):
        assert simulated("cuda:all", 20_000) == simulated("cpu", 20_000)


def test_without_a_working_gpu_each_is_named(machine):
    with machine.failing("cudaSetDevice", TAKEN), pytest.raises(RuntimeError) as caught:
        simulated("cuda:all")
    assert all(f"GPU {number} cannot be used" in str(caught.value) for number in EVERY_GPU)
    assert simulated("cuda:all") == simulated("cpu")


@pytest.mark.parametrize("ending", ["Ctrl-C", "time limit"])
def test_all_gpus_stop_together(warm, ending):
    def interrupt_once(*_):
        if ending == "Ctrl-C" and current.device == 1 and not interrupted:
            interrupted.append(signal.pthread_kill(threading.main_thread().ident, signal.SIGINT))

    interrupted = []
    with warm.failing("cuLaunchKernel", 0, when=interrupt_once), ExitStack() as stack:
        if ending == "Ctrl-C":
            stack.enter_context(pytest.raises(KeyboardInterrupt))
        stats = simulated("cuda:all", 10**12, max_seconds=1)
        assert stats == simulated("cpu", stats.words)
    warm.log.clear()
    for thread in threading.enumerate():
        if "_work" in thread.name:
            thread.join(60)
    assert not launched_on(warm)


def test_a_new_thread_keeps_its_device(machine, tmp_path):
    words, cupy = received_words(CODE, 20), import_cupy()
    gcgpu.generate(path := tmp_path / "a.h5", CODE, CHANNEL, 9000, 1, backend="cpu")
    with cupy.cuda.Device(1):
        on_second = words.to_device()

    def device_after(call):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(lambda: (call(), cupy.cuda.runtime.getDevice())[1]).result()

    assert device_after(lambda: CODE.decode(on_second)) == 0
    machine.log.clear()
    assert device_after(lambda: CODE.decode(words, backend="cuda:1")) == 0
    assert device_after(lambda: gcgpu.decode_file(path, backend="cuda:1")) == 0
    assert {call.arguments[0] for call in machine.log if call.name == "cudaSetDevice"} == {1}


def test_workers_divide_the_gpus_among_them(machine, monkeypatch):
    def visible(workers):
        return [own["CUDA_VISIBLE_DEVICES"] for own in worker_environments(workers, "cuda:all")]

    assert visible(3) == ["0,3", "1", "2"]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "7,5,GPU-1f,2")
    assert (visible(1), visible(9)) == (["7,5,GPU-1f,2"], ["7", "5", "GPU-1f", "2"])
