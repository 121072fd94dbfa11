"""The files that a decoding reads, and which of them only repeat the words of others."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import closing
from typing import NamedTuple

from gcgpu._codes import Code
from gcgpu._core.arguments import PathLike
from gcgpu._core.words import Words
from gcgpu._formats.corpus.source import CorpusSource
from gcgpu._formats.model import Notify, Reading, Source
from gcgpu._formats.pairing import PairedSource
from gcgpu._formats.registry import FORMATS, extension_of, open_source

_NAMED_FILES = 3


class Input(NamedTuple):
    source: Source
    code: Code

    @property
    def kind(self) -> str:
        """What inputs must share for their counts to make one rate."""
        channel = self.source.origin.channel
        return f"{self.code!r} under {repr(channel) if channel else 'an unknown channel'}"


def open_sources(
    paths: Sequence[PathLike], sent: Sequence[PathLike], notify: Notify, as_clusters: bool = False
) -> list[Source]:
    """Open files of words, each with the file of its sent messages if there are any."""
    paths, sent = (
        [own for path in some for own in _files_at(path, notify)] for some in (paths, sent)
    )
    if sent and len(sent) != len(paths):
        raise ValueError(
            f"there are {len(paths)} files of words, but {len(sent)} of sent messages; "
            "name one for each, in the same order"
        )
    sources = [open_source(path, notify, as_clusters) for path in paths]
    if not sent:
        return sources
    return list(map(PairedSource, sources, (open_source(path, notify) for path in sent)))


def _files_at(path: PathLike, notify: Notify) -> list[PathLike]:
    """A folder stands for the corpora in it."""
    if not os.path.isdir(path):
        return [path]
    names = sorted(name for name in os.listdir(path) if not name.startswith("."))
    corpora = [name for name in names if FORMATS.get(extension_of(name)[0]) is FORMATS[".h5"]]
    if not corpora:
        raise ValueError(
            f"the folder {os.fspath(path)} has no corpora (.h5); name its files instead"
        )
    if others := sorted({*names} - {*corpora}):
        listed = ", ".join(others[:_NAMED_FILES]) + ", ..." * (len(others) > _NAMED_FILES)
        notify(f"only the corpora in {os.fspath(path)} are read, and not {listed}")
    return [os.path.join(path, name) for name in corpora]


def repeats_among(inputs: Sequence[Input]) -> dict[int, Source]:
    """Find the inputs whose words are all at the start of another, which is given for each."""
    alike, repeats = defaultdict[Hashable, list[Source]](list), {}
    longest_first = sorted(
        enumerate(inputs), key=lambda own: (-(own[1].source.count or 0), not own[1].source.has_sent)
    )
    for number, (source, code) in longest_first if len(inputs) > 1 else ():
        counted = alike[code, (key := _likeness_of(source))]
        is_same_file = isinstance(key, str)
        if whole := next((own for own in counted if is_same_file or _starts(source, own)), None):
            repeats[number] = whole
        else:
            counted.append(source)
    return repeats


def _likeness_of(source: Source) -> Hashable:
    """Give what any file that repeats this one shares with it."""
    words = source.received if isinstance(source, PairedSource) else source
    if not isinstance(words, CorpusSource) or not words.count:
        return os.path.realpath(words.path)
    if words.origin.seed is None:  # then only a copy is known to be no new evidence
        sums = words.layout.checksums
        return (words.count, sums["words"]) if "words" in sums else os.path.realpath(words.path)
    return words.origin.channel, words.origin.seed, words.first_word()


def _starts(part: Source, whole: Source) -> bool:
    """Compare the words, as one seed also damages codewords that a user chose."""
    short, long = (own.received if isinstance(own, PairedSource) else own for own in (part, whole))
    with closing(short.batches(Reading())) as batches, closing(long.batches(Reading())) as others:
        held = Words.from_strings([])
        for words in (batch.words for batch in batches):
            while len(words):
                held = held if len(held) else next(others).words
                count = min(len(words), len(held))
                if words[:count] != held[:count]:
                    return False
                words, held = words[count:], held[count:]
    return True
