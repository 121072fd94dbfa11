"""Counts from before a correction of a decoder stay readable, but are never taken for right."""

import warnings

import pytest
from helpers import DATA

import gcgpu
from gcgpu._campaign import revisions

# Version 0.3.0 wrote this. The same words now give 2,188 failures.
OLD = """\
version,family,k,w,z,delta,c,ell,generator,channel,channel_w,channel_windows,deletions,check,\
seed,start,words,failures,miscorrections,seconds,backend,checksum
1,multi-window,64,6,2,,5,6,cauchy,localized,6,2,6,paper,1,0,5000,2173,0,0.085297,cpu,x24bd36f7
"""
POINT = gcgpu.MultiWindowCode(64, 6, 2, 5), gcgpu.LocalizedChannel(6, 6, windows=2)


def failures(words, seed=1, **options):
    return gcgpu.sweep(*POINT, words, seed, check="paper", **options)[0].stats.failures


def stored(*paths):
    with warnings.catch_warnings(action="ignore"):
        rows = [result.to_dict() for result in gcgpu.read_results(*paths)]
    return [(row["words"], row["failures"], "outdated" in row) for row in rows]


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old.csv").write_text(OLD)
    return path


def test_outdated_rows_are_counted_again(old):
    with pytest.warns(UserWarning, match="before a correction"):
        assert gcgpu.read_results(old)[0].stats.failures == 2173
    assert failures(100, output=old) == failures(100)
    assert stored(old) == [(5000, 2173, True), (100, failures(100), False)]
    assert failures(5000, output=old) == 2188
    assert stored(old) == [(5000, 2188, False)]
    assert ",2173," in old.read_text()


def test_outdated_rows_stay_apart_and_outdated(old, cli):
    failures(1000, seed=2, output="new.csv")
    cli(f"combine {old} new.csv -o all.csv")
    assert stored("all.csv") == [(5000, 2173, True), (1000, failures(1000, 2), False)]
    with pytest.warns(UserWarning, match="before a correction"):
        axes = gcgpu.plot("all.csv", bounds=False)
    assert {2173 / 5000, failures(1000, 2) / 1000} <= {y for n in axes.lines for y in n.get_ydata()}


def test_a_later_correction_outdates_only_what_it_touches(tmp_path, monkeypatch):
    gcgpu.sweep(*POINT, 100, 1, check=["exact", "paper"], output=(path := tmp_path / "r.csv"))
    later = (*revisions._CORRECTIONS, lambda shape, check: check == "exact")
    monkeypatch.setattr(revisions, "_CORRECTIONS", later)
    assert [is_outdated for *_, is_outdated in stored(path)] == [True, False]


def test_results_of_version_5_open_whole():
    assert stored(DATA / "results-v5.csv") == [
        (5000, 2173, True),
        (1000, 399, False),
        (30, 0, False),
    ]
