"""Compare two runs of `gcgpu bench --json`: python benchmarks/compare.py before.json after.json"""

import json
import sys
from pathlib import Path
from typing import Any

from gcgpu._diagnose.bench_report import machine_line, short_code
from gcgpu._report.text import aligned

KEY = ("code", "channel", "check", "words", "operation", "place")


def load(path: str) -> tuple[str, dict[tuple[Any, ...], dict[str, Any]]]:
    try:
        run = json.loads(Path(path).read_text())
        rows = {tuple(row[name] for name in KEY): row for row in run["measurements"]}
        return machine_line(run["hardware"]), rows
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SystemExit(f"{path} is not the JSON of gcgpu bench: {error}") from None


def main(paths: list[str]) -> None:
    if len(paths) != 2:
        raise SystemExit(__doc__)
    (old_machine, old), (new_machine, new) = map(load, paths)
    print(f"before: {old_machine}\nafter:  {new_machine}")
    rows = [["code", "words", "operation", "where", "speed-up", "/copy before", "/copy after", ""]]
    for key in (key for key in old if key in new):
        before, after = old[key], new[key]
        apart = max(after["seconds"]) < min(before["seconds"]) or max(before["seconds"]) < min(
            after["seconds"]
        )
        rows.append(
            [
                *(
                    short_code(after["code"]),
                    f"{after['words']:,}",
                    after["operation"],
                    after["place"],
                ),
                f"{before['median_seconds'] / after['median_seconds']:.2f}",
                *(f"{row['copy_ratio']:.2f}" for row in (before, after)),
                "" if apart else "within the spread",
            ]
        )
    print(aligned(rows))
    if unmatched := len(old.keys() ^ new.keys()):
        print(f"{unmatched} measurements are in only one of the runs.")


if __name__ == "__main__":
    main(sys.argv[1:])
