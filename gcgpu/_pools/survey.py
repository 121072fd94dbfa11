"""A first look at some reads, or at the consensus of some groups: how long the strands were."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gcgpu._codes import Decoder
from gcgpu._core.results import Status
from gcgpu._core.words import Words
from gcgpu._pools.cutting import windows
from gcgpu._pools.strands import BASES, is_varied, strand_code

MOST_EXTRA_BASES = 64  # around a strand, or around two that are joined
_SURE_FITS = 4  # under a model whose reach is so wide that a few may be chance
_ENOUGH_SHARE = 0.5
ECHO_BASES, _ECHO_SHARE = 4, 0.3  # a damaged strand can fit a length so near its own, so often
_MOST_CASES = 2**27  # for one length and one model


class Trial(NamedTuple):
    w: int
    z: int
    words: int  # that are tried, at most
    slides: bool = False  # along words that are longer than a strand


CHEAP_TRIALS = (Trial(1, 1, 2**11), Trial(1, 2, 2**9), Trial(4, 2, 2**8), Trial(1, 1, 2**6, True))
CONSENSUS_TRIALS = (*CHEAP_TRIALS, Trial(1, 2, 2**3, True), Trial(1, 3, 2**5))
DEAR_TRIALS = (Trial(1, 3, 2**8), Trial(1, 4, 2**6))


class Frame(NamedTuple):
    bases: int
    is_loose: bool  # whether reads tend to have more bases around the strand


def frames_of(words: Words, trials: tuple[Trial, ...], threads: int | None) -> list[Frame]:
    """Find the lengths of the strands that the words are of."""
    frames: dict[int, Frame] = {}
    shares: dict[int, float] = {}
    for trial in trials if len(words) else ():
        tried = words[:: (len(words) - 1) // trial.words + 1]
        fits = {
            bases: _fitting(tried, bases, trial, threads) for bases in _lengths_for(tried, trial)
        }
        least, explained = 1 if trial.w == 1 and trial.z <= 2 else _SURE_FITS, set[int]()
        # A word can fit several lengths, so the one that explains most takes it from the others.
        for bases in sorted(fits, key=lambda bases: -len(fits[bases])):
            if len(rows := fits[bases].keys() - explained) >= least:
                explained |= rows
                for own in _true_lengths(bases, {fits[bases][row] for row in rows}):
                    frames[own] = Frame(own, np.median(tried.lengths[list(rows)]) > 2 * own)
                    shares[own] = max(shares.get(own, 0), len(rows) / len(tried))
        if len(explained) >= _ENOUGH_SHARE * len(tried):
            break
    best = {own: max(shares[n] for n in shares if abs(n - own) <= ECHO_BASES) for own in shares}
    return [frame for own, frame in frames.items() if shares[own] >= _ECHO_SHARE * best[own]]


def _lengths_for(words: Words, trial: Trial) -> list[int]:
    sizes = words.lengths // 2
    if trial.slides:
        usual = int(np.median(sizes))
        wanted = {
            *range(usual - MOST_EXTRA_BASES // 2, usual),
            *range(usual // 2 - 2, usual // 2 + 3),
        }
        return sorted(wanted & set(BASES))
    near = {bases: np.count_nonzero(abs(sizes - bases) <= trial.w * trial.z) for bases in BASES}
    likely = sorted((bases for bases in BASES if near[bases]), key=lambda bases: -near[bases])
    return likely if trial.z * trial.w <= 2 else likely[: 2 * trial.z * trial.w + 1]


def _fitting(words: Words, bases: int, trial: Trial, threads: int | None) -> dict[int, bytes]:
    """Give the message of each word that decodes as a strand of this length, by its row."""
    code, extra = strand_code(bases, trial.w, trial.z), words.lengths // 2 - bases
    rows = np.flatnonzero(
        extra <= bases + MOST_EXTRA_BASES if trial.slides else abs(extra) <= trial.w * trial.z
    )
    rows = rows[: max(_MOST_CASES // code.cases, 2 * _SURE_FITS)]
    parts = windows(words[rows], bases) if trial.slides else [(np.arange(len(rows)), words[rows])]
    found: dict[int, bytes] = {}
    for own, part in parts:
        for way in (part, part.reverse_complement()):
            result = Decoder(code, "nearest").decode_bits(way, "cpu", threads).kept
            good = np.flatnonzero((result.status == Status.OK) & is_varied(result.messages))
            found.update(
                zip(rows[own[good]].tolist(), map(bytes, result.messages.data[good]), strict=True)
            )
    return found


def _true_lengths(bases: int, messages: set[bytes]) -> Iterator[int]:
    """An A before a strand often leaves it a codeword. But only a quarter of strands start so."""
    for first in range(3):
        after_a = {own for own in messages if own[0] >> 6 - 2 * first == 0}
        if len(after_a) < 0.9 * len(messages) or len(messages) < _SURE_FITS:
            yield bases
        # Three standard deviations more than a quarter show strands that are a base shorter.
        if len(after_a) <= len(messages) / 4 + 1.3 * len(messages) ** 0.5 or bases == BASES[0]:
            return
        bases, messages = bases - 1, after_a
    yield bases
