"""Guess & Check as the paper describes it, on bit strings and galois arrays.

u is a message, x a codeword and y a received word. A block is a row of symbols: one symbol, unless
it is wider than 16 bits.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from gcgpu._backends.reference.field import galois_field
from gcgpu._core.results import Status
from gcgpu._model.shape import Shape

Guess = tuple[tuple[range, int], ...]  # runs of erased blocks, each with its number of deletions


@dataclass(frozen=True)
class Case:
    guess: Guess
    sub_blocks: list[str]  # what is left of each erased run
    restored: list[str]  # and what erasure decoding makes of it
    blocks: Any
    parities: Any  # of the decoded blocks
    fits_parities: bool  # Criterion 1
    is_padded_with_zeros: bool
    message: str

    @property
    def is_supersequence(self) -> bool:
        """Criterion 2."""
        return all(map(is_subsequence, self.sub_blocks, self.restored))

    @property
    def is_possible(self) -> bool:
        return self.fits_parities and self.is_padded_with_zeros and self.is_supersequence


class BlockCode:
    """What the paper's codes share with the edit code."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.field = galois_field(shape.f)
        j, r = np.arange(shape.blocks)[:, None], np.arange(shape.c)
        if shape.generator == "cauchy":
            self.generator = self.field((shape.c + j) ^ r) ** -1
        else:
            self.generator = self.field(2) ** (j * r)

    def to_blocks(self, bits: str) -> Any:
        symbols = [int(bits[at : at + self.shape.f], 2) for at in range(0, len(bits), self.shape.f)]
        return self.field(symbols).reshape(-1, self.shape.symbols)

    def to_bits(self, blocks: Any) -> str:
        return "".join(f"{symbol:0{self.shape.f}b}" for symbol in blocks.flatten().tolist())

    def has_decodable_length(self, y: str) -> bool:
        return len(y) in self.shape.lengths

    def status(self, y: str, candidates: list[str]) -> Status:
        if not self.has_decodable_length(y):
            return Status.BAD_LENGTH
        return {0: Status.NO_MATCH, 1: Status.OK}.get(len(candidates), Status.AMBIGUOUS)


