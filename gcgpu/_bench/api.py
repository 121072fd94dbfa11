"""The public function for benchmarks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any

from gcgpu._bench.measurement import Measurement
from gcgpu._bench.plan import Batch, Plan, places_of
from gcgpu._bench.sampling import Limits
from gcgpu._bench.workload import usual_channel
from gcgpu._campaign.grids import Channels, Checks, for_each_code, several
from gcgpu._channels import checked_channel
from gcgpu._codes import Code, checked_code
from gcgpu._core.arguments import PathLike


def bench(
    codes: Code | Iterable[Code],
    channels: Channels | Callable[[Any], Channels] | None = None,
    *,
    operations: str | Iterable[str] = "decode",
    words: int | Iterable[int] | None = None,
    check: Checks | Callable[[Any], Checks] = "exact",
    backend: str | Iterable[str] = (),
    threads: int | Iterable[int] | None = None,
    isa: str | Iterable[str] = (),
    repeats: int | None = None,
    max_seconds: float = 3.0,
    output: PathLike | None = None,
) -> list[Measurement]:
    """Time every code with every channel, beside a plain copy. Each sample's result is checked.

    Args:
        codes: One code or several, which may be your own.
        channels: As in `sweep`. If omitted, each window has 1 to w deletions or edits.
        operations: "encode", "transmit", "decode", "decode-bits" (from an array of bits),
            "simulate", "generate", "corpus" (from a file to its counts), "corpus-output" (to a
            file too), "cold-start" (in a new process, with no kernel compiled), or "all".
        words: The size of a batch, or several. If omitted, up to 128 MB, or 512 MB on a GPU.
        check: As in `sweep`.
        backend: One or several; all that this machine has, if omitted. One GPU is timed with the
            batch on it, and from the host and back.
        threads: For "cpu". One and all cores, if omitted.
        isa: The instruction sets for "cpu", or "all". The fastest, if omitted.
        repeats: The samples of each row. If omitted, as many as make its median steady.
        max_seconds: When to stop waiting for that. A row has at least three samples.
        output: A .csv file, or else one of JSON that also records the machine. It is renewed
            after each row.

    Returns:
        The rows, which `plot` draws.

    Raises:
        ValueError: An argument is out of range.
        RuntimeError: A GPU that was named cannot be used, or a result was wrong.

    Example:
        >>> codes = [gcgpu.LocalizedCode(k) for k in (128, 256)]
        >>> rows = gcgpu.bench(codes, words=1000, backend="cpu", threads=1, max_seconds=0.1)
        >>> [(row.k, row.cases) for row in rows]
        [(128, 18000), (256, 31000)]
    """
    channels_of = for_each_code(usual_channel if channels is None else channels)
    checks_of, sizes = for_each_code(check), several(words)
    batches = [
        Batch(code, checked_channel(channel, code.n), size, one)
        for code in map(checked_code, several(codes))
        for channel in channels_of(code)
        for size in sizes
        for one in checks_of(code)
    ]
    places = places_of(several(backend), several(isa), [] if threads is None else several(threads))
    plan = Plan(batches, several(operations), places, Limits(repeats, max_seconds))
    is_csv = output is not None and os.fspath(output).lower().endswith(".csv")
    for _ in plan.measure(csv=output) if is_csv else plan.measure(json=output):
        pass
    return plan.run.measurements
