"""Print the tables of docs/performance.md for this machine.

python benchmarks/tables.py cpu|gpu|jobs [WORDS]
python benchmarks/tables.py plot   # docs/h100.png, from the figures in that page
"""

import re
import sys
from pathlib import Path
from typing import Any

import gcgpu
from gcgpu import EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._bench.machine import describe_machine, describe_origin, machine_line
from gcgpu._report.plot import chart_of, save_plot
from gcgpu._system.native import default_instruction_set, default_threads

DOCS = Path(__file__).parents[1] / "docs"
CODES = {
    "LocalizedCode(128)": LocalizedCode(128),
    "LocalizedCode(1024)": LocalizedCode(1024),
    "LocalizedCode(4096)": LocalizedCode(4096),
    "LocalizedCode(1024, w=32)": LocalizedCode(1024, w=32),
    "EditCode(1024)": EditCode(1024),
    "UnrestrictedCode(1024, 2)": UnrestrictedCode(1024, 2),
    "MultiWindowCode(256)": MultiWindowCode(256),
    "MultiWindowCode(1024)": MultiWindowCode(1024),
    "EditCode(172, w=1, z=4, c=6)": EditCode(172, w=1, z=4, c=6),
}
TRIAL = 99  # so few words only try the script out
JOBS = "simulate", "decode", "decode-bits", "generate", "corpus", "corpus-output", "cold-start"


def print_row(*cells: str, is_header: bool = False) -> None:
    print(f"| {' | '.join(cells)} |" + f"\n|{' --- |' * len(cells)}" * is_header, flush=True)


def timed(code: gcgpu.Code, **options: Any) -> dict[str, dict[str, Any]]:
    """Give the figures by place. On a GPU, the first is with the batch on it."""
    rows = gcgpu.bench(
        code, max_seconds=2, repeats=1 if options["words"] == TRIAL else None, **options
    )
    return {row.place: row.to_dict() for row in rows}


def nanoseconds(row: dict[str, Any]) -> str:
    rounded = f"{1e9 / row['words_per_second']:.3g}"
    return f"{float(rounded):,g}"


def cpu(words: int | None) -> None:
    print_row("code", "ns a word", "noise", "times a copy", is_header=True)
    for name, code in CODES.items():
        (row,) = timed(code, words=words, backend="cpu", threads=1).values()
        print_row(
            f"`{name}`", nanoseconds(row), f"{row['noise'] or 0:.0%}", f"{row['copy_ratio']:,.1f}"
        )


def gpu(words: int | None) -> None:
    print_row(
        "code", "GPU, ns a word", "all cores, ns a word", "gain", "times a copy", is_header=True
    )
    for name, code in CODES.items():
        rows = timed(code, words=words, backend=["cpu", "cuda"], threads=default_threads())
        host, card, _ = rows.values()
        gain = f"{card['words_per_second'] / host['words_per_second']:.0f}"
        print_row(
            f"`{name}`", nanoseconds(card), nanoseconds(host), gain, f"{card['copy_ratio']:,.1f}"
        )


def jobs(words: int | None) -> None:
    """These start and end on the host."""
    print_row("job", "`cpu`, ns a word", "`cuda`", "`auto`", is_header=True)
    for job in JOBS:
        options = {"backend": ["cpu", "cuda", "auto"], "threads": default_threads()}
        size = words or (2**25 if job == "simulate" else None)
        rows = list(timed(LocalizedCode(1024), operations=job, words=size, **options).values())
        print_row(f"`{job}`", *map(nanoseconds, (rows[0], *rows[-2:])))


def plot(_: int | None) -> None:
    page = (DOCS / "performance.md").read_text().partition("## On a CPU")[0]
    figures = re.findall(r"\| `(.+)` \| ([\d.,]+) \| ([\d.,]+) \| [\d.]+ \|", page)
    rows = []
    for name, *times in figures:
        job = "decode", repr(CODES[name]), CODES[name].k, "", "exact", 1, 0
        for place, time in zip(("H100, with the batch on it", "16 cores"), times, strict=True):
            seconds = [float(time.replace(",", "")) / 1e9]
            rows.append(gcgpu.Measurement(*job, place, 0, 0, seconds, copy_seconds=[]))
    save_plot(chart_of({"": rows}), DOCS / "h100.png", "Decoding with gcgpu 0.4.0")


if __name__ == "__main__":
    if sys.argv[1:2] not in (["cpu"], ["gpu"], ["jobs"], ["plot"]):
        sys.exit(__doc__)
    origin = describe_origin()
    print(machine_line(describe_machine()), default_instruction_set(), origin, sep="; ", end="\n\n")
    globals()[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else None)
