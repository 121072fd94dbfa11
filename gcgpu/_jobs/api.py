"""The public functions for files. The extension of a path decides its format."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from gcgpu._channels import Channel, checked_channel
from gcgpu._codes import Code, check_own_methods, checked_code
from gcgpu._core import arguments
from gcgpu._core.arguments import Check, PathLike
from gcgpu._core.results import Stats
from gcgpu._core.words import Words, WordsLike, as_words
from gcgpu._formats.model import Batch, Origin, Reading, Source
from gcgpu._formats.pairing import paired
from gcgpu._formats.registry import extension_of, format_of, open_source
from gcgpu._jobs import decoding, making
from gcgpu._jobs.cluster import Cluster
from gcgpu._jobs.inputs import Input, open_sources
from gcgpu._jobs.job import Job
from gcgpu._terminal.progress import adding_up, reporting


def read_words(path: PathLike) -> Iterator[Words]:
    """Read a file of any size. It warns of a title or header that it skips.

    Args:
        path: The file, or "-" for standard input.

    Returns:
        Batches of bounded size.

    Raises:
        OSError: The file cannot be read.
        ValueError: It holds something other than words. The message says where.

    Example:
        >>> gcgpu.write_words("words.csv", ["0110", "111"])
        >>> gcgpu.Words.concatenate(gcgpu.read_words("words.csv")).to_strings()
        ['0110', '111']
    """
    return (batch.words for batch in open_source(path, _warn).batches(Reading()))


def write_words(
    path: PathLike,
    words: WordsLike | Iterable[WordsLike],
    *,
    code: Code | None = None,
    sent: WordsLike | Iterable[WordsLike] | None = None,
) -> None:
    """Write words. The file appears only when it is complete.

    Args:
        path: The file, or "-" for standard output.
        words: One batch, or several in turn. Only a few are in memory at a time.
        code: The code that they are received words of. A corpus (.h5) records it.
        sent: The message that each word came from, in batches of any size, so that decoding can
            count miscorrections. They need a .npz file, or a corpus with `code`.

    Raises:
        OSError: The file cannot be written.
        ValueError: Its format is not supported, or `sent` does not fit the words or the file.

    Example:
        >>> code, messages = gcgpu.LocalizedCode(128), gcgpu.Words.random(100, 128, seed=1)
        >>> received = code.encode(messages).to_bits()[:, 2:]  # each lost its first two bits
        >>> gcgpu.write_words("mine.h5", received, code=code, sent=messages)
        >>> stats = gcgpu.decode_file("mine.h5")
        >>> stats.words, stats.failures, stats.miscorrections
        (100, 0, 0)
    """
    origin = Origin()
    if code is not None:
        check_own_methods(checked_code(code))
        origin = Origin("received", code)
    batches: Iterator[Batch] = map(Batch, _in_turn(words))
    if sent is not None:
        if not format_of(path).holds_sent:
            raise ValueError(
                f"{os.fspath(path)} cannot hold sent messages; use .h5 or .npz, or write them to "
                "a file of their own for decode_file(sent=...)"
            )
        if code is None and extension_of(path)[0] != ".npz":
            raise ValueError("a corpus with sent messages must name their code; pass code=")
        batches = paired(batches, _in_turn(sent), code.k if code else None, "words", "sent")
    Job(path).write(origin, 0, batches)


def _in_turn(batches: Any) -> Iterator[Words]:
    is_one = (
        isinstance(batches, Words | str | bytes)
        or hasattr(batches, "shape")
        or hasattr(batches, "__dlpack__")
    )
    for words in map(as_words, [batches] if is_one else batches):
        # An iterator may fill the same memory again while this batch is still being written.
        yield (
            Words.concatenate([words.to_host()])
            if isinstance(batches, Iterator)
            else words.to_host()
        )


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
    progress: bool | Callable[[int], object] | None = None,
) -> None:
    """Write the received words that `simulate` would decode with this seed.

    Args:
        path: The file. Only a corpus (.h5) records the code, the channel and the seed.
        code: Encodes random messages.
        channel: Damages the codewords.
        words: How many.
        seed: From 0 to 2^64 - 1.
        keep_sent: Whether a corpus holds the messages too, so that miscorrections can be counted.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`.
        progress: As in `simulate`, with the number of words so far.

    Raises:
        OSError: The file cannot be written.
        ValueError: An argument is out of range.

    Example:
        >>> gcgpu.generate("corpus.h5", gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 1000, 1)
        >>> len(gcgpu.Corpus("corpus.h5"))
        1000
    """
    channel = checked_channel(channel, checked_code(code).n)
    words, seed = arguments.word_index("words", words), arguments.seed_of(seed)
    with reporting(progress, "{:,} words".format) as report:
        making.generate(
            Job(path, backend, threads, adding_up(report)), code, channel, words, seed, keep_sent
        )


def decode_file(
    path: PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    code: Code | None = None,
    check: Check = "exact",
    backend: str = "auto",
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool | Callable[[int], object] | None = None,
    both_strands: bool = False,
    sent: PathLike | Iterable[PathLike] | None = None,
) -> Stats:
    """Decode files of any size, or only count.

    Args:
        path: One file, several, or a folder of corpora.
        output: The file for the messages. For several inputs it is a folder, in which each output
            takes the name of its input. Nothing is written if omitted.
        code: Needed unless the file is a corpus that names its own.
        check: As in `Code.decode`.
        backend: As in `Code.decode`.
        threads: As in `Code.decode`; with workers, for each task.
        workers: As in `sweep`. They decode parts of each file, and this process writes.
        scheduler: As in `sweep`. Its workers must see a corpus under the same path.
        client: As in `sweep`.
        progress: As in `simulate`, with the number of words so far.
        both_strands: As in `Code.decode`. FASTA output marks the reads that were reversed.
        sent: A file of any format with the message of each word, in order; one for each input. If
            it holds sent messages beside its words, those are taken.

    Returns:
        The totals. Miscorrections are unknown unless the sent messages are there to compare with.
        Words that two corpora share are counted once. Inputs of different codes or channels have no
        common rate; see `Stats.parts`.

    Raises:
        OSError: A file cannot be read or written.
        ValueError: A file is damaged, `code` is missing or contradicts a corpus, or `sent`
            does not have one message of k bits for each word.
        RuntimeError: The cluster or the GPU cannot be used.

    Example:
        >>> gcgpu.generate("corpus.h5", gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 1000, 1)
        >>> stats = gcgpu.decode_file("corpus.h5", "messages.txt")
        >>> stats.words, stats.failures, stats.miscorrections
        (1000, 0, 0)
    """
    sent_paths = [] if sent is None else _listed("sent", sent)
    sources = open_sources(_listed("path", path), sent_paths, _warn)
    inputs = [Input(source, _code_for(source, code)) for source in sources]
    if output is not None and (not isinstance(path, str | os.PathLike) or os.path.isdir(path)):
        output = os.path.join(output, "")  # a folder, also for a list of one
    with reporting(progress, "{:,} words".format) as report:
        job, cluster = (
            Job(output, backend, threads, adding_up(report)),
            Cluster(workers, scheduler, client),
        )
        outcomes = decoding.decode(job, inputs, check, cluster, both_strands)
    parts = {kind: own.stats for kind, own in outcomes.items()}
    return replace(sum(parts.values(), Stats()), parts=parts if len(parts) > 1 else {})


def _listed(name: str, paths: Any) -> list[PathLike]:
    is_one = isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable)
    if not (listed := [paths] if is_one else list(paths)):
        raise ValueError(f"{name} lists no files")
    if not isinstance(listed[0], str | os.PathLike):
        raise TypeError(f"{name}={paths!r:.40} is not the path of a file, or a list of them")
    return listed


def _code_for(source: Source, code: Code | None) -> Code:
    stored = source.origin.code
    if code is None and stored is None:
        raise ValueError(f"{source.name} names no code; pass one, such as code=LocalizedCode(1024)")
    if stored and code is not None and stored != code:
        raise ValueError(f"code={code!r} contradicts {source.name}, which holds {stored!r}")
    return checked_code(code or stored)


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=2)
