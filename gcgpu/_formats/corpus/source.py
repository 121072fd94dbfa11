"""Reading a corpus in batches."""

from __future__ import annotations

import errno
import fcntl
import math
import os
import re
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gcgpu._backends.pacer import Pacer
from gcgpu._backends.stored import StoredWords
from gcgpu._core.words import trusted
from gcgpu._formats.corpus.checksums import Crc
from gcgpu._formats.corpus.layout import Refusal, read_layout
from gcgpu._formats.corpus.rows import Checksums, RowReader
from gcgpu._formats.model import Batch, Notify, Reading, Source, batch_words
from gcgpu._system.arrays import Array

PIECE_SECONDS, _MOST_PIECE_WORDS = 0.1, 2**23

_LACKS = (errno.ENOMEM, errno.EAGAIN, errno.EMFILE, errno.ENFILE)  # of the process, not the file
_BEING_WRITTEN = "is open for writing in another program or in this one; close it there first"


class CorpusSource(Source):
    count: int
    has_checksums = True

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
        """Read the datasets that `checksums` names, and extend each entry as it goes."""
        with self._reader(checksums, reading) as reader:
            for own in _cut(rows, lambda: self._batch_rows):
                yield reader.read(own, list(checksums))

    def to_decode(
        self, rows: range, checksums: Checksums, reading: Reading, only_counts: bool
    ) -> Generator[Batch | StoredWords, None, None]:
        """Leave the words in the file if a backend can read them, which it must before the next.

        Mere counts need no memory, so their pieces grow to take about PIECE_SECONDS.
        """
        with self._reader(checksums, reading) as reader:
            step, pacer = self._batch_rows, Pacer(self._batch_rows)

            def piece_rows() -> int:
                return max(min(pacer.words_for(PIECE_SECONDS), _MOST_PIECE_WORDS) // step, 1) * step

            for own in _cut(rows, piece_rows):
                if not reader.can_defer:
                    yield self.as_batch(reader.read(own, list(checksums)))
                    continue
                began = time.perf_counter()
                yield reader.deferred(own)
                reader.add_checksums(own)
                if only_counts:
                    pacer.note(len(own), time.perf_counter() - began)

    @property
    def _batch_rows(self) -> int:
        """A power of two, as the heights of chunks are."""
        return 1 << round(math.log2(batch_words(self.layout.row_bytes)))

    @contextmanager
    def _reader(self, checksums: Checksums, reading: Reading) -> Iterator[RowReader]:
        with self._open() as (file, descriptor):
            if read_layout(file, self.path) != self.layout:
                raise Refusal(f"{self.path} has changed since it was opened")
            yield RowReader(file, descriptor, self.path, checksums, reading)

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
            if getattr(error, "errno", None) in _LACKS:
                raise
            if re.search("memory allocation failed|(can't|unable to) allocate", str(error)):
                raise MemoryError(f"while reading {self.path}: {error}") from error
            if "already open for write" in str(error):
                raise Refusal(f"{self.path} {_BEING_WRITTEN}") from error
            state = "truncated" if "truncated" in str(error) else "corrupted"
            raise Refusal(f"{self.path} is {state}: {error}") from error


def _cut(rows: range, size: Callable[[], int]) -> Iterator[range]:
    while rows:
        yield rows[: (count := size())]
        rows = rows[count:]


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
