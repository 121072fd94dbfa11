"""From reads to the file."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from typing import NamedTuple

from gcgpu import _backends
from gcgpu._campaign.simulation import time_limit
from gcgpu._core.arguments import PathLike
from gcgpu._core.words import Words
from gcgpu._pools import verdicts
from gcgpu._pools.census import Sample
from gcgpu._pools.flanks import between, flanks_of
from gcgpu._pools.inputs import batches_in
from gcgpu._pools.spool import Spool
from gcgpu._pools.stages import Settled, Stages
from gcgpu._pools.strands import LONGEST_READ, SHORTEST_READ
from gcgpu._pools.tube import Tube, checked_pool
from gcgpu._system.deadline import stopping_at
from gcgpu._terminal.progress import reporting

_SAMPLE_READS = 2**14

_Report = Callable[[str], object]


class Restored(NamedTuple):
    content: bytes
    margin: str
    other_pools: str  # empty if there are none


def restore(
    reads: Words | PathLike | Iterable[Words | PathLike],
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool | Callable[[str], object] | None = None,
    pool: int | str | None = None,
    max_seconds: float | None = None,
) -> bytes:
    """Give back the file that `store` turned into strands. It never gives a wrong one.

    The reads may be in any order and of either strand, with edits, copies, gaps, junk, primers and
    adapters. If they are of several pools, it gives the one with most reads, and warns of the rest.
    If that could be a pool which it did not recover, it refuses, and names the one that it did.

    Args:
        reads: `Words`, a string of bases, a file or folder of reads, or any number of these.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`.
        progress: True shows how far it is on standard error. A function is called with that text,
            and at last with the margin: the strands found and needed, and the edit rate.
        pool: Which of several pools to give: its number in that warning, or the first digits of
            its file's SHA-256.
        max_seconds: Give up after about this long.

    Returns:
        The file's content, whose SHA-256 matches that in the pool.

    Raises:
        OSError: A file cannot be read, or the temporary folder is full.
        ValueError: The reads or the time do not suffice. The message names the likely cause.

    Example:
        >>> strands = gcgpu.store(b"a short letter")
        >>> reads = gcgpu.EditChannel(1, 1, windows=2, alphabet="dna").transmit(strands, seed=1)
        >>> gcgpu.restore(reads.reverse_complement())
        b'a short letter'
    """
    with reporting(progress, str) as report:
        batches = batches_in(reads, lambda message: warnings.warn(message, stacklevel=2))
        result = restored(batches, backend, threads, report, pool, max_seconds)
        report(result.margin)
    if result.other_pools:
        warnings.warn(result.other_pools, stacklevel=2)
    return result.content


def restored(
    batches: Iterable[Words],
    backend: str,
    threads: int | None,
    show: _Report,
    pool: int | str | None,
    max_seconds: float | None,
) -> Restored:
    threads, wanted = _backends.validate(backend, threads), checked_pool(pool)
    deadline = time.monotonic() + time_limit(max_seconds)

    def report(text: str) -> None:
        show(text)
        if time.monotonic() > deadline:
            raise TimeoutError

    with closing(Spool()) as reads:
        try:
            total = _gather(batches, reads, report)
        except TimeoutError:
            raise ValueError(
                f"gave up after {max_seconds:g} s, before all reads were read"
            ) from None
        if (some := next(reads.batches(_SAMPLE_READS), None)) is None:
            raise ValueError(verdicts.of_unfit_reads(total))
        flanks = flanks_of(some)
        sample = Sample(len(some), *between(flanks, some, threads))
        with closing(Tube(sample, wanted, threads)) as tube:
            stages, stopped = (
                Stages(tube, _backends.choose(backend, threads, reads.count), report),
                "",
            )
            try:
                with suppress(Settled), stopping_at(deadline):
                    stages.run(reads, flanks)
            except TimeoutError:
                stopped = f"gave up after {max_seconds:g} s: "
                tube.is_settled(is_last=True)
            if not (chosen := tube.chosen()) or chosen.ballot.content is None:
                raise ValueError(stopped + verdicts.of_failure(tube, total))
            if wanted is None and tube.rival_share() > chosen.share:
                raise ValueError(stopped + verdicts.of_minority(chosen, tube.rival_share()))
            others = verdicts.of_pools(tube) if wanted is None else ""
            return Restored(
                chosen.ballot.content, verdicts.of_margin(chosen, stages.used, total), others
            )


def _gather(batches: Iterable[Words], reads: Spool, report: _Report) -> int:
    """Keep the reads that could hold strands, and return the number of all."""
    total = 0
    for batch in batches:
        fits = (batch.lengths >= 2 * SHORTEST_READ) & (batch.lengths <= 2 * LONGEST_READ)
        reads.add(batch[fits & (batch.lengths % 2 == 0)])
        total += len(batch)
        report(f"{total:,} reads")
    return total
