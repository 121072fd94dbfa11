"""Reading a corpus in batches."""

from __future__ import annotations

import errno
import fcntl
import math
import os
import re
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, pairwise, starmap
from typing import Any

import numpy as np

from gcgpu._core.arrays import Array
from gcgpu._core.results import Status
from gcgpu._core.words import trusted
from gcgpu._formats.corpus.checksums import Crc
from gcgpu._formats.corpus.layout import DATASETS, Refusal, read_layout
from gcgpu._formats.corpus.rows import RowRead, row_reader
from gcgpu._formats.model import Batch, Notify, Reading, Source, batch_words
from gcgpu._system.native import default_threads

Checksums = dict[str, Crc]  # by dataset

_LACKS = (errno.ENOMEM, errno.EAGAIN, errno.EMFILE, errno.ENFILE)  # of the process, not the file
_BEING_WRITTEN = "is open for writing in another program or in this one; close it there first"


class CorpusSource(Source):
    count: int
    has_checksums = reads_ahead = True

    def __init__(self, path: str, notify: Notify = print) -> None:
        super().__init__(path, notify)
        with self._open() as (file, _):
            self.layout = read_layout(file, path)
        self.origin, self.count = self.layout.origin, self.layout.count
        self.has_sent = "sent" in self.layout.names

    def facts(self) -> dict[str, str]:
        return {
            "format": f"gcgpu corpus, version {self.layout.version}",
            **{name: str(value) for name, value in vars(self.origin).items() if value is not None},
            "sent messages": "stored" if self.has_sent else "not stored",
        }

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        return (self.as_batch(rows) for rows in self.whole(self.layout.names, reading))

    def first_word(self) -> str:
        (rows,) = self.part(range(1), dict.fromkeys(("words", "lengths"), Crc()), Reading())
        return self.as_batch(rows).words.to_strings()[0]

    def as_batch(self, rows: dict[str, Array]) -> Batch:
        return Batch(trusted(rows["words"], rows["lengths"]), rows.get("sent"), rows.get("status"))

    def whole(self, names: list[str], reading: Reading) -> Iterator[dict[str, Array]]:
        checksums = dict.fromkeys(names, Crc())
        yield from self.part(range(self.count), checksums, reading)
        self.verify(checksums)

    def part(
        self, rows: range, checksums: Checksums, reading: Reading
    ) -> Iterator[dict[str, Array]]:
        """Reads the datasets that `checksums` names, and extends each entry as it goes."""
        threads = reading.threads or default_threads()
        with self._open() as (file, descriptor), ThreadPoolExecutor(threads) as pool:
            if read_layout(file, self.path) != self.layout:
                raise Refusal(f"{self.path} has changed since it was opened")
            sets = {name: (file[name], DATASETS[name][0]) for name in checksums}
            readers = {name: row_reader(*sets[name], descriptor, reading.buffers) for name in sets}
            shapes = {name: dataset.shape[1:] for name, (dataset, _) in sets.items()}
            run = partial(_checked_read, 8 * file["words"].shape[1])

            def start(
                first: int, step: int
            ) -> tuple[dict[str, Array], list[tuple[str, Future[Crc]]]]:
                count, empty = min(step, rows.stop - first), reading.buffers.empty
                task_bytes = step * self.layout.row_bytes // (2 * threads)
                arrays = {name: empty((count, *shapes[name]), sets[name][1]) for name in sets}
                tasks = [
                    (name, t)
                    for name in sets
                    for t in readers[name](first, arrays[name], task_bytes)
                ]
                return arrays, [(name, pool.submit(run, name, task)) for name, task in tasks]

            # Each batch is started before the one ahead of it is waited for, so no thread idles.
            started = starmap(start, self._steps(rows, reading))
            for (arrays, tasks), _ in pairwise(chain(started, [({}, [])])):
                for name, task in tasks:
                    checksums[name] = checksums[name].then(task.result())
                yield arrays

    def _steps(self, rows: range, reading: Reading) -> Iterator[tuple[int, int]]:
        """Give each batch's first row and its height: a power of two, as those of chunks are."""
        first = rows.start
        while first < rows.stop:
            wanted = batch_words(self.layout.row_bytes // reading.batches_at_once())
            yield first, (step := 1 << round(math.log2(wanted)))
            first += step

    def verify(self, checksums: Checksums) -> None:
        """Compare the CRCs, since HDF5's own checksum passes a chunk that was wiped to zeros."""
        for name, crc in checksums.items():
            if self.layout.checksums.get(name, crc.value) != crc.value:
                raise Refusal(f"{self.path} is corrupted: the checksum of {name!r} does not match")

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, int]]:
        """Open the file for HDF5, and also give its descriptor."""
        import h5py

        # Given a stream, HDF5 takes no lock and does not mind how else the file is open.
        with open(self.path, "rb", buffering=0) as stream, self._blaming_the_file():
            if _is_open_for_writing(stream.fileno()):
                raise Refusal(f"{self.path} {_BEING_WRITTEN}")
            try:
                file = h5py.File(stream, "r", rdcc_nbytes=0)
            except OSError as error:
                if "signature" not in str(error):
                    raise
                message = f"{self.path} is not an HDF5 file, or it is truncated or corrupted"
                raise Refusal(message) from error
            with file:
                yield file, stream.fileno()

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except Refusal:
            raise
        except (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:
            if getattr(error, "errno", None) in _LACKS or "can't start new thread" in str(error):
                raise
            if re.search("memory allocation failed|(can't|unable to) allocate", str(error)):
                raise MemoryError(f"while reading {self.path}: {error}") from error
            if "already open for write" in str(error):
                raise Refusal(f"{self.path} {_BEING_WRITTEN}") from error
            state = "truncated" if "truncated" in str(error) else "corrupted"
            raise Refusal(f"{self.path} is {state}: {error}") from error


def _checked_read(row_bits: int, name: str, task: RowRead) -> Crc:
    items, crc = task.items, task.read()
    if name == "status" and items.max() >= len(Status):
        raise ValueError(f"{items.max()} is not a status")
    if name == "lengths" and items.view(np.uint32).max() > row_bits:  # also if it is negative
        wrong = items[items.view(np.uint32).argmax()]
        raise ValueError(f"a length of {wrong} does not fit rows that hold 0 to {row_bits} bits")
    return crc


def _is_open_for_writing(descriptor: int) -> bool:
    """Look for the lock that HDF5's writers hold. Without locks, only this process can tell."""
    import h5py

    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    except BlockingIOError:
        return True
    except OSError:
        pass
    for other in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE):
        with suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            is_writer = other.get_intent() & h5py.h5f.ACC_RDWR
            if is_writer and os.path.sameopenfile(other.get_vfd_handle(), descriptor):
                return True
    return False
