"""Workers change nothing but the time, and what goes wrong with them is named."""

import contextlib
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import distributed
import h5py
import pytest
from helpers import COMMAND, wait_for

import gcgpu
from gcgpu import LocalizedChannel, LocalizedCode, read_results, simulate, sweep
from gcgpu._jobs.cluster import connecting, local

CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, 7)
POINT = "simulate -k 128 -c 3 --seed 1 --backend cpu"


@pytest.fixture(scope="module")
def client():
    before = dict(os.environ)
    # They outlive a test, and so are not among its children. Leaving the block ends them.
    with local.local_cluster(distributed, [{}, {}]) as client:
        assert os.environ == before
        yield client


def two_live_workers(client):
    """Their process numbers. The scheduler may still list one that an earlier test killed."""

    def answering():
        found.clear()
        with contextlib.suppress(OSError):
            found.update(client.run(os.getpid, on_error="ignore"))
        return len(found) == 2 == len(client.nthreads())

    found = {}
    wait_for(answering)
    return found


def killing_one_worker(client):
    """A progress function."""
    workers = two_live_workers(client)
    assert all(address.startswith("tcp://127.0.0.1:") for address in workers)
    doomed = [min(workers.values())]
    return lambda done: doomed and done and os.kill(doomed.pop(), signal.SIGKILL)


def test_workers_give_the_same_details_and_stop_at_the_same_error(client, monkeypatch):
    monkeypatch.setattr("gcgpu._campaign.cluster.TASK_SECONDS", 0.002)
    limits = {"words": 10**7, "seed": 1, "max_errors": 2000, "details": True}
    (result,), alone = (
        sweep(CODE, CHANNEL, client=client, **limits),
        simulate(CODE, CHANNEL, **limits),
    )
    assert (result.stats, result.stats.details) == (alone, alone.details)


def test_workers_give_the_same_report_and_failures(client, cli):
    gcgpu.generate("corpus.h5", CODE, CHANNEL, 30_000, 1)
    gcgpu.write_words("words.npy", gcgpu.read_words("corpus.h5"))
    for name, line in {
        "here": "corpus.h5",
        "there": f"corpus.h5 --scheduler {client.scheduler.address}",
        "paired": f"words.npy -k 128 -c 3 --sent corpus.h5 --scheduler {client.scheduler.address}",
    }.items():
        cli(f"decode {line} --counts-only --report {name}.csv --save-failures {name}.npz")
        for extension in ("csv", "npz"):
            assert (
                Path(f"{name}.{extension}").read_bytes() == Path(f"here.{extension}").read_bytes()
            )
    assert gcgpu.decode_file("here.npz", code=CODE).failures > 10


def test_killing_a_worker_does_not_change_a_sweep(client, cli, monkeypatch):
    monkeypatch.setattr("gcgpu._campaign.cluster.TASK_SECONDS", 0.02)
    limits, kill = {"words": 10**8, "seed": 1, "max_failures": 20_000}, killing_one_worker(client)
    options = {"output": "r.csv", "client": client, "progress": lambda r: kill(r.stats.words)}
    results = sweep(CODE, CHANNEL, backend="cpu", **options, **limits)
    assert results == read_results("r.csv")
    assert results[0].stats == simulate(CODE, CHANNEL, **limits)
    cli(f"{POINT} --scheduler {client.scheduler.address} -o s.csv")
    assert read_results("s.csv")[0].stats == simulate(CODE, CHANNEL, 10**6, 1)


def test_a_corpus_is_counted_in_ranges_with_every_check(client, cli, monkeypatch):
    monkeypatch.setattr("gcgpu._backends.pacer.Pacer.words_for", lambda *_: 7777)
    gcgpu.generate("a.h5", CODE, gcgpu.BurstChannel(range(10)), 300_000, 1)
    options = {"check": "paper", "backend": "cpu"}
    stats = gcgpu.decode_file("a.h5", client=client, progress=killing_one_worker(client), **options)
    assert stats == gcgpu.decode_file("a.h5", **options)
    with h5py.File("a.h5") as file:
        chunk = file["sent"].id.get_chunk_info(1)
    with open("a.h5", "r+b") as stream:
        os.pwrite(stream.fileno(), bytes(chunk.size), chunk.byte_offset)
    line = f"decode a.h5 --scheduler {client.scheduler.address} --backend cpu"
    assert "checksum of 'sent' does not match" in cli(line, status=2).err


