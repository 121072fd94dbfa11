"""Counts and estimates as points of a picture."""

from __future__ import annotations

from typing import NamedTuple

from gcgpu._core.intervals import clopper_pearson
from gcgpu._core.results import Stats
from gcgpu._estimate.result import Estimate

Y_LABELS = {
    "error_rate": "error rate, with 95% interval",
    "failure_rate": "failure rate, with 95% interval",
    "bit_error_rate": "bit error rate",
    "ambiguous": "share of ambiguous words, with 95% interval",
    "no_match": "share of words with no match, with 95% interval",
    "bad_length": "share of words of a bad length, with 95% interval",
    "candidates": "candidates of ambiguous words, per word sent",
    "bits": "message bits per word",
    "wrong_bits": "wrong bits per word",
    "unknown_bits": "unknown bits per word",
    "words_per_second": "words a second",
}
WORD_RATES = ("error_rate", "failure_rate")  # which estimates and bounds speak of too


class Mark(NamedTuple):
    x: float
    rate: float  # 0 where the interval is only an upper limit
    interval: tuple[float, float]
    bound: float | None = None
    failure_rate: float | None = None  # only where some errors are miscorrections
    bound_name: str = ""


def has_value(figures: Stats | Estimate, y: str) -> bool:
    if isinstance(figures, Estimate) or y in WORD_RATES:
        return y in WORD_RATES
    return bool(figures.seconds if y == "words_per_second" else figures.details)


def mark_of(x: float, figures: Stats | Estimate, y: str = "error_rate") -> Mark:
    # Inside the model, which estimates keep to, no word is miscorrected.
    if isinstance(figures, Estimate) or y == "failure_rate":
        return Mark(x, figures.failure_rate, figures.interval)
    if y == "error_rate":
        failure_rate = figures.failure_rate if figures.miscorrections else None
        return Mark(x, figures.error_rate, figures.error_interval, None, failure_rate)
    if y == "words_per_second":
        return Mark(x, speed := figures.words / figures.seconds, (speed, speed))
    if y in ("ambiguous", "no_match", "bad_length"):
        count = figures.details[y]
        return Mark(x, count / figures.words, clopper_pearson(count, figures.words))
    # Bits go wrong together, so they have no such interval. Where none did, they can be no more
    # than all the bits of as many words as might have been missed.
    bits, limit = figures.details["bits"] / figures.words, clopper_pearson(0, figures.words)[1]
    if y == "bit_error_rate":
        value = figures.bit_error_rate
    else:
        value, limit = figures.details[y] / figures.words, 0 if y == "candidates" else limit * bits
    return Mark(x, value, (value, value or limit))
