"""Decoding files, one or several. Workers may decode their parts, but only this process writes."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from gcgpu._codes import Code, Decoder, check_own_methods
from gcgpu._core.arguments import Check
from gcgpu._formats.model import Batch, Source
from gcgpu._formats.output import refuse_overwriting
from gcgpu._jobs.cluster import Cluster, Workers
from gcgpu._jobs.job import Job
from gcgpu._jobs.outcomes import Outcomes
from gcgpu._jobs.parts import decoded_here, decoded_on


class Input(NamedTuple):
    source: Source
    code: Code


def decode(
    job: Job, inputs: list[Input], check: Check, cluster: Cluster, both_strands: bool = False
) -> Outcomes:
    """Decode files and count. With several inputs, or a folder's name, `job.output` is a folder."""
    began, files = time.perf_counter(), []
    for output, (source, code) in zip(_outputs(job, inputs), inputs, strict=True):
        check_own_methods(code)
        files.append(
            (own := replace(job, output=output), source, Decoder(code, check, both_strands))
        )
        own.check_input(source, ("decoded",), "codewords or received words")
    with cluster.open(job.backend, job.threads) as workers:
        total = sum((_decode_file(*file, workers) for file in files), Outcomes())
    return replace(total, seconds=time.perf_counter() - began)


def _decode_file(job: Job, source: Source, decoder: Decoder, workers: Workers | None) -> Outcomes:
    outcomes, code = Outcomes(), decoder.code
    parts = (
        decoded_on(workers, job, source, decoder) if workers else decoded_here(job, source, decoder)
    )

    def messages() -> Iterator[Batch]:
        nonlocal outcomes
        for part in parts:
            outcomes += part.outcomes
            if part.messages:
                yield part.messages
            else:
                job.progress(part.outcomes.counts.words)

    with closing(parts):
        origin = replace(source.origin, kind="decoded", code=code, check=decoder.check)
        job.write(origin, code.k, messages())
    if hint := outcomes.symptoms.hint(code):
        source.notify(f"{source.name}: {hint}")
    return outcomes


def _outputs(job: Job, inputs: list[Input]) -> list[str | None]:
    if job.output is None or (output := os.fspath(job.output)) == os.devnull:
        return [None] * len(inputs)
    if len(inputs) == 1 and not (output.endswith(os.sep) or os.path.isdir(output)):
        return [output]
    if output == "-" or os.path.isfile(output):
        raise ValueError(f"several files are decoded into a folder, and {output} is not one")
    taken: dict[str | None, str] = {}
    for source, _ in inputs:
        if source.path == "-":
            raise ValueError("standard input has no name to give a file in the output folder")
        path = os.path.join(output, source.name_for_output)
        if path in taken:
            raise ValueError(f"{taken[path]} and {source.path} would both be decoded into {path}")
        if os.path.exists(path):
            refuse_overwriting(path, [one.source.path for one in inputs])
            if os.path.samefile(output, os.path.dirname(source.path) or "."):
                raise ValueError(
                    f"{source.path} would be decoded into {path}, which is already there "
                    "beside it; "
                    "name another folder, or remove that file"
                )
        taken[path] = source.path
    os.makedirs(output, exist_ok=True)
    return list(taken)
