"""From reads to the file. Each read is decoded alone, under ever dearer models of its damage."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any

from gcgpu import _backends
from gcgpu._codes import Decoder, EditCode
from gcgpu._core.arguments import PathLike
from gcgpu._core.bases import BASES as LETTERS
from gcgpu._core.bases import UNKNOWN_BASES
from gcgpu._core.results import Status
from gcgpu._core.words import Words
from gcgpu._dna.pool import survey
from gcgpu._dna.pool.spool import Spool
from gcgpu._dna.pool.strands import BASES, strand_code
from gcgpu._dna.pool.voting import Election
from gcgpu._formats.model import Notify, Reading
from gcgpu._formats.registry import open_source
from gcgpu._jobs.job import JobBackend
from gcgpu._progress import reporting

_MODELS = ((1, 1), (1, 2), (4, 2), (1, 3), (1, 4), (1, 5))  # w and z, from cheap to dear
_MOST_CHANGE = max(w * z for w, z in _MODELS)  # in the length of a read, in bases
_SHORTEST_READ, _LONGEST_READ = 2 * (BASES[0] - _MOST_CHANGE), 2 * (BASES[-1] + _MOST_CHANGE)
_DEAR_CASES, _MOST_CASES = 10**5, 10**8  # for one read
_CASES_AT_ONCE, _BATCH_READS = 2**32, range(2**9, 2**16 + 1)
_PRIMER_SAMPLE = 2**12
_STRAND = re.compile(f"[{(LETTERS + UNKNOWN_BASES).decode()}]*", re.IGNORECASE)

_Report = Callable[[str], object]


def restore(
    reads: Words | PathLike | Iterable[Words | PathLike],
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool | Callable[[str], object] | None = None,
) -> bytes:
    """Give back the file that `store` turned into strands. It never gives a wrong one.

    The reads may be in any order and of either strand, with edits, copies, gaps, junk, and a
    minority from other pools. They are kept in a temporary file while they are decoded.

    Args:
        reads: `Words`, a string of bases, the path of a file of reads, or any number of these.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`.
        progress: True shows how far it is on standard error. A function is called with that text.

    Returns:
        The file's content, whose SHA-256 matches that in the pool.

    Raises:
        OSError: A file cannot be read.
        ValueError: The reads do not suffice. The message says how many strands are missing.

    Example:
        >>> strands = gcgpu.store(b"a short letter")
        >>> reads = gcgpu.EditChannel(1, 1, windows=2, alphabet="dna").transmit(strands, seed=1)
        >>> gcgpu.restore(reads.reverse_complement())
        b'a short letter'
    """
    with reporting(progress, str) as report:
        batches = batches_in(reads, lambda message: warnings.warn(message, stacklevel=2))
        return restored(batches, backend, threads, report)


def batches_in(reads: Any, notify: Notify) -> Iterator[Words]:
    is_one = isinstance(reads, Words | str | bytes | os.PathLike) or not isinstance(reads, Iterable)
    strands: list[Any] = []
    for item in [reads] if is_one else reads:
        if isinstance(item, Words):
            yield item.to_host()
        elif isinstance(item, os.PathLike) or (
            isinstance(item, str) and not _STRAND.fullmatch(item)
        ):
            yield from (batch.words for batch in open_source(item, notify).batches(Reading()))
        else:
            strands.append(item)
        if len(strands) == _BATCH_READS[-1]:
            yield Words.from_dna(strands)
            strands = []
    yield Words.from_dna(strands)


def restored(batches: Iterable[Words], backend: str, threads: int | None, report: _Report) -> bytes:
    threads = _backends.validate(backend, threads)
    with ExitStack() as spools:
        reads = spools.enter_context(closing(Spool(_LONGEST_READ)))
        total, starts = _gather(batches, reads, report)
        sample = next(reads.batches(survey.SAMPLE_READS), None)
        if sample is None or (bases := survey.strand_length(sample, threads)) is None:
            message = f"none of the {total:,} reads is a strand of a pool"
            raise ValueError(_with_hint(message, starts))
        election = Election(bases, survey.poll(sample, bases, threads))
        work = _Restoration(election, bases, JobBackend(backend, threads, reads.count), report)
        spools.callback(election.messages.close)
        for w, z in _MODELS:
            if (code := strand_code(bases, w, z)).cases > _MOST_CASES:
                continue
            rest = spools.enter_context(closing(Spool(2 * (bases + _MOST_CHANGE))))
            if (content := work.read_as(code, reads, rest)) is not None:
                return content
            reads.close()
            reads = rest
        raise ValueError(_with_hint(work.shortfall(), starts))


def _gather(batches: Iterable[Words], reads: Spool, report: _Report) -> tuple[int, Counter[int]]:
    """Keep the reads that could be strands. Return the number of all, and how some start."""
    total, starts = 0, Counter[int]()
    for batch in batches:
        fits = (batch.lengths >= _SHORTEST_READ) & (batch.lengths <= _LONGEST_READ)
        reads.add(batch[fits & (batch.lengths % 2 == 0)])
        starts.update(survey.starts_of(batch[:_PRIMER_SAMPLE]))
        total += len(batch)
        report(f"{total:,} reads")
    return total, starts


def _with_hint(message: str, starts: Counter[int]) -> str:
    hint = "; the reads seem to carry primers or adapters, which cutadapt can trim"
    return message + (hint if survey.seem_to_carry_primers(starts) else "")


class _Restoration:
    def __init__(
        self, election: Election, bases: int, backend: JobBackend, report: _Report
    ) -> None:
        self.election, self._bases, self._backend, self._report = election, bases, backend, report
        self._wanted_surplus = 0  # before the outer code is tried again

    def read_as(self, code: EditCode, reads: Spool, rest: Spool) -> bytes | None:
        """Decode reads until the file is whole.

        Those that the code does not explain go to `rest`.
        """
        size = min(max(_CASES_AT_ONCE // code.cases, _BATCH_READS[0]), _BATCH_READS[-1])
        tried, found_before, is_futile = 0, self._found(), False
        for batch in reads.batches(size):
            near = batch[abs(batch.lengths - code.n) <= 2 * _MOST_CHANGE]
            if is_futile:
                rest.add(near)
                continue
            rest.add(self._unexplained(code, self._unexplained(code, near).reverse_complement()))
            tried += len(batch)
            found, needed = self._found(), self._needed()
            strands = f"{found:,} of {needed:,} strands" if needed else "no header yet"
            self._report(f"{strands}; {tried:,} of {reads.count:,} reads tried at z={code.z}")
            if (content := self._attempt(is_last=tried == reads.count)) is not None:
                return content
            # New strands only get rarer, so twice the yield so far is a generous forecast.
            forecast = 2 * (found - found_before + 3) * (reads.count - tried) / tried
            is_futile = code.cases > _DEAR_CASES and found + forecast < needed
        return None

    def _unexplained(self, code: EditCode, reads: Words) -> Words:
        if not len(reads):
            return reads
        result = Decoder(code, "exact").decode_bits(reads, self._backend.for_batch(len(reads))).kept
        is_decoded = result.status == Status.OK
        self.election.add(result.messages[is_decoded & survey.is_varied(result.messages)])
        return reads[~is_decoded]

    def _attempt(self, is_last: bool) -> bytes | None:
        ballot = self.election.leader()
        least = 0 if is_last else self._wanted_surplus
        if ballot is None or (surplus := ballot.surplus()) < least:
            return None
        self._wanted_surplus = 2 * surplus + 2
        return ballot.file(self._backend.threads)

    def _found(self) -> int:
        return ballot.found() if (ballot := self.election.leader()) else 0

    def _needed(self) -> int:
        return ballot.header.outer.data_strands if (ballot := self.election.leader()) else 0

    def shortfall(self) -> str:
        decoded = f"{self.election.messages.count:,} reads decode as strands of {self._bases} bases"
        if (ballot := self.election.leader()) is None:
            if self.election.ballots:
                return f"{decoded}, but no pool with a readable header has most of them"
            return f"{decoded}, but too few hold the pool's header, which says how many it needs"
        outer, surplus = ballot.header.outer, ballot.surplus()
        counts = (
            f"the reads hold {self._found():,} of the pool's {outer.strands:,} strands, and the "
            f"file needs {outer.data_strands:,}"
        )
        if self._found() < outer.data_strands:
            return f"{counts}; add more reads"
        if surplus < 0:
            return f"{counts}, evenly spread: one block is {-surplus:,} short; add more reads"
        return f"{counts}, and two more for each that is wrong, as some are; add more reads"