def test_workers_give_the_same_files(client, cli):
    names = [f"{seed}.{extension}" for seed, extension in enumerate(["h5", "txt", "npy", "h5"] * 2)]
    for seed, name in enumerate(names):
        gcgpu.generate(name, CODE, CHANNEL, 20_000, seed)
    options = {"code": CODE, "backend": "cpu"}
    stats = gcgpu.decode_file(
        names, "there", client=client, progress=killing_one_worker(client), **options
    )
    assert stats == gcgpu.decode_file(names, "here", **options)
    assert sorted(os.listdir("there")) == names
    assert all(Path("here", n).read_bytes() == Path("there", n).read_bytes() for n in names)
    piped = cli(f"decode 0.h5 -o - --backend cpu --scheduler {client.scheduler.address}").out
    assert piped == cli("decode 0.h5").out


def test_enough_is_queued_for_an_adaptive_cluster_to_grow(client):
    two_live_workers(client)
    targets, deadline = [], time.monotonic() + 300

    def note(result):
        targets.append(client.cluster.scheduler.adaptive_target())
        if targets[-1] > 2 or time.monotonic() > deadline:
            raise StopIteration

    with pytest.raises(StopIteration):
        sweep(CODE, CHANNEL, 10**13, 1, client=client, backend="cpu", progress=note)
    assert targets[-1] > 2


@pytest.fixture
def scheduler(tmp_path):
    """Its process, and a client. It has no workers."""
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--no-dashboard"]
    command += ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
    command += ["--scheduler-file", path := str(tmp_path / "s.json")]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: os.path.exists(path) and Path(path).read_text().endswith("}"))
            with distributed.Client(
                scheduler_file=path, set_as_default=False, timeout=300
            ) as client:
                client._timeout = 3  # for which it tries to reach a lost scheduler again
                yield process, client
        finally:
            process.kill()


def test_a_cluster_without_workers_and_then_without_a_scheduler(scheduler, monkeypatch):
    (process, client), notes = scheduler, []
    monkeypatch.setattr("gcgpu._jobs.cluster.workers.PATIENCE_SECONDS", 0.05)
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: (notes.append(str(message)), process.kill())
        with pytest.raises(RuntimeError, match="scheduler was lost"):
            sweep(CODE, CHANNEL, 100, 1, client=client)
    assert "has no workers" in notes[0]


def test_a_worker_of_another_version_is_named(client):
    client.run(exec, "import gcgpu; gcgpu.kept, gcgpu.__version__ = gcgpu.__version__, '0.0'")
    try:
        with pytest.raises(RuntimeError, match=r"worker has gcgpu 0\.0"):
            sweep(CODE, CHANNEL, 100, 1, client=client)
    finally:
        client.run(exec, "import gcgpu; gcgpu.__version__ = gcgpu.kept")


def test_a_module_that_the_workers_lack_is_sent_or_named(client, tmp_path, monkeypatch):
    (tmp_path / "lab_parts.py").write_text("""
import dataclasses, gcgpu
@dataclasses.dataclass(frozen=True)
class Cut(gcgpu.CustomChannel):
    bits: int
    def damage(self, sent, rng):
        if self.bits == 1:
            import lab_secrets
        return gcgpu.Words(sent.data, sent.lengths - self.bits)
""")
    monkeypatch.syspath_prepend(tmp_path)
    cut = __import__("lab_parts").Cut
    assert sweep(CODE, cut(9), 9000, 1, client=client) == sweep(CODE, cut(9), 9000, 1)
    with pytest.raises(RuntimeError, match="cannot import the module lab_secrets"):
        sweep(CODE, cut(1), 100, 1, client=client)
    assert len(client.nthreads()) == 2


def test_a_scheduler_without_gcgpu(scheduler):
    client = scheduler[1]
    client.run_on_scheduler(exec, "import sys; sys.modules['gcgpu'] = None")
    with pytest.raises(RuntimeError, match="need this version of gcgpu"):
        sweep(CODE, CHANNEL, 100, 1, client=client)


def test_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from gcgpu import *\n"
        "sweep(LocalizedCode(128), BurstChannel(3), 9, 1, workers=1, backend='cpu', output='r.csv')"
    )
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert '__name__ == "__main__"' in done.stderr.splitlines()[-1]


