"""From decoded messages to the file: the reads of each strand vote, and the outer code mends."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict

import numpy as np

from gcgpu._core.arrays import Array
from gcgpu._core.words import Words
from gcgpu._dna.pool import header as headers
from gcgpu._dna.pool.header import Header, header_code
from gcgpu._dna.pool.spool import Spool
from gcgpu._dna.pool.storing import STRANDS_AT_ONCE
from gcgpu._dna.pool.strands import bytes_of, digest, indices_of, message_bits, rows_of, unseal

_LEAST_POLL = 30  # messages; with fewer, all those that are decoded decide
_MOST_POOLS = 16  # whose headers are followed


class Ballot:
    """The leading payload for each strand of one pool, by the majority vote of Boyer and Moore."""

    def __init__(self, header: Header, bases: int) -> None:
        self.header, self.reads = header, 0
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

    def file(self, threads: int | None) -> bytes | None:
        """Give the file, or None if it cannot be mended or its SHA-256 differs."""
        outer, bits = self.header.outer, self.header.outer.payload_bits
        if self._payloads is None:
            return None
        if (payloads := outer.mended(self._payloads, self._leads == 0, threads)) is None:
            return None
        pieces = (
            np.packbits(
                np.unpackbits(
                    bytes_of(payloads[at : at + STRANDS_AT_ONCE], bits), axis=1, count=bits
                )
            )
            for at in range(0, outer.data_strands, STRANDS_AT_ONCE)
        )
        content = b"".join(piece.tobytes() for piece in pieces)[: self.header.size]
        return content if hashlib.sha256(content).digest() == self.header.sha256 else None


class Election:
    """Finds the pools that messages belong to, and keeps a ballot for each."""

    def __init__(self, bases: int, poll: Words) -> None:
        self._bases, self._k = bases, message_bits(bases)
        self._poll = rows_of(poll.data, self._k) if len(poll) >= _LEAST_POLL else None
        self._winner: Ballot | None = None  # of the poll
        self.messages = Spool(self._k)  # for the pools whose headers are yet to be found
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
                if self._poll is not None:
                    (trial := Ballot(header, self._bases)).add(self._poll)
                    self._winner = ballot if 2 * trial.reads > len(self._poll) else self._winner

    def leader(self) -> Ballot | None:
        """Give the ballot of the pool that most reads are of.

        Another's file would be a wrong one.
        """
        if self._poll is not None:
            return self._winner
        half = self.messages.count / 2
        return next((ballot for ballot in self.ballots.values() if ballot.reads > half), None)

    def _header_of(self, tag: int) -> Header | None:
        code, votes = header_code(self._bases), self._votes[tag]
        if len(votes) < code.data_rows:
            return None
        leading = [np.frombuffer(own.most_common(1)[0][0], np.uint64) for own in votes.values()]
        table = np.zeros((headers.ROWS, len(leading[0])), np.uint64)
        table[list(votes)] = leading
        payloads = code.mended(table, ~np.isin(np.arange(headers.ROWS), list(votes)), 1)
        return None if payloads is None else Header.from_payloads(payloads, tag, self._bases)
