"""Files in which the reads of each word stand under a line of =."""

from __future__ import annotations

import bisect
import io
import itertools
import os
import re
from collections.abc import Generator, Iterator

from gcgpu._codes import CodeFacts
from gcgpu._core.bases import pack_bases
from gcgpu._core.words import Words, trusted
from gcgpu._formats.model import BATCH_BYTES, Batch, Notify, Reading, Source
from gcgpu._formats.text.blocks import EndlessLineError, contents, line_blocks
from gcgpu._formats.text.source import LONGEST_LINE

_MOST_CLUSTERS = 2**13  # in a batch
_BITS = re.compile("[01]+")


class ClusterSource(Source):
    """A batch has a row for each cluster, also an empty one. Its reads are in `clusters`."""

    def __init__(self, path: str, notify: Notify) -> None:
        super().__init__(path, notify)
        if path != "-":
            os.stat(path)  # fail before any output is opened

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        # A stray read stays too long to be used, but does not widen the rows of all the others.
        most_letters = CodeFacts(reading.code).longest_read + 1 if reading.code else None
        clusters, first = self._clusters(most_letters), 0
        while some := list(_batch_of(clusters)):
            yield self._packed(some, first)
            first += len(some)

    def _clusters(self, most_letters: int | None) -> Iterator[list[str]]:
        cluster: list[str] | None = None
        has_lines, starts_with_reads = False, False
        for line in self._lines():
            if line.strip("="):
                starts_with_reads |= not has_lines
                cluster = cluster or []
                cluster.append(line[:most_letters])
                continue
            if cluster is not None:
                yield cluster
            cluster, has_lines = [], True
        if cluster and not has_lines:
            raise ValueError(f"{self.name} has no line of =, which must stand above each cluster")
        # Where the lines stand below the clusters, the last one opens none.
        if cluster or (has_lines and not starts_with_reads):
            yield cluster or []

    def _lines(self) -> Iterator[str]:
        piped = self.path == "-"
        with io.FileIO(0 if piped else self.path, closefd=not piped) as stream:
            start, chunks = contents(stream, self.name, self.notify)
            try:
                for block in line_blocks(start, chunks, self.name, LONGEST_LINE):
                    lines = map(
                        str.strip, block.decode(errors="replace").replace("\ufeff", "").split("\n")
                    )
                    yield from (line for line in lines if line and line[0] not in "#;")
            except EndlessLineError:
                raise ValueError(f"{self.name} has a line of over {LONGEST_LINE:,} bytes") from None

    def _packed(self, clusters: list[list[str]], first: int) -> Batch:
        texts = list(itertools.chain.from_iterable(clusters))
        ends = list(itertools.accumulate(map(len, clusters)))

        def name_of(index: int) -> str:
            return f"{self.name}: a read of cluster {first + bisect.bisect(ends, index) + 1}"

        if texts and all(map(_BITS.fullmatch, texts)):
            reads, rows = Words.from_strings(texts), Words.from_strings([""] * len(clusters))
        else:
            packed, unknown = pack_bases(texts, name_of)
            reads, rows = trusted(*packed, unknown), Words.from_dna([""] * len(clusters))
        return Batch(rows, clusters=[reads[a:b] for a, b in itertools.pairwise([0, *ends])])


def _batch_of(clusters: Iterator[list[str]]) -> Iterator[list[str]]:
    reads = longest = 0
    for cluster in itertools.islice(clusters, _MOST_CLUSTERS):
        yield cluster
        reads, longest = reads + len(cluster), max([longest, *map(len, cluster)])
        if reads * longest > 4 * BATCH_BYTES:
            return