class PaperCode(BlockCode):
    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.possible = lru_cache(2**8)(self._possible)
        self.share = lru_cache(2**16)(self._share)
        self.inverse = lru_cache(2**12)(self._inverse)

    # Encoding: Figure 1.

    def encode(self, u: str) -> str:
        blocks = self.to_blocks(u.ljust(self.shape.blocks * self.shape.ell, "0"))
        parities = self.to_bits(self.generator.T @ blocks)
        if self.shape.has_buffer:
            return u + "0" * self.shape.w + "1" + parities
        return u + "".join(bit * self.shape.repeats for bit in parities)

    # Decoding: Sections V and VII.

    def candidates(self, y: str, exact: bool) -> list[str]:
        if not self.has_decodable_length(y):
            return []
        return sorted(u for u in self.possible(y) if not exact or self.channel_explains(u, y))

    def _possible(self, y: str) -> set[str]:
        if self.message_is_intact(y):
            return {y[: self.shape.k]}
        return {case.message for case in self.cases(y) if case.is_possible}

    def marker_position(self, y: str) -> int:
        """The paper's lambda, counted from 1."""
        return self.shape.k + self.shape.w - (self.shape.n - len(y)) + 1

    def message_is_intact(self, y: str) -> bool:
        return self.shape.has_buffer and y[self.marker_position(y) - 1] == "0"

    def received_parities(self, y: str) -> Any:
        if not self.shape.has_buffer:
            runs = ((bit, len(list(run))) for bit, run in itertools.groupby(y))
            y = "".join(bit * -(-length // self.shape.repeats) for bit, length in runs)
        return self.to_blocks(y[-self.shape.c * self.shape.ell :])

    def cases(self, y: str) -> Iterator[Case]:
        lost = min(self.shape.n - len(y), self.shape.k)
        parities = self.received_parities(y)
        for guess in self.guesses(lost):
            yield self.evaluate(guess, y[: self.shape.k - lost], parities)

    def guesses(self, lost: int) -> Iterator[Guess]:
        """Each set of blocks that the windows can touch, with each way to split the deletions."""
        span, seen = self.shape.span, set()
        starts = range(self.shape.blocks - span + 1)
        for chosen in itertools.combinations_with_replacement(starts, self.shape.z):
            runs = runs_of({start + offset for start in chosen for offset in range(span)})
            if runs in seen:
                continue
            seen.add(runs)
            room = [range(min(lost, self.bits_in(run)) + 1) for run in runs]
            for split in itertools.product(*room[:-1]):
                if lost - sum(split) in room[-1]:
                    yield tuple(zip(runs, (*split, lost - sum(split)), strict=True))

    def bits_in(self, run: range) -> int:
        return min(run.stop * self.shape.ell, self.shape.k) - run.start * self.shape.ell

    def evaluate(self, guess: Guess, y: str, parities: Any) -> Case:
        k, ell = self.shape.k, self.shape.ell
        # Chunk y as the guess says, with zeros in place of the erased blocks.
        sub_blocks = []
        for run, deletions in guess:
            start, end = run.start * ell, run.start * ell + self.bits_in(run) - deletions
            sub_blocks.append(y[start:end])
            y = y[:start] + "0" * self.bits_in(run) + y[end:]
        y = y.ljust(self.shape.blocks * ell, "0")

        # Decode the erasures from the first parities.
        erased = [block for run, _ in guess for block in run]
        shares = [self.share(j, y[j * ell : (j + 1) * ell]) for j in range(self.shape.blocks)]
        unerased = self.field(np.bitwise_xor.reduce(shares))
        blocks = self.to_blocks(y)
        blocks[erased] = self.inverse(tuple(erased)) @ (parities - unerased)[: len(erased)]

        # Check the result against the other parities and the sub-blocks.
        computed = unerased + self.generator[erased].T @ blocks[erased]
        bits = self.to_bits(blocks)
        restored = [bits[:k][run.start * ell : run.stop * ell] for run, _ in guess]
        fits = np.array_equal(computed, parities)
        return Case(
            guess, sub_blocks, restored, blocks, computed, fits, "1" not in bits[k:], bits[:k]
        )

    def _share(self, j: int, block: str) -> Any:
        """What block j adds to the parities."""
        return np.asarray(self.generator[j][:, None] * self.to_blocks(block))

    def _inverse(self, erased: tuple[int, ...]) -> Any:
        return np.linalg.inv(self.generator[list(erased), : len(erased)].T)

    # The exact check, which is not in the paper.

    def channel_explains(self, u: str, y: str) -> bool:
        """Whether deletions in z windows of w bits can turn the codeword of u into y."""
        x, w = self.encode(u), self.shape.w
        states = {(0, self.shape.z, 0)}  # bits of y matched, windows unused, bits left of a window
        for bit in x:
            following = set()
            for matched, unused, left in states:
                if y[matched : matched + 1] == bit:
                    following.add((matched + 1, unused, max(left - 1, 0)))
                if left:
                    following.add((matched, unused, left - 1))
                elif unused and y[matched : matched + 1] != bit:  # a window can wait until needed
                    following.add((matched, unused - 1, w - 1))
            states = following
        return any(matched == len(y) for matched, _, _ in states)


def is_subsequence(short: str, long: str) -> bool:
    rest = iter(long)
    return all(bit in rest for bit in short)


def runs_of(blocks: set[int]) -> tuple[range, ...]:
    starts = sorted(block for block in blocks if block - 1 not in blocks)
    stops = sorted(block + 1 for block in blocks if block + 1 not in blocks)
    return tuple(map(range, starts, stops))


@cache
def paper_code(shape: Shape) -> PaperCode:
    return PaperCode(shape)
