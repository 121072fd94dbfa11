"""Decoding the guesses of many groups in large batches, until each group has its codeword."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gcgpu._backends.protocol import Backend
from gcgpu._codes.decoder import Decoder
from gcgpu._codes.groups.consensus import Consensus, distances
from gcgpu._codes.groups.guesses import guesses_of
from gcgpu._codes.groups.letters import BASE, packed, spelled, turned
from gcgpu._codes.groups.plan import Step
from gcgpu._core.arguments import ceil_div
from gcgpu._core.records import LETTER_BITS
from gcgpu._core.results import Status

if TYPE_CHECKING:
    from gcgpu._codes.edit import EditCode

_LETTERS_AT_ONCE = 2**24
_GROUPS_AT_ONCE = 2**9  # whose guesses are held, once their drafts have failed

Found = dict[bytes, bytes]  # each codeword, and the strand of it that the reads show


class Search:
    """Finds the codewords of one code."""

    def __init__(self, code: EditCode, both_strands: bool, backend: Backend) -> None:
        self.code, self._both_strands, self._backend = code, both_strands, backend
        # Only whole bases can be turned round, so those of a code for bits are aligned as bases.
        self.letter = max(LETTER_BITS[code.alphabet], BASE * both_strands)
        self.letters = code.n // self.letter
        self.backends: set[str] = set()

    def run(self, groups: Sequence[Consensus], plan: Sequence[Step]) -> list[Found]:
        """Give each group the codewords nearest to its reads, from the first step that has any."""
        found: list[Found] = [{} for _ in groups]
        for step in (step for step in plan if step.guesses is None):
            new = (at for at, own in enumerate(found) if not own and groups[at].improve())
            pairs = ((at, own) for at in new for own in self.readings(groups[at].draft))
            self._try(pairs, step.code, step.windows, groups, found)
        left = [at for at, own in enumerate(found) if not own]
        size = min(_GROUPS_AT_ONCE, ceil_div(_LETTERS_AT_ONCE, 64 * self.letters))
        for first in range(0, len(left), size):
            streams = {at: _Kept(self.guesses(groups[at])) for at in left[first : first + size]}
            for code, windows, numbers in plan:
                if numbers is not None:
                    pairs = ((at, guess) for at, own in streams.items() for guess in own[numbers])
                    self._try(pairs, code, windows, groups, found)
                    streams = {at: own for at, own in streams.items() if not found[at]}
        return found

    def add_majorities(self, groups: Sequence[Consensus], found: list[Found]) -> None:
        """Take a codeword that most reads of a group decode to by themselves. That is no guess."""
        pairs = [(at, read) for at, own in enumerate(found) if not own for read in groups[at].reads]
        hits = self._decoded([read for _, read in pairs], self.code) if pairs else ()
        votes = Counter((pairs[row][0], codeword, as_read) for row, codeword, as_read in hits)
        for (at, codeword, as_read), count in votes.items():
            if 2 * count > len(groups[at].reads):
                found[at][codeword] = as_read

    def add_rivals(self, groups: Sequence[Consensus], found: list[Found]) -> None:
        """Add any other codeword that is as near to the reads. The farthest reads show it."""
        pairs, totals = [], {}
        for at, (group, own) in enumerate(zip(groups, found, strict=True)):
            if len(own) == 1:
                apart = distances(list(own.values()), group.reads)[0]
                order, totals[at] = apart.argsort(kind="stable"), apart.sum()
                far = {order[-1], order[3 * len(order) // 4]}
                pairs += [(at, group.reads[row]) for row in far if apart[row]]
        reads = [read for _, read in pairs]
        for row, codeword, as_read in self._decoded(reads, self.code) if reads else ():
            at = pairs[row][0]
            if (
                codeword not in found[at]
                and distances([as_read], groups[at].reads).sum() <= totals[at]
            ):
                found[at][codeword] = as_read

    def readings(self, draft: bytes) -> Iterable[bytes]:
        return [draft]

    def guesses(self, group: Consensus) -> Iterator[bytes]:
        return guesses_of(group, self.letters)

    def _try(
        self,
        pairs: Iterator[tuple[int, bytes]],
        code: EditCode,
        windows: int,
        groups: Sequence[Consensus],
        found: list[Found],
    ) -> None:
        hits: dict[int, Found] = defaultdict(dict)
        while batch := list(itertools.islice(pairs, ceil_div(_LETTERS_AT_ONCE, self.letters + 99))):
            for row, codeword, as_read in self._decoded([guess for _, guess in batch], code):
                if windows or as_read == batch[row][1]:
                    hits[batch[row][0]][codeword] = as_read
        for at, own in hits.items():
            found[at] = _nearest(own, groups[at].reads) if len(own) > 1 else own

    def _decoded(self, guesses: list[bytes], code: EditCode) -> Iterator[tuple[int, bytes, bytes]]:
        """Yield the row of each guess that decodes, its codeword, and that as the reads show it."""
        words = packed(guesses, self.letter)
        for is_turned in (False, True)[: 1 + self._both_strands]:
            way = words.reverse_complement() if is_turned else words
            result = Decoder(code, "nearest").decode_bits(way, self._backend).kept
            self.backends.update(result.backend.split("+"))
            rows = np.flatnonzero(result.status == Status.OK)
            codewords = code.encode(result.messages[rows], backend="cpu", threads=1)
            for row, own in zip(rows.tolist(), spelled(codewords, self.letter), strict=True):
                yield row, own, turned(own) if is_turned else own


class _Kept:
    """Guesses that are made only when they are first asked for."""

    def __init__(self, stream: Iterator[bytes]) -> None:
        self._stream, self._made = stream, list[bytes]()

    def __getitem__(self, numbers: range) -> list[bytes]:
        self._made += itertools.islice(self._stream, max(numbers.stop - len(self._made), 0))
        return self._made[numbers.start : numbers.stop]


def _nearest(found: Found, reads: list[bytes]) -> Found:
    totals = distances(list(found.values()), reads).sum(axis=1)
    return dict(itertools.compress(found.items(), totals == totals.min()))
