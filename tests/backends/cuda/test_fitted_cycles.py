"""The cost that the kernels are tuned by, against what an H100 took for those of version 0.4.0."""

import csv
from collections import Counter
from pathlib import Path

import counting


def test_fitted_cycles_are_within_three_tenths_of_the_card():
    fitted, measured = Counter(), {}
    with Path(counting.__file__).with_name("h100-kernels.csv").open() as file:
        for row in csv.DictReader(file):
            counts = counting.Count(*(float(row[name]) for name in counting.Count._fields))
            fitted[row["job"], row["code"]] += counts.cycles(int(row["k"]))
            measured[row["job"], row["code"]] = float(row["card_cycles"])
    assert len(measured) == 29
    assert {job for job, cycles in measured.items() if abs(fitted[job] / cycles - 1) > 0.3} == set()
