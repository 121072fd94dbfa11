"""A first look at the reads: how long the strands were, or why that cannot be told."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gcgpu._codes import Code, Decoder
from gcgpu._core.arrays import Array
from gcgpu._core.results import Status
from gcgpu._core.words import Words
from gcgpu._dna.pool.strands import BASES, strand_code

SAMPLE_READS = 2**15
_TRIALS = ((1, 2**12), (2, 2**12), (3, 2**9), (4, 2**8))  # edits, and the most reads of a length
_MOST_DEAR_LENGTHS = 5
_MOST_CASES = 2 * 10**6  # for one read, unless nothing cheaper finds a strand
_POLLED_READS = 2**10
_PRIMER_BASES, _LEAST_PRIMER_SHARE = 8, 0.1


def is_varied(messages: Words) -> Array:
    """Tell which messages could be strands. Junk is often a run of A, which is a codeword too."""
    return (messages.data[:, :-1] != messages.data[:, :1]).any(axis=1)


def strand_length(sample: Words, threads: int | None) -> int | None:
    """Find the length at which most reads decode. Edits can make another length commoner."""
    sizes, hits = sample.lengths // 2, Counter[int]()
    for edits, most in _TRIALS:
        near = {bases: np.flatnonzero(abs(sizes - bases) <= edits) for bases in BASES}
        likely = sorted(BASES, key=lambda bases: -len(near[bases]))
        # A strand that starts with A fits the next length down too, so rivals are tried alike.
        rivals = [best + step for best, _ in hits.most_common(1) for step in (-1, 0, 1, 2)]
        chosen = likely if edits <= 2 else {*likely[:_MOST_DEAR_LENGTHS], *rivals} & set(BASES)
        for bases in chosen:
            code, tried = strand_code(bases, z=edits), sample[near[bases][:most]]
            if len(tried) and (code.cases <= _MOST_CASES or not hits.total()):
                found = len(_decoded(code, tried, threads)) * len(near[bases]) // len(tried)
                hits[bases] = max(hits[bases], found)
        if 2 * max(hits.values(), default=0) > len(sample):
            break
    return next((bases for bases, count in hits.most_common(1) if count), None)


def poll(sample: Words, bases: int, threads: int | None) -> Words:
    """The messages of a fair sample, hard reads included, which show whose reads are most.

    Going by the easy reads alone would favour a small pool that was read well.
    """
    edits = max(z for z, _ in _TRIALS if strand_code(bases, z=z).cases <= _MOST_CASES)
    near = sample[abs(sample.lengths // 2 - bases) <= edits]
    return _decoded(strand_code(bases, z=edits), near[:: len(near) // _POLLED_READS + 1], threads)


def _decoded(code: Code, reads: Words, threads: int | None) -> Words:
    result = Decoder(code, "nearest", both_strands=True).decode(reads, "cpu", threads).kept
    return result.messages[(result.status == Status.OK) & is_varied(result.messages)]


def seem_to_carry_primers(starts: Counter[int]) -> bool:
    """Tell whether many reads start alike. Strands look random, so that would be a primer."""
    return max(starts.values(), default=0) > max(_LEAST_PRIMER_SHARE * starts.total(), 2)


def starts_of(reads: Words) -> list[int]:
    """The first bases of those that are long enough, as numbers. Runs of one base are left out."""
    data = reads.data[reads.lengths >= 2 * BASES[0]][:, : _PRIMER_BASES // 4]
    numbers = [int.from_bytes(row.tobytes()) for row in data]
    return [number for number in numbers if number % 0x5555]
