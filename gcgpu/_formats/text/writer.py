"""Writing words as lines."""

from __future__ import annotations

import gzip
import io

import numpy as np

from gcgpu._core.results import STATUS_LABELS
from gcgpu._formats.model import Batch, Destination, Writer, batch_words
from gcgpu._system.native import native

_LABELS = ("[]", *STATUS_LABELS[1:])  # a blank line for an empty word would be skipped


class LineWriter(Writer):
    """Takes care of compression. Subclasses write to `lines`."""

    def __init__(self, destination: Destination) -> None:
        self._stream = stream = destination.stream
        self._gzip = gzip.GzipFile("", "wb", 1, stream, mtime=0) if destination.compressed else None
        self.lines = self._gzip or stream

    def finish(self) -> None:
        if self._gzip:
            self._gzip.close()

    def close(self) -> None:
        if self._gzip and not self._gzip.closed:
            self._gzip.fileobj = io.BytesIO()  # unfinished output gets no trailer
            self._gzip.close()


class TextWriter(LineWriter):
    def __init__(self, destination: Destination, separator: str = "") -> None:
        super().__init__(destination)
        self._separator = ord(separator) if separator else 0
        self._text = np.empty(0, np.uint8)

    def write(self, batch: Batch) -> None:
        words = batch.words
        status = np.zeros(len(words), np.uint8) if batch.status is None else batch.status
        line_bytes = words.data.shape[1] * (16 if self._separator else 8) + 16
        step = min(batch_words(line_bytes), max(len(words), 1))
        if len(self._text) < step * line_bytes:
            self._text = np.empty(step * line_bytes, np.uint8)
        for first in range(0, len(words), step):
            arrays = (words.data, words.lengths, status)
            data, lengths, codes = (np.ascontiguousarray(a[first : first + step]) for a in arrays)
            size = native.format_text(
                rows=data,
                lengths=lengths,
                status=codes,
                labels=_LABELS,
                separator=self._separator,
                out=self._text,
            )
            self.lines.write(self._text.data[:size])
        self._stream.flush()
