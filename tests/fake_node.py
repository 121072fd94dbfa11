"""Processors of any speed, and a clock that only their work moves."""

import heapq
import itertools
import threading
from collections import Counter
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np

from gcgpu._backends import auto, opening, pacer
from gcgpu._backends.cpu import CpuBackend
from gcgpu._gpu import device
from gcgpu._model.counts import Counts
from gcgpu._system import background

CPU_PACE, OPENING_SECONDS = 1e-7, 7  # with an empty cache


class Node:
    """Simulations take no real time here, and their words fail at fixed steps.

    Paces are seconds for a word.

    Threads take turns: the one that is earliest by the clock runs, until it spends time.
    """

    def __init__(self, monkeypatch, *gpu_paces, latency=3e-4, cpu_pace=CPU_PACE):
        self.now, self.words, self.openings = 0.0, Counter(), []
        self.ready, self.failing_every, self.located = set(), 10**18, 0
        self.paces = {"cpu": cpu_pace} | dict(enumerate(gpu_paces))
        self._sleepers, self._order = [], itertools.count()
        node = self

        class Processor(CpuBackend):
            number, cost_of_call = "cpu", 0

            def simulate(self, trial, start, count, locate):
                node.spend(self, count)
                node.located += count * locate
                every = node.failing_every
                failed = np.arange(start + -(start + 1) % every, start + count, every)
                by_status = np.array([count - len(failed), len(failed), 0, 0])
                return Counts(by_status, 0, failed[: len(failed) * locate])

            def decode_stored(self, shape, words, *others):
                node.spend(self, len(words))
                return super().decode_stored(shape, words, *others)

            def decode(self, shape, received, *others):
                node.spend(self, len(received))
                return super().decode(shape, received, *others)

        class Gpu(Processor):
            name, gpus, cost_of_call = "cuda", 1, latency

            def __init__(self, number, processor=None, gpus=1):
                super().__init__()
                self.number = number or 0

            def open(self):
                return self

            def prepare(self, work):
                node.ready.add(work)

            def is_ready(self, work):
                return work in node.ready

        monkeypatch.setattr(auto, "CpuBackend", Processor)
        monkeypatch.setattr(opening, "gpu_backend", Gpu)
        monkeypatch.setattr(device, "device_count", lambda: len(gpu_paces))
        monkeypatch.setattr(pacer, "clock", lambda: self.now)
        monkeypatch.setattr(opening, "is_open", lambda: bool(self.ready))
        monkeypatch.setattr(device, "open_gpu", lambda number: SimpleNamespace(number=0))
        monkeypatch.setattr("gcgpu._backends.gpu_backend", Gpu)
        monkeypatch.setattr(opening, "_openers", SimpleNamespace(submit=self._open))
        monkeypatch.setattr(background, "side_by_side", self._side_by_side)

    def share_of(self, processor):
        return self.words[processor] / self.words.total()

    def spend(self, processor, words):
        self.words[processor.number] += words
        seconds = processor.cost_of_call + self.paces[processor.number] * words
        turn = self._turn_at(self.now + seconds)
        self._pass_on()
        assert turn.wait(60)
        for due, job, future in self.openings:
            if due <= self.now and not future.done():
                future.set_result(job())

    def _open(self, job):
        """Loading CuPy and opening the GPU each take half the time."""
        self.openings.append((self.now + OPENING_SECONDS / 2, job, Future()))
        return self.openings[-1][2]

    def _turn_at(self, time):
        heapq.heappush(self._sleepers, (time, next(self._order), turn := threading.Event()))
        return turn

    def _pass_on(self):
        if self._sleepers:
            self.now, _, turn = heapq.heappop(self._sleepers)
            turn.set()

    def _side_by_side(self, jobs, meanwhile=lambda: None, while_waiting=None):
        answers = [None] * len(jobs)

        def run(at, turn):
            assert turn.wait(60)
            try:
                answers[at] = jobs[at]()
            finally:
                self._pass_on()

        threads = [
            threading.Thread(target=run, args=(at, self._turn_at(self.now)), daemon=True)
            for at in range(len(jobs))
        ]
        for thread in threads:
            thread.start()
        meanwhile()
        self._pass_on()
        for thread in threads:
            thread.join(60)
        return answers
