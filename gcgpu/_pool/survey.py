"""A first look at the reads: how long the strands were, or why that cannot be told."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gcgpu._backends.cpu import CpuBackend
from gcgpu._base.arrays import Array
from gcgpu._base.results import Status
from gcgpu._base.words import Words
from gcgpu._pool.strands import BASES, strand_code

SAMPLE_READS = 2**15
_TRIALS = ((1, 2**12), (2, 2**12), (3, 2**9), (4, 2**8))  # edits, and the most reads of a length
_ENOUGH_HITS = 30
_MOST_DEAR_LENGTHS = 8
_PRIMER_BASES, _LEAST_PRIMER_SHARE = 8, 0.1


def is_varied(messages: Words) -> Array:
    """A run of A is a codeword, and junk is often such a run, but no strand is."""
    return (messages.data[:, :-1] != messages.data[:, :1]).any(axis=1)


def strand_length(sample: Words, threads: int | None) -> int | None:
    """The one at which most reads decode. Edits can make another length commoner."""
    sizes, hits = sample.lengths // 2, Counter[int]()
    for edits, most in _TRIALS:
        near = {bases: np.flatnonzero(abs(sizes - bases) <= edits) for bases in BASES}
        likely = sorted(
            (bases for bases in BASES if len(near[bases])), key=lambda own: -len(near[own])
        )
        for bases in likely[: None if edits <= 2 else _MOST_DEAR_LENGTHS]:
            tried = sample[near[bases][:most]]
            both = Words.concatenate([tried, tried.reverse_complement()])
            result = strand_code(bases, z=edits)._decode_on(CpuBackend(threads), both, True, None)
            found = ((result.status == Status.OK) & is_varied(result.messages)).sum()
            hits[bases] += int(found) * len(near[bases]) // len(tried)
        if max(hits.values(), default=0) >= min(_ENOUGH_HITS, len(sample) / 4):
            break
    return next((bases for bases, count in hits.most_common(1) if count), None)


def seem_to_carry_primers(starts: Counter[int]) -> bool:
    """Strands look random, so many reads that start alike start with something else."""
    return max(starts.values(), default=0) > max(_LEAST_PRIMER_SHARE * starts.total(), 2)


def starts_of(reads: Words) -> list[int]:
    """The first bases of those that are long enough, as numbers. Runs of one base are left out."""
    data = reads.data[reads.lengths >= 2 * BASES[0]][:, : _PRIMER_BASES // 4]
    numbers = [int.from_bytes(row.tobytes()) for row in data]
    return [number for number in numbers if number % 0x5555]
