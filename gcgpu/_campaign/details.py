"""The details of a simulation. Only its bad words have any, and those are few."""

from __future__ import annotations

import numpy as np

from gcgpu._campaign.point import Point
from gcgpu._campaign.redrawing import drawn_again
from gcgpu._codes import Decoder, candidates_of
from gcgpu._core.results import DETAILS, DecodeResult, Status
from gcgpu._core.words import Words
from gcgpu._system.arrays import Array

_LISTED_BYTES = 2**24  # at a time, as far as earlier words tell
_FIRST_LISTED_WORDS = 64


def of_words(
    decoder: Decoder, sent: Words, received: Words, result: DecodeResult, threads: int | None
) -> Array:
    """Give a row for each word, with a column for each of DETAILS. That of "bits" is zero."""
    table, k = np.zeros((len(sent), len(DETAILS)), np.int32), decoder.code.k
    columns = dict(zip(DETAILS, table.T, strict=True))
    for status in (Status.AMBIGUOUS, Status.NO_MATCH, Status.BAD_LENGTH):
        columns[status.name.lower()][:] = result.status == status
    rows = slice(0, _FIRST_LISTED_WORDS)
    while rows.start < len(sent):
        own = DecodeResult(result.messages[rows], result.status[rows], "cpu")
        lists = candidates_of(decoder, received[rows], own, threads)
        messages, known = lists.agreed()
        columns["candidates"][rows] = lists.counts * (lists.counts > 1)
        columns["wrong_bits"][rows] = _ones_in((messages.data ^ sent.data[rows]) & known.data)
        columns["unknown_bits"][rows] = k - _ones_in(known.data)
        each = (lists.counts.mean() + 4) * sent.data.shape[1]
        rows = slice(rows.stop, rows.stop + int(_LISTED_BYTES / each) + 1)
    return table


def of_numbers(point: Point, numbers: Array, threads: int | None) -> Array:
    """Draw these words of a point again, and give their rows as `of_words` does."""
    decoder, tables = Decoder(point.code, point.check), [np.zeros((0, len(DETAILS)), np.int32)]
    for sent, received in drawn_again(point, numbers, threads):
        result = decoder.decode_bits(received, "cpu", threads).kept
        tables.append(of_words(decoder, sent, received, result, threads))
    return np.concatenate(tables)


def totals(table: Array, bits: int) -> dict[str, int]:
    sums = table.sum(axis=0, dtype=np.int64).tolist()
    return dict(zip(DETAILS, sums, strict=True)) | {"bits": bits}


def _ones_in(rows: Array) -> Array:
    return np.bitwise_count(rows).sum(axis=1, dtype=np.int32)
