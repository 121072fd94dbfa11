"""The edit code, on bit strings and galois arrays. Names are as in paper.py."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from gcgpu._backends.reference.draws import letters_of
from gcgpu._backends.reference.paper import BlockCode
from gcgpu._model.shape import Shape


@dataclass(frozen=True)
class EditCase:
    guess: tuple[tuple[range, int], ...]  # runs of erased blocks, each with the bits that it lost
    codeword: str | None  # unless no erasure decoding fits the spare parities and the padding


class EditReference(BlockCode):
    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        # Message and parities are one codeword: times these columns, its blocks add up to zero.
        self.columns = np.concatenate([self.generator, self.field.Identity(shape.c)])
        self.inverse = lru_cache(2**14)(self._inverse)
        self.share = lru_cache(2**16)(self._share)

    def encode(self, u: str) -> str:
        return u + self.to_bits(self.generator.T @ self.to_blocks("0" * self.shape.pad + u))

    def candidates(self, y: str, exact: bool) -> list[str]:
        for windows in self.shape.levels(exact) if self.has_decodable_length(y) else ():
            codewords = {case.codeword for case in self.cases(y, windows) if case.codeword}
            if found := [x for x in codewords if self.windows_needed(x, y) <= windows]:
                return sorted(x[: self.shape.k] for x in found)
        return []

    def cases(self, y: str, windows: int) -> Iterator[EditCase]:
        span, w = self.shape.span, self.shape.w
        starts = range(self.shape.guessed_blocks - span + 1)
        splits = itertools.product(range(-w, w + 1, self.shape.letter), repeat=windows)
        for split in (split for split in splits if sum(split) == self.shape.n - len(y)):
            for chosen in itertools.combinations(starts, windows):
                if all(b - a >= span for a, b in itertools.pairwise(chosen)):
                    runs = (range(start, start + span) for start in chosen)
                    guess = tuple(zip(runs, split, strict=True))
                    yield EditCase(guess, self._restored(guess, y))

    def _restored(self, guess: tuple[tuple[range, int], ...], y: str) -> str | None:
        ell, pad, erased = self.shape.ell, self.shape.pad, [j for run, _ in guess for j in run]
        blocks = []
        for j in range(self.shape.guessed_blocks):
            lost = sum(bits for run, bits in guess if run.stop <= j)
            start, end = max(j * ell - pad, 0) - lost, (j + 1) * ell - pad - lost
            if j not in erased and not 0 <= start <= end <= len(y):
                return None
            blocks.append(("" if j in erased else y[start:end]).zfill(ell))
        syndrome = np.bitwise_xor.reduce([self.share(j, block) for j, block in enumerate(blocks)])
        inverse, syndrome = self.inverse(tuple(erased)), self.field(syndrome)
        if np.asarray(inverse[len(erased) :] @ syndrome).any():
            return None
        for j, symbols in zip(erased, inverse[: len(erased)] @ syndrome, strict=True):
            blocks[j] = self.to_bits(symbols)
        bits = "".join(blocks)
        return None if "1" in bits[:pad] else bits[pad:]

    def _share(self, j: int, block: str) -> Any:
        return np.asarray(self.columns[j][:, None] * self.to_blocks(block))

    def _inverse(self, erased: tuple[int, ...]) -> Any:
        """Inverts the erased columns, filled up with others that a fitting case leaves at zero."""
        others = [j for j in range(self.shape.guessed_blocks) if j not in erased]
        return np.linalg.inv(self.columns[[*erased, *others][: self.shape.c]].T)

    def windows_needed(self, codeword: str, received: str) -> int:
        """Count the fewest windows that turn one word into the other, or give z + 1."""
        x, y = letters_of(codeword, self.shape.letter), letters_of(received, self.shape.letter)
        w, reached = (
            self.shape.w // self.shape.letter,
            {(0, 0)},
        )  # how much of x has become how much of y
        for windows in itertools.count():
            for i, j in list(reached):
                while i < len(x) and j < len(y) and x[i] == y[j] and (i + 1, j + 1) not in reached:
                    reached.add((i := i + 1, j := j + 1))
            if (len(x), len(y)) in reached:
                return windows
            if windows + 1 == self.shape.z:  # the last window must leave equal ends
                return windows + (1 if any(_closes(x[i:], y[j:], w) for i, j in reached) else 2)
            reached = {
                (i + taken, j + given)
                for i, j in reached
                for taken in range(min(w, len(x) - i) + 1)
                for given in range(min(taken + w, len(y) - j) + 1)
            }
        raise AssertionError


def _closes(x: list[str], y: list[str], w: int) -> bool:
    kept = max(len(x) - w, 0)
    return kept <= len(y) <= len(x) + w and x[len(x) - kept :] == y[len(y) - kept :]


@cache
def edit_reference(shape: Shape) -> EditReference:
    return EditReference(shape)
