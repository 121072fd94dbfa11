"""Primers and adapters. Strands look random, so whatever many reads share is one of those."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcgpu._codes.groups.letters import BASE, cells_of
from gcgpu._core.words import Words
from gcgpu._pools.cutting import cut
from gcgpu._pools.runs import runs_at_ends
from gcgpu._pools.strands import SHORTEST_READ
from gcgpu._system.arrays import Array
from gcgpu._system.native import native, processor

_SAMPLE_READS = 2**12
_SEED_BASES = 8
_RUNS = (0x0000, 0x5555, 0xAAAA, 0xFFFF)  # the seeds of one base
_LEAST_SHARE, _LEAST_READS = 0.08, 6  # that have a seed
_PREDICTABLE = 0.55  # the share of the likeliest next base
_MOST_OF_FOUR = 0.6  # the share of the four likeliest ways for the next three bases to go on
_MATCHED_BASES, _LONGEST_FLANK, _MOST_FLANKS = 24, 200, 12


class Flank(NamedTuple):
    """The last bases before a part of the reads that cannot be predicted."""

    bases: bytes
    usual_end: int


def seeds_of(reads: Words) -> tuple[Array, Array, Array]:
    """Give the seed at each place, whether that lies inside its read, and each seed's count."""
    cells = cells_of(reads, BASE)
    seeds = np.zeros((len(reads), max(cells.shape[1] - _SEED_BASES + 1, 0)), np.uint16)
    for at in range(_SEED_BASES):
        seeds = seeds << 2 | cells[:, at : at + seeds.shape[1]]
    is_inside = np.arange(seeds.shape[1]) + _SEED_BASES <= reads.lengths[:, None] // 2
    return seeds, is_inside, np.bincount(seeds[is_inside], minlength=4**_SEED_BASES)


def flanks_of(sample: Words) -> list[Flank]:
    """Find those before the strand. One after it shows in the reverse complements."""
    reads = sample[:: len(sample) // _SAMPLE_READS + 1]
    both = Words.concatenate([reads, reads.reverse_complement()])
    seeds, is_inside, counts = seeds_of(both)
    least = max(_LEAST_SHARE * len(reads), _LEAST_READS) + 3 * counts.mean()
    # A seed that reaches a base or two into the strand is common too, but was not predictable.
    with_any_last = np.repeat(counts.reshape(-1, 4).sum(axis=1), 4)
    common = np.flatnonzero((counts >= least) & (counts >= _PREDICTABLE * with_any_last))
    flanks = []
    ends = dict.fromkeys(
        _end_after(int(seed), counts) for seed in common[np.argsort(-counts[common])]
    )
    for end in (end for end in ends if end is not None and counts[end] >= least):
        rows, places = np.nonzero((seeds == end) & is_inside)
        is_followed = both.lengths[rows] // 2 - places >= SHORTEST_READ
        if is_followed.mean() < 0.5:
            continue
        # In a small pool, a few strands that share a seed by chance are a large share of the reads.
        following = np.bincount(seeds[rows[is_followed], places[is_followed] + 3] % 64)
        bases = _bases_up_to(end, counts)
        # The ends of strands and errors in a run lead to a run too, but with few other bases.
        others = len(bases) - bases.count(end % 4)
        leads_to_run = end * 4 % len(counts) + end % 4 in _RUNS and others >= _SEED_BASES
        if leads_to_run or np.sort(following)[-4:].sum() < _MOST_OF_FOUR * following.sum():
            flanks.append(Flank(bases, int(np.median(places)) + _SEED_BASES))
    return flanks[:_MOST_FLANKS]


def _end_after(seed: int, counts: Array) -> int | None:
    """Follow a seed while the next base is predictable. A run of one base ends it too.

    Give None if the reads end first.
    """
    for _ in range(_LONGEST_FLANK):
        following = counts[(first := seed * 4 % len(counts)) : first + 4]
        if 2 * following.sum() < counts[seed]:
            return None
        if following.max() < _PREDICTABLE * following.sum():
            return seed
        if (later := first + int(following.argmax())) in _RUNS:
            return None if later == seed else seed
        seed = later
    return None  # it goes round, as a short repeat does


def _bases_up_to(seed: int, counts: Array) -> bytes:
    bases, quarter = [seed >> 2 * at & 3 for at in range(_SEED_BASES)], len(counts) // 4
    while len(bases) < _MATCHED_BASES:
        before = counts[seed >> 2 :: quarter]
        if before.max() < _PREDICTABLE * max(before.sum(), counts[seed]):
            break
        bases.append(int(before.argmax()))
        seed = bases[-1] * quarter + (seed >> 2)
    return bytes(reversed(bases))


def between(flanks: list[Flank], reads: Words, threads: int | None) -> tuple[Array, Words]:
    """Give the parts of reads that lie between flanks and could be strands, each with its row.

    That can be several of a read, since junk may follow an adapter. Long runs of one base at their
    ends are shortened.
    """
    rows, parts = _cut_at(flanks, reads, threads) if flanks else (np.arange(len(reads)), reads)
    heads, tails = runs_at_ends(parts)
    if not (heads.any() or tails.any()):
        return rows, parts
    sizes = parts.lengths // 2 - heads - tails
    kept = np.flatnonzero(sizes >= SHORTEST_READ)
    return rows[kept], cut(parts[kept], heads[kept], sizes[kept])


def _cut_at(flanks: list[Flank], reads: Words, threads: int | None) -> tuple[Array, Words]:
    sizes = reads.lengths[:, None] // 2
    starts = np.sort(_ends_in(flanks, reads, threads))
    stops = sizes - _ends_in(flanks, reads.reverse_complement(), threads)
    # A part runs from a start to the next stop, unless another start comes first.
    stop = np.where(stops[:, None] > starts[..., None], stops[:, None], sizes[..., None]).min(
        axis=2
    )
    is_last = np.column_stack([starts[:, 1:], sizes]) >= stop
    rows, which = np.nonzero(is_last & (stop - starts >= SHORTEST_READ))
    return rows, cut(reads[rows], starts[rows, which], (stop - starts)[rows, which])


def _ends_in(flanks: list[Flank], reads: Words, threads: int | None) -> Array:
    """Give a row for each read: 0, and where each flank ends in it."""
    matches = np.zeros((1 + len(flanks), len(reads), 2), np.int32)
    for flank, out in zip(flanks, matches[1:], strict=True):
        native.find_flank(
            processor=processor(threads),
            flank=np.frombuffer(flank.bases, np.uint8),
            usual_end=flank.usual_end,
            reads=reads.data,
            lengths=reads.lengths,
            out=out,
        )
    # Flanks can be much alike, as a primer with several tags is. The best match of a place stands.
    ends, scores = matches.T
    is_rival = abs(ends[:, None] - ends[..., None]) <= _MATCHED_BASES // 2
    return ends * ~(is_rival & (scores[:, None] > scores[..., None])).any(axis=2)
