"""Version 2 of results files, which adds the edit code and its channels."""

import shutil
from pathlib import Path

import pandas
import pytest
from helpers import DATA

from gcgpu import EditChannel, EditCode, RandomEditChannel, read_results, simulate, sweep

CODE = EditCode(64, 6, c=3)
CHANNELS = [
    EditChannel(6, range(1, 7), mix=(2, 1, 0.5)),
    RandomEditChannel(0.001, 0.00002, 1 / 300),
]

pytestmark = pytest.mark.usefixtures("cli", "short_rows")


def test_the_version_2_results_open_whole():
    results = read_results(DATA / "results-v2.csv")
    assert [(r.code, r.channel, r.check) for r in results] == [
        (CODE, channel, check) for channel in CHANNELS for check in ("exact", "nearest")
    ]
    for r in results:
        assert r.stats == simulate(r.code, r.channel, 5000, 1, check=r.check)


def test_a_version_1_file_takes_edit_rows_and_keeps_its_own():
    shutil.copy(DATA / "results-v1.csv", "r.csv")
    old_lines, old = Path("r.csv").read_text().splitlines(), read_results("r.csv")
    new = sweep(CODE, CHANNELS, 2000, 1, output="r.csv")
    assert read_results("r.csv") == old + new
    assert Path("r.csv").read_text().splitlines()[1 : len(old_lines)] == old_lines[1:]


@pytest.mark.parametrize("is_old", [False, True])
def test_a_kill_at_any_byte_of_the_last_row_loses_only_that_row(is_old):
    if is_old:
        shutil.copy(DATA / "results-v1.csv", "r.csv")
    sweep(CODE, CHANNELS[1], 2000, 1, output="r.csv")
    text, expected = Path("r.csv").read_text(), read_results("r.csv")
    for end in range(text.rindex("\n", 0, -1), len(text)):
        Path("r.csv").write_text(text[:end])
        sweep(CODE, CHANNELS[1], 2000, 1, output="r.csv")
        assert read_results("r.csv") == expected


def test_pandas_may_save_the_file_again_with_decimal_commas():
    results = sweep(CODE, CHANNELS, 1000, 1, output="r.csv")
    pandas.read_csv("r.csv").to_csv("r.csv", sep=";", decimal=",", index=False)
    assert read_results("r.csv") == results


def test_an_edited_probability_is_noticed():
    sweep(CODE, CHANNELS[1], 1000, 1, output="r.csv")
    Path("r.csv").write_text(Path("r.csv").read_text().replace(",0.001,", ",0.002,"))
    with pytest.raises(ValueError, match="checksum"):
        read_results("r.csv")
