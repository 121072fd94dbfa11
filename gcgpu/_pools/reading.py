"""Turning reads into messages: each read alone, or the reads of a group together.

A length of strand is believed only once it has given a header. Until then its messages are kept,
but no read counts as explained by it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcgpu._backends.protocol import Backend
from gcgpu._codes import Decoder, EditCode
from gcgpu._codes.groups.consensus import Consensus
from gcgpu._codes.groups.guesses import guesses_of
from gcgpu._codes.groups.letters import BASE, packed
from gcgpu._codes.groups.plan import MOST_WRONG, Step, plan_for
from gcgpu._codes.groups.search import Search
from gcgpu._core.results import Status
from gcgpu._core.words import Words
from gcgpu._pools.cutting import windows
from gcgpu._pools.strands import is_varied, strand_code
from gcgpu._pools.survey import MOST_EXTRA_BASES, Frame
from gcgpu._pools.voting import Election
from gcgpu._system.arrays import Array

# A strand's address drops at least 255 of 256 wrong messages, so more guesses can be afforded.
_MOST_WRONG = 256 * MOST_WRONG
_MOST_GUESSED_WINDOWS = 4
_SHORTEST_DRAFT = 0.7  # as a share of the strand; it starts as a read, which may have lost much


def read_alone(reads: Words, code: EditCode, election: Election, backend: Backend) -> Array:
    """Decode reads of either strand, and tell which ones the code explains."""
    is_explained, extra = np.zeros(len(reads), bool), (reads.lengths - code.n) // 2

    def decode(rows: Array, words: Words) -> None:
        for is_turned in (False, True):
            if len(rows):
                way = words.reverse_complement() if is_turned else words
                result = Decoder(code, "exact").decode_bits(way, backend).kept
                is_decoded = result.status == Status.OK
                election.add(result.messages[is_decoded & is_varied(result.messages)])
                is_explained[rows[is_decoded]] = True
                rows, words = rows[~is_decoded], words[~is_decoded]

    decode(rows := np.flatnonzero(abs(extra) <= code.w * code.z), reads[rows])
    if code.w == 1 and code.z <= 2:
        is_long = (extra > code.z) & (extra <= code.n // 2 + MOST_EXTRA_BASES)
        long = np.flatnonzero(is_long & ~is_explained)
        for rows, words in windows(reads[long], code.n // 2):
            decode(long[rows], words)
    return is_explained & bool(election.ballots)


def read_together(
    groups: list[Consensus],
    frame: Frame,
    is_thorough: bool,
    election: Election,
    backend: Backend,
) -> Array:
    """Decode groups of either strand, and tell which ones are explained."""
    code, bases = strand_code(frame.bases, z=_MOST_GUESSED_WINDOWS), frame.bases
    plan = plan_for(code, 2, _MOST_WRONG)
    if not is_thorough:
        plan = [s for s in plan if s.windows < code.z and not (s.guesses and s.guesses.start)]
    plan = [*plan, Step(strand_code(bases, 4, 2), 2, range(2))]  # for ends that were cut off
    most = bases + (MOST_EXTRA_BASES if frame.is_loose else _MOST_GUESSED_WINDOWS * 3)
    least = _SHORTEST_DRAFT * bases
    fitting = [at for at, group in enumerate(groups) if least <= len(group.draft) <= most]
    search = (_SlidingSearch if frame.is_loose else Search)(code, True, backend)
    found = search.run([groups[at] for at in fitting], plan)
    starts = {
        at: next(iter(own))[: code.k // 2]
        for at, own in zip(fitting, found, strict=True)
        if len(own) == 1
    }
    if starts:
        messages = packed(list(starts.values()), BASE)
        election.add(messages[is_varied(messages)])
    return np.isin(np.arange(len(groups)), list(starts)) & bool(election.ballots)


class _SlidingSearch(Search):
    """For reads that have more bases around the strand: each guess is tried at every place."""

    def guesses(self, group: Consensus) -> Iterator[bytes]:
        return (own for guess in guesses_of(group, None) for own in self.readings(guess))

    def readings(self, draft: bytes) -> Iterator[bytes]:
        extra = max(len(draft) - self.letters, 0)
        for start in sorted(range(extra + 1), key=lambda start: abs(2 * start - extra)):
            yield draft[start : start + self.letters]
