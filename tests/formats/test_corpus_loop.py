"""The loop over a corpus keeps Python out of the way, keeps to its threads, and checks all."""

import os
import sys
import threading

import h5py
import pytest
from helpers import run_python

import gcgpu

CODE, CHANNEL = gcgpu.LocalizedCode(1024, c=3), gcgpu.LocalizedChannel(10, range(1, 11))
WORDS = 400_000


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    gcgpu.generate(path := tmp_path_factory.mktemp("loop") / "a.h5", CODE, CHANNEL, WORDS, 1)
    return path


def python_calls(job):
    calls = []
    for trace in (threading.setprofile, sys.setprofile):
        trace(lambda frame, event, _: event == "call" and calls.append(1))
    try:
        job()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    return len(calls)


def test_counting_makes_few_calls_for_each_megabyte(corpus, tmp_path):
    gcgpu.generate(small := tmp_path / "small.h5", CODE, CHANNEL, 10, 1)
    jobs = [
        lambda own=own: gcgpu.decode_file(own, threads=16, backend="cpu") for own in (small, corpus)
    ]
    assert jobs[1]() == gcgpu.simulate(CODE, CHANNEL, WORDS, 1)
    fixed, whole = map(python_calls, jobs)
    assert whole - fixed < 10 * corpus.stat().st_size / 1e6


def test_threads_stay_for_the_next_call_and_then_end(corpus):
    program = f"""
import os, time, gcgpu
threads = lambda: set(os.listdir("/proc/self/task"))
gcgpu.decode_file({str(corpus)!r}, threads=1)
before = threads()
words = gcgpu.Words.random(200_000, 1024, 1)
code = gcgpu.LocalizedCode(1024)
seen = set()
for _ in range(30):
    code.encode(words, threads=4, backend="cpu")
    seen |= threads() - before
if os.fork() == 0:
    os._exit(len(code.encode(words, threads=4, backend="cpu")) != len(words))
status = os.wait()[1]
while threads() - before:
    time.sleep(0.1)
print(3 <= len(seen) < 30, status)
"""
    assert run_python(program).stdout == "True 0\n"


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
@pytest.mark.parametrize(("name", "fill"), [("words", 1), ("sent", 1), ("lengths", 1), ("sent", 0)])
def test_a_damaged_chunk_is_named_by_whoever_reads_it(
    request, tmp_path, monkeypatch, backend, name, fill
):
    backend = request.getfixturevalue("cuda") if backend == "cuda" else backend
    monkeypatch.setattr("gcgpu._formats.corpus.writer.CHUNK_BYTES", 512)
    gcgpu.generate(
        path := tmp_path / "a.h5", gcgpu.LocalizedCode(128, 7, 3), gcgpu.BurstChannel(2), 600, 1
    )
    with h5py.File(path) as file:
        chunk = file[name].id.get_chunk_info(2)
    with open(path, "r+b") as file:  # HDF5's own checksum passes a chunk of zeros
        os.pwrite(
            file.fileno(), bytes(fill * at % 251 for at in range(chunk.size)), chunk.byte_offset
        )
    cause = f"chunk 2 of '{name}' cannot be read" if fill else f"the checksum of '{name}'"
    with pytest.raises(ValueError, match=f"a.h5 is corrupted: {cause}"):
        gcgpu.decode_file(path, backend=backend)


def test_a_sound_corpus_is_not_blamed_when_memory_runs_out(corpus):
    program = f"""
import re, resource, gcgpu
gcgpu.Corpus({str(corpus)!r})
gcgpu.simulate(gcgpu.{CODE!r}, gcgpu.BurstChannel(1), 1000, 1)
earlier = resource.getrlimit(resource.RLIMIT_AS)
for spare in (1, 2, 4, 8, 16):
    size = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    resource.setrlimit(resource.RLIMIT_AS, (size + spare * 2**20, earlier[1]))
    try:
        sum(map(len, gcgpu.Corpus({str(corpus)!r})))
    except MemoryError:
        print("memory")
    resource.setrlimit(resource.RLIMIT_AS, earlier)
"""
    done = run_python(program)
    assert ("memory" in done.stdout, done.returncode) == (True, 0), done.stderr


def test_an_iterator_may_fill_the_same_memory_again(tmp_path):
    def batches():
        sent = None
        for seed in range(20):
            yield (sent := CODE.encode(gcgpu.Words.random(2000, CODE.k, seed), out=sent))

    for name in ("a.txt", "a.h5"):
        gcgpu.write_words(tmp_path / name, batches())
        expected = [words.to_strings() for words in batches()]
        assert gcgpu.Words.concatenate(gcgpu.read_words(tmp_path / name)) == expected
