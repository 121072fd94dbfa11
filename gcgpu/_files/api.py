"""The public functions for files. The extension of a path decides its format."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator

from gcgpu._base import arguments
from gcgpu._base.arguments import Check, PathLike
from gcgpu._base.batches import as_words
from gcgpu._base.results import Stats
from gcgpu._base.words import Words
from gcgpu._channels import Channel, checked_channel
from gcgpu._codes import Code, checked_code
from gcgpu._files import jobs
from gcgpu._files.formats import Source
from gcgpu._files.model import Batch, Origin


def read_words(path: PathLike) -> Iterator[Words]:
    """The words of a file, in batches of bounded size. Warns of a skipped title or header."""
    return (batch.words for batch in Source(path, _warn).batches())


def write_words(path: PathLike, words: Words | Iterable[Words]) -> None:
    """Write one batch, or each of several. The file appears only when it is complete."""
    batches = [words] if isinstance(words, Words | str) or hasattr(words, "shape") else words
    host = (Batch(as_words(batch).to_host()) for batch in batches)
    jobs.Job(path).write(Origin(), 0, host)


def generate(
    path: PathLike,
    code: Code,
    channel: Channel,
    words: int,
    seed: int,
    *,
    keep_sent: bool = True,
    backend: str = "auto",
    threads: int | None = None,
) -> None:
    """Write the received words that `simulate` would decode with this seed."""
    channel = checked_channel(channel, checked_code(code).n)
    words, seed = arguments.word_index("words", words), arguments.seed_of(seed)
    jobs.generate(jobs.Job(path, backend, threads), code, channel, words, seed, keep_sent)


def decode_file(
    path: PathLike,
    output: PathLike | None = None,
    *,
    code: Code | None = None,
    check: Check = "exact",
    backend: str = "auto",
    threads: int | None = None,
) -> Stats:
    """Decode a file of any size into `output`, or only count.

    A corpus names its own code. Miscorrections are counted only if it holds the sent messages.
    """
    arguments.is_exact(check)
    source = Source(path, _warn)
    stored = source.origin.code
    if code is None and stored is None:
        raise ValueError(f"{source.name} names no code; pass one, such as code=LocalizedCode(1024)")
    if stored and code not in (None, stored):
        raise ValueError(f"code={code!r} contradicts {source.name}, which holds {stored!r}")
    job = jobs.Job(output, backend, threads)
    return jobs.decode(job, source, checked_code(code or stored), check).stats


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=2)
