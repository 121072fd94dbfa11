import shutil
from pathlib import Path

import pytest
from helpers import DATA
from matplotlib.figure import Figure

import gcgpu
from gcgpu import EditChannel, LocalizedChannel, LocalizedCode, read_estimates


def test_the_command_saves_what_the_function_gives_and_resumes(cli):
    table = cli("estimate -k 128,256 -c 5 --deletions 0.5w --seed 3 -o e.csv").out
    expected = [
        gcgpu.estimate(code, LocalizedChannel(code.w, 4), 3)
        for code in (LocalizedCode(128, c=5), LocalizedCode(256, c=5))
    ]
    assert read_estimates("e.csv") == expected
    assert f"~{expected[0].failure_rate:.2e}" in table
    saved = Path("e.csv").read_text()
    cli("estimate -k 128,256 -c 5 --deletions 0.5w --seed 3 -o e.csv --precision 10%")
    assert Path("e.csv").read_text() == saved
    cli("estimate -k 128 -c 5 --deletions 0.5w --seed 3 -o e.csv --precision 0.02")
    finer, same = read_estimates("e.csv")
    assert (finer.samples > expected[0].samples, same) == (True, expected[1])
    assert "kept 2 of 3 rows" in cli("combine e.csv -o all.csv").err
    assert read_estimates("all.csv") == [finer, same]


def test_the_command_names_the_limit_that_it_met(cli):
    assert "raise --max-samples" in cli("estimate -k 128 --max-samples 100").err


def test_a_grid_is_refused_before_it_starts(cli):
    assert "leave the model" in cli("estimate -k 128 --channel-w 7,9 -o e.csv", 2).err
    assert not Path("e.csv").exists()


def test_version_1_is_read_whole():
    exact, paper, clean, edited, tiny = read_estimates(DATA / "estimates-v1.csv")
    assert (exact.code, paper.check, paper.seed) == (LocalizedCode(1024, c=6), "paper", 1)
    assert exact.interval[0] < 3.9e-13 < exact.interval[1]
    assert clean.interval == (0, 0)
    assert edited.channel == EditChannel(8, range(1, 9), mix=(2, 1, 0.5))
    assert (round(tiny.log10_failure_rate, -2), tiny.stopped_by) == (-500, "samples")


def test_estimates_are_never_taken_for_counts(cli):
    shutil.copy(DATA / "estimates-v1.csv", "e.csv")
    cli("simulate -k 128 --words 100 -o r.csv")
    assert "holds estimates" in cli("simulate -k 128 --words 100 -o e.csv", 2).err
    assert "holds counts" in cli("estimate -k 128 -o r.csv", 2).err
    assert "holds estimates" in cli("combine r.csv e.csv", 2).err
    with pytest.raises(ValueError, match="holds estimates"):
        gcgpu.read_results("e.csv")
    assert Path("e.csv").read_bytes() == (DATA / "estimates-v1.csv").read_bytes()


def test_an_edited_figure_is_noticed(tmp_path):
    text = (DATA / "estimates-v1.csv").read_text()
    (tmp_path / "e.csv").write_text(text.replace(",-12.", ",-13.", 1))
    with pytest.raises(ValueError, match="checksum"):
        read_estimates(tmp_path / "e.csv")


def test_plots_tell_estimates_from_counts(cli):
    cli("estimate -k 128 -c 3,4 -o e.csv")
    cli("simulate -k 128 -c 3,4 --words 1e4 -o r.csv")
    cli("plot r.csv e.csv -o both.png")
    axes = gcgpu.plot(gcgpu.read_results("r.csv") + read_estimates("e.csv"), Figure().subplots())
    markers = {line.get_label(): line.get_marker() for line in axes.lines}
    assert [marker for name, marker in markers.items() if "estimated" in name] == ["D"]
    assert "o" in markers.values()
    with pytest.warns(UserWarning, match="2 estimates have no figure yet, or are 0"):
        gcgpu.plot(DATA / "estimates-v1.csv", Figure().subplots())