def test_the_workers_flag(tmp_path):
    gcgpu.generate(tmp_path / "a.h5", CODE, CHANNEL, 1000, 1)
    command = [*COMMAND, "decode", tmp_path / "a.h5", "--workers", "1", "--backend", "cpu"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (done.stdout, "words: 1,000" in done.stderr) == ("", True)


def test_no_two_workers_share_a_gpu(machine, monkeypatch):
    def visible(workers, backend):
        environments = connecting.worker_environments(workers, backend)
        return [each.get("CUDA_VISIBLE_DEVICES") for each in environments]

    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert (visible(3, "auto"), visible(2, "cpu")) == (["0", "1", "2"], [None, None])
    assert not machine.log
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5,0,1")
    assert visible(6, "auto") == ["3", "5", "0", "1", "", ""]
    assert visible(6, "cuda") == ["3", "5", "0", "1"]


@pytest.mark.parametrize(("backend", "workers"), [("auto", 16), ("cuda", 4)])
def test_workers_share_all_the_cores(machine, monkeypatch, backend, workers):
    monkeypatch.setattr(connecting, "default_threads", lambda: 32)
    monkeypatch.setattr(local, "local_cluster", lambda _, own: contextlib.nullcontext(own))
    with connecting.Cluster(16).open(backend, None) as opened:
        assert (len(opened.client), opened.threads) == (workers, 32 // workers)


def test_dask_is_needed_only_for_workers(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli(f"{POINT} --words 10")
    assert "[cluster]" in cli(f"{POINT} --workers 2", status=2).err


def test_with_workers_files_are_opened_as_without(client, cli):
    """A log is appended to, standard input is read, and the warnings arrive."""
    code = gcgpu.EditCode(172, 8, 2, 6)
    gcgpu.write_words("r.fasta", code.encode(gcgpu.Words.random(3, 172, 1)))
    Path("log").write_text("kept\n")
    line = "decode /dev/stdin --code edit -k 172 -w 8 --windows 2 -o /dev/stdout --scheduler"
    with open("r.fasta") as reads, open("log", "a") as log:
        command = [*COMMAND, *line.split(), client.scheduler.address]
        said = subprocess.run(command, stdin=reads, stdout=log, stderr=subprocess.PIPE, text=True)
    assert Path("log").read_text().split() == ["kept", *gcgpu.Words.random(3, 172, 1).to_strings()]
    assert "names of reads" in said.stderr


SCRIPT = """
import dataclasses, os, pathlib, sys, gcgpu
SEEN_AT_IMPORT = os.environ.get("CUDA_VISIBLE_DEVICES")
if __name__ != "__main__" and sys.argv[1:]:
    raise KeyError("no licence")

@dataclasses.dataclass(frozen=True)
class Telling(gcgpu.CustomChannel):
    def damage(self, sent, rng):
        pathlib.Path(f"saw {sys.modules['__main__'].SEEN_AT_IMPORT}").touch()
        return sent

if __name__ == "__main__":
    gcgpu.sweep(gcgpu.LocalizedCode(128), Telling(), 20_000, seed=1, workers=2)
"""
# As on a node with one GPU.
BINDINGS = """
def nvmlDeviceGetHandleByIndex(index):
    assert index == 0
def __getattr__(name):
    if not name.lower().startswith("nvml"):
        raise AttributeError(name)
    answer = {"nvmlDeviceGetCount": 1, "nvmlSystemGetDriverVersion": "580.0"}.get(name)
    usage = type("Usage", (), {"gpu": 0, "used": 0, "total": 1})
    return type(name, (Exception,), {}) if "Error" in name else lambda *_: answer or usage
"""


def run_script(folder, *arguments):
    (folder / "script.py").write_text(SCRIPT)
    (folder / "pynvml.py").write_text(BINDINGS)
    command = [sys.executable, "script.py", *arguments]
    settings = os.environ | {"CUDA_VISIBLE_DEVICES": "0,1"}
    return subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)


def test_a_worker_has_its_gpu_before_it_imports_the_script(tmp_path):
    assert run_script(tmp_path).returncode == 0
    seen = {path.name for path in tmp_path.glob("saw *")} - {"saw 0,1"}
    assert seen
    assert seen <= {"saw 0", "saw 1"}


def test_a_worker_that_cannot_start_tells_the_cause(tmp_path):
    said = run_script(tmp_path, "fail").stderr
    assert "while one imported your script, KeyError: 'no licence'" in said
    assert "__name__" not in said.splitlines()[-1]
