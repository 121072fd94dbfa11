"""From decoded messages to the file: the reads of each strand vote, and the outer code mends."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from gcgpu._core.words import Words
from gcgpu._pools import header as headers
from gcgpu._pools.header import Header, header_code
from gcgpu._pools.spool import Spool
from gcgpu._pools.storing import STRANDS_AT_ONCE
from gcgpu._pools.strands import (
    bytes_of,
    digest,
    indices_of,
    message_bits,
    rows_of,
    seal,
    strand_code,
    unseal,
)
from gcgpu._system.arrays import Array

_MOST_POOLS = 16  # whose headers are followed


class Ballot:
    """The leading payload for each strand of one pool, by the majority vote of Boyer and Moore."""

    def __init__(self, header: Header, bases: int) -> None:
        self.header, self.bases, self.reads = header, bases, 0
        self.content: bytes | None = None  # once it is whole
        self.mended = 0  # strands that were then lost or wrong
        self._wanted_surplus = 0  # before the outer code is tried again
        self._k, self._header_bits = message_bits(bases), header_code(bases).payload_bits
        # A header may claim any size, so the table waits for as many reads as the file needs.
        self._waiting: list[tuple[Array, Array]] = []
        self._payloads: Array | None = None
        self._leads = np.zeros(0, np.int64)

    def add(self, messages: Array) -> None:
        outer = self.header.outer
        # By chance, one of the header's strands could pass for another strand too.
        as_header = indices_of(messages, headers.KEY, self._header_bits, self._k)
        is_header = as_header >> headers.ROW_BITS == self.header.tag
        messages, self.reads = messages[~is_header], self.reads + int(is_header.sum())
        indices, payloads = unseal(
            messages, self.header.key, outer.payload_bits, self._k, outer.strands
        )
        self.reads += len(indices)
        if self.content is not None:
            return
        self._waiting.append((indices, payloads))
        if self._payloads is None and self.reads >= outer.data_strands:
            self._payloads = np.zeros((outer.strands, payloads.shape[1]), np.uint64)
            self._leads = np.zeros(outer.strands, np.int64)
        while self._payloads is not None and self._waiting:
            self._count(self._payloads, *self._waiting.pop())

    def _count(self, table: Array, indices: Array, payloads: Array) -> None:
        _, rows, votes = np.unique(digest(payloads, indices), return_index=True, return_counts=True)
        while len(rows):  # each round takes one payload for each strand
            strands, own = np.unique(indices[rows], return_index=True)
            agrees = (table[strands] == payloads[rows[own]]).all(axis=1)
            leads = self._leads[strands] + np.where(agrees, votes[own], -votes[own])
            table[strands[leads < 0]] = payloads[rows[own[leads < 0]]]
            self._leads[strands] = abs(leads)
            rows, votes = np.delete(rows, own), np.delete(votes, own)

    def found(self) -> int:
        """How many strands have a payload."""
        if self._payloads is not None:
            return int(np.count_nonzero(self._leads))
        ordered = np.sort(np.concatenate([indices for indices, _ in self._waiting]))
        return int(np.count_nonzero(np.diff(ordered, prepend=-1)))

    def surplus(self) -> int:
        """By how many strands the poorest block exceeds its need. It may be negative."""
        outer = self.header.outer
        if self._payloads is None:
            return -outer.data_rows
        counts = np.count_nonzero(self._leads.reshape(-1, outer.blocks), axis=0)
        return int(counts.min()) - outer.data_rows

    def try_mending(self, is_last: bool, threads: int | None) -> bool:
        """Mend the file if that is worth trying. Tell whether it has just become whole."""
        outer, bits, surplus = self.header.outer, self.header.outer.payload_bits, self.surplus()
        if self.content is not None or surplus < (0 if is_last else self._wanted_surplus):
            return False
        assert self._payloads is not None
        self._wanted_surplus = 2 * surplus + 2
        if (payloads := outer.mended(self._payloads, self._leads == 0, threads)) is None:
            return False
        pieces = (
            np.packbits(
                np.unpackbits(
                    bytes_of(payloads[at : at + STRANDS_AT_ONCE], bits), axis=1, count=bits
                )
            )
            for at in range(0, outer.data_strands, STRANDS_AT_ONCE)
        )
        content = b"".join(piece.tobytes() for piece in pieces)[: self.header.size]
        if hashlib.sha256(content).digest() == self.header.sha256:
            self.mended = int(((payloads != self._payloads).any(axis=1) | (self._leads == 0)).sum())
            self.content, self._payloads = content, payloads
        return self.content is not None

    def known_strands(self) -> Iterator[Words]:
        """Yield the strands whose payloads are known, in batches."""
        code, header = strand_code(self.bases), self.header
        yield code.encode(header.messages(self.bases, headers.MOST_SPARE), backend="cpu")
        parts: Iterable[tuple[Array, Array]] = self._waiting
        if (table := self._payloads) is not None:
            known = np.flatnonzero((self._leads > 0) | (self.content is not None))
            parts = (
                (own, table[own])
                for own in np.array_split(known, len(known) // STRANDS_AT_ONCE + 1)
            )
        for indices, payloads in parts:
            messages = seal(payloads, indices, header.key, header.outer.payload_bits, code.k)
            yield code.encode(messages, backend="cpu")


class Election:
    """Finds the pools that the messages of one length belong to, and keeps a ballot for each."""

    def __init__(self, bases: int) -> None:
        self._bases, self._k = bases, message_bits(bases)
        self.messages = Spool()  # for the pools whose headers are yet to be found
        self.ballots: dict[int, Ballot] = {}  # by their tags
        # For each tag and row of a header, the votes for each payload.
        self._votes: dict[int, dict[int, Counter[bytes]]] = defaultdict(
            lambda: defaultdict(Counter)
        )

    def add(self, messages: Words) -> None:
        rows, code = rows_of(messages.data, self._k), header_code(self._bases)
        self.messages.add(messages)
        for ballot in self.ballots.values():
            ballot.add(rows)
        most = 2 ** (headers.TAG_BITS + headers.ROW_BITS)
        indices, payloads = unseal(rows, headers.KEY, code.payload_bits, self._k, most)
        tags = (indices >> headers.ROW_BITS).tolist()
        for tag, row, payload in zip(
            tags, (indices % 2**headers.ROW_BITS).tolist(), payloads, strict=True
        ):
            if row < headers.ROWS:
                self._votes[tag][row][payload.tobytes()] += 1
        for tag in set(tags) - set(self.ballots):
            if len(self.ballots) < _MOST_POOLS and (header := self._header_of(tag)):
                self.ballots[tag] = ballot = Ballot(header, self._bases)
                for earlier in self.messages.batches(STRANDS_AT_ONCE):
                    ballot.add(rows_of(earlier.data, self._k))

    @property
    def strays(self) -> int:
        """How many messages are of no pool whose header is known."""
        return max(self.messages.count - sum(own.reads for own in self.ballots.values()), 0)

    def _header_of(self, tag: int) -> Header | None:
        code, votes = header_code(self._bases), self._votes[tag]
        if len(votes) < code.data_rows:
            return None
        leading = [np.frombuffer(own.most_common(1)[0][0], np.uint64) for own in votes.values()]
        table = np.zeros((headers.ROWS, len(leading[0])), np.uint64)
        table[list(votes)] = leading
        payloads = code.mended(table, ~np.isin(np.arange(headers.ROWS), list(votes)), 1)
        return None if payloads is None else Header.from_payloads(payloads, tag, self._bases)
