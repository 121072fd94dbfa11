"""Decoding the batches of a file, and keeping count. It runs here or on a worker."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcgpu._backends.protocol import Counts
from gcgpu._base.arguments import Check
from gcgpu._base.results import DecodeResult
from gcgpu._base.words import is_dna, trusted
from gcgpu._codes import Code
from gcgpu._files.jobs import Place
from gcgpu._files.model import Batch, Origin
from gcgpu._files.outcomes import Outcomes


class Request(NamedTuple):
    code: Code
    check: Check
    both_strands: bool
    keeps_messages: bool

    def origin_from(self, received: Origin) -> Origin:
        return replace(received, kind="decoded", code=self.code, check=self.check)


class BatchDecoder:
    def __init__(self, request: Request, place: Place) -> None:
        self._request, self._place = request, place
        self.outcomes = Outcomes()

    def decode(self, batch: Batch) -> Batch:
        """Decode and count a batch. If the messages are not kept, it comes back as it is."""
        code, check, both_strands, keeps_messages = self._request
        words, buffers, outcomes = batch.words, self._place.buffers, self.outcomes
        engine, out = self._place.backend_for(len(words)), None
        if both_strands or is_dna(words):  # these need a look at each status
            out = code._decode_reads(words, check, engine, None, None, both_strands)
            counts = Counts.of(out, batch.sent, code.k)
            if out.reversed is not None:
                outcomes.reversed = (outcomes.reversed or 0) + int(np.count_nonzero(out.reversed))
            elif not outcomes.stats.words:
                outcomes.hint = code._reversed_hint(words, out.status, check)
        else:
            if keeps_messages:
                out = DecodeResult(
                    buffers.words(len(words), code.k), buffers.empty((len(words),)), ""
                )
            counts = code._count(engine, words, check, batch.sent, out)
        outcomes.add(counts, batch.sent is not None, engine.name)
        if outcomes.is_hopeless:
            outcomes.measure(words.lengths)
            outcomes.is_dna = is_dna(words)
        if out is None or not keeps_messages:
            return batch
        # Messages of reads are written as DNA too, and no base of them is unknown.
        unknown = np.zeros(len(words), np.int32) if is_dna(words) else None
        messages = trusted(out.messages.data, out.messages.lengths, unknown)
        return Batch(messages, None, out.status, batch.names, out.reversed)
