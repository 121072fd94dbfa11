"""What `restore` tells its user: the margin, the other pools, or the likely cause of a failure."""

from __future__ import annotations

import numpy as np

from gcgpu._pools.census import Share
from gcgpu._pools.strands import BASES, LONGEST_READ, SHORTEST_READ
from gcgpu._pools.survey import MOST_EXTRA_BASES
from gcgpu._pools.tube import Tube

_MOST_OF_ONE_LENGTH = 0.8  # of raw reads, unless a sequencer stopped them there
_JOINED = 1.7  # times the length of a strand
_MUCH_DAMAGE, _MOST_UNKNOWN = 0.04, 0.2  # edits for each base; reads of no known strand


def of_margin(pool: Share, used: int, total: int) -> str:
    ballot, outer = pool.ballot, pool.ballot.header.outer
    return (
        f"strands: {ballot.found():,} found of {outer.strands:,}, {outer.data_strands:,} needed, "
        f"{ballot.mended:,} mended; reads used: {min(used, total):,} of {total:,}; "
        f"edit rate: {pool.edit_rate:.1%}"
    ) + f"; only {pool.share:.0%} of the reads are of this pool" * (pool.share < 1 - _MOST_UNKNOWN)


def of_pools(tube: Tube) -> str:
    """Name the pools, if there is more than one."""
    shares = tube.shares()
    strays = "some reads are of another pool, whose header could not be read"
    if len(shares) < 2:
        return f"{strays}; this one has {shares[0].share:.0%} of them" if tube.has_strays else ""
    lines = [
        f"pool {at} ({own.name}): {own.ballot.header.size:,} bytes, {own.share:.0%} of the reads"
        for at, own in enumerate(shares, 1)
    ]
    head = f"the reads are of {len(shares)} pools; --pool N (pool=N) picks another than the first"
    return "\n  ".join([head, *lines, *[strays] * tube.has_strays])


def of_minority(pool: Share, rival_share: float) -> str:
    return (
        f"a file of {pool.ballot.header.size:,} bytes was recovered from pool {pool.name}, but "
        f"that has only {pool.share:.0%} of the reads, and may be a contaminant: "
        f"{rival_share:.0%} could be of a pool with too much damage. Add more reads, or take that "
        f'file with --pool {pool.name} (pool="{pool.name}")'
    )


def of_unfit_reads(total: int) -> str:
    if not total:
        return "there are no reads"
    return (
        f"none of the {total:,} reads has {SHORTEST_READ} to {LONGEST_READ:,} bases, as one of a "
        "strand would; they may be fragments, or several strands that were joined"
    )


def of_failure(tube: Tube, total: int) -> str:
    if not tube.ballots:
        return _without_header(tube, total)
    if (pool := tube.chosen()) is None:
        found = of_pools(tube) or f"they are of pool 1 ({tube.shares()[0].name})"
        return f"the reads have no pool {tube.wanted}; {found}"
    ballot, outer = pool.ballot, pool.ballot.header.outer
    text = (
        f"the reads hold {ballot.found():,} of the pool's {outer.strands:,} strands, and the "
        f"file needs {outer.data_strands:,}"
    )
    if ballot.found() >= outer.data_strands:
        is_uneven = (surplus := ballot.surplus()) < 0
        text += (
            f", evenly spread: one block is {-surplus:,} short"
            if is_uneven
            else ", and two more for each that is wrong, as some are"
        )
    if pool.edit_rate >= _MUCH_DAMAGE:
        text += f"; an edit rate of {pool.edit_rate:.0%} is too much damage for so few reads"
    elif (unknown := 1 - sum(own.share for own in tube.shares())) >= _MOST_UNKNOWN:
        text += f"; {unknown:.0%} of the reads have too much damage, or are not of a pool"
    text += _of_joined_reads(tube, ballot.bases) + "; add more reads"
    return f"{text}\n{of_pools(tube)}".rstrip()


def _without_header(tube: Tube, total: int) -> str:
    frame = max(tube.elections, key=lambda own: tube.elections[own].messages.count, default=None)
    if frame and (count := tube.elections[frame].messages.count):
        return (
            f"only {count:,} reads or groups of reads decode as strands of {frame.bases} bases, "
            f"and the pool's header is not among them{_of_joined_reads(tube, frame.bases)}; there "
            "are too few reads, or they have too much damage"
        )
    sizes = tube.sample.parts.lengths // 2
    text = f"no strand could be decoded from the {total:,} reads"
    if not len(sizes):
        return f"{text}: they seem to be primers and adapters alone"
    usual = int(np.bincount(sizes).argmax())
    if np.median(sizes) > BASES[-1] + MOST_EXTRA_BASES:
        return f"{text}: they are longer than any strand, so they may be several that were joined"
    if np.mean(sizes == usual) >= _MOST_OF_ONE_LENGTH and usual < BASES[-1]:
        return (
            f"{text}. Nearly all have {usual} bases. If the strands are longer and these are "
            "mates, merge each pair first, as fastp --merge does. Or they have too much damage"
        )
    return f"{text}; if they are of a pool, they have too much damage, or each strand has too few"


def _of_joined_reads(tube: Tube, bases: int) -> str:
    is_joined = np.median(tube.sample.parts.lengths) >= _JOINED * 2 * bases
    return "; most reads seem to be strands that were joined end to end" if is_joined else ""
