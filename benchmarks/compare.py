"""Compare two runs of `gcgpu bench --json`: python benchmarks/compare.py before.json after.json"""

import sys

from gcgpu._bench.measurement import Measurement, read_run
from gcgpu._diagnose.machine import machine_line
from gcgpu._report.text import aligned


def load(path: str) -> tuple[str, dict[tuple[object, ...], Measurement]]:
    try:
        machine, measurements = read_run(path)
    except (OSError, ValueError) as error:
        raise SystemExit(str(error)) from None
    rows = {(m.code, m.channel, m.check, m.words, m.operation, m.place): m for m in measurements}
    return machine_line(machine), rows


def main(paths: list[str]) -> None:
    if len(paths) != 2:
        raise SystemExit(__doc__)
    (old_machine, old), (new_machine, new) = map(load, paths)
    print(f"before: {old_machine}\nafter:  {new_machine}")
    rows = [["code", "words", "operation", "where", "speed-up", "/copy before", "/copy after", ""]]
    for key in (key for key in old if key in new):
        before, after = old[key], new[key]
        apart = max(after.seconds) < min(before.seconds) or max(before.seconds) < min(after.seconds)
        rows.append(
            [
                *(after.short_code, f"{after.words:,}", after.operation, after.place),
                f"{before.median / after.median:.2f}",
                *(f"{one.median / one.copy_median:.2f}" for one in (before, after)),
                "" if apart else "within the spread",
            ]
        )
    print(aligned(rows))
    if unmatched := len(old.keys() ^ new.keys()):
        print(f"{unmatched} measurements are in only one of the runs.")


if __name__ == "__main__":
    main(sys.argv[1:])
