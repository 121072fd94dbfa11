import itertools
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND
from matplotlib.figure import Figure

import gcgpu
from gcgpu import BurstChannel, LocalizedChannel, LocalizedCode, read_results, sweep
from gcgpu._report import curves as curve_sets


def curves_of(results, x):
    return curve_sets.curves_of(curve_sets.entries_of(results, None), x)


def worst(code):
    return LocalizedChannel(code.w, code.w)


def test_fractions_of_w_make_curves(cli):
    cli("simulate -k 128,256,512 -c 3,5 --deletions 0.5w,w --words 5000 -o r.csv")
    shared, curves = curves_of(read_results("r.csv"), "k")
    assert dict(shared) == {"family": "localized", "w": "log2 k", "check": "exact"}
    assert list(curves) == [(("c", c), ("deletions", d)) for c in (3, 5) for d in ("0.5w", "w")]
    assert all([mark.x for mark in marks] == [128, 256, 512] for marks in curves.values())
    figures = [
        ("a.png", "k", b"\x89PNG"),
        ("a.pdf", "c", b"%PDF"),
        ("a.svg", "deletions", b"<?xml"),
    ]
    for name, x, magic in figures:
        cli(rf"plot r.csv -o {name} -x {x} --title '$\nonsense$ 5%'")
        assert Path(name).read_bytes().startswith(magic)
    assert "upper limit" in Path("a.svg").read_text()


def test_a_point_where_w_happens_to_be_log2_k_stays_on_its_curve():
    fixed = [LocalizedCode(k, 8, 3) for k in (128, 256, 512)]
    shared, curves = curves_of(sweep(fixed, worst, 10, 1), "k")
    assert (dict(shared)["w"], len(curves)) == (8, 1)
    both = sweep([*fixed, LocalizedCode(128, c=3), LocalizedCode(512, c=3)], worst, 10, 1)
    assert [len(marks) for marks in curves_of(both, "k")[1].values()] == [3, 3]


def test_the_bound_does_not_stretch_the_axis():
    codes = [LocalizedCode(1024, w, c) for w in (10, 128) for c in (3, 8)]
    axes = Figure().subplots()
    assert gcgpu.plot(sweep(codes, worst, 100, 1), axes) is axes
    low, high = axes.get_ylim()
    assert 1e-20 < low < 0.01 < high < 10


def test_there_is_no_bound_outside_the_model(cli):
    def has_bound(channel):
        axes = gcgpu.plot(sweep(LocalizedCode(128, c=6), channel, 10, 1), Figure().subplots())
        return any("bound" in text.get_text() for text in axes.get_legend().texts)

    inside = [BurstChannel(7), LocalizedChannel(30, 1), gcgpu.UnrestrictedChannel(1)]
    outside = [BurstChannel(8), LocalizedChannel(8, 2), LocalizedChannel(3, 1, windows=2)]
    assert list(map(has_bound, inside + outside)) == [True] * 3 + [False] * 3
    assert "8.7e-06" in cli("simulate -k 128 -c 6 --words 10").out
    assert "8.7e-06" not in cli("simulate -k 128 -c 6 --channel-w 30 --words 10").out


def test_edit_channels_make_curves(cli):
    cli("simulate --code edit -k 64,128 --edits w --check exact,nearest --words 100 -o e.csv")
    shared, curves = curves_of(read_results("e.csv"), "k")
    assert {"family": "edit", "edits": "w"}.items() <= dict(shared).items()
    assert list(curves) == [(("check", "exact"),), (("check", "nearest"),)]
    cli("plot e.csv -x redundancy -o e.png")

    def draw(flags):
        Path("p.csv").unlink(missing_ok=True)
        cli(f"simulate --code edit -k 64 {flags} --words 100 -o p.csv")
        axes = gcgpu.plot("p.csv", Figure().subplots())
        return axes.get_xlabel().split()[3], list(axes.lines[0].get_xdata())

    assert draw("--p-edit 0.01,0.1 --mix 1:1:1,2:1:0") == ("edit,", [0.01, 0.1])
    assert draw("--p-flip 0.01,0.02 --p-deletion 0.01") == ("flip,", [0.01, 0.02])
    assert draw("--p-flip 0.01,0.02 --p-deletion 0,0.03") == ("deletion,", [0, 0.03])


@dataclass(frozen=True)
class Flips(gcgpu.CustomChannel):
    rate: float = 0
    n: int = 0
    method: str = "a"

    def damage(self, sent, rng):
        return sent


def made_up(codes, channels):
    stats = (gcgpu.Stats(10**6, 3**power) for power in itertools.cycle(range(12)))
    pairs = itertools.product(codes, channels)
    return [gcgpu.SweepResult(*pair, "exact", 1, next(stats)) for pair in pairs]


def lines_of(axes):
    return [list(line.get_xdata()) for line in axes.lines if len(set(line.get_xdata())) > 1]


@pytest.mark.parametrize("name", ["rate", "n"])
@pytest.mark.parametrize("is_named", [True, False])
def test_a_field_is_not_taken_for_a_figure_of_the_code(name, is_named):
    results = made_up([code := LocalizedCode(64)], [Flips(**{name: value}) for value in (1, 2, 4)])
    axes = gcgpu.plot(results, Figure().subplots(), x=name if is_named else None)
    assert (axes.get_xlabel(), lines_of(axes)) == (name, [[1, 2, 4]])
    assert axes.lines[0].get_marker() == "o"  # and not that of an estimate
    axes = gcgpu.plot(results, Figure().subplots(), x=f"code.{name}", where={name: 2})
    assert list(axes.lines[0].get_xdata()) == [getattr(code, name)]


def test_codes_of_one_length_make_a_curve():
    codes = [gcgpu.EditCode(n - 8 * c, w=8, c=c, ell=8) for n in (200, 256) for c in (5, 4, 3)]
    axes = gcgpu.plot(made_up(codes, [BurstChannel(20)]), Figure().subplots(), x="rate")
    assert lines_of(axes) == [[code.rate for code in own] for own in (codes[:3], codes[3:])]


def test_by_says_what_makes_a_curve():
    codes = [LocalizedCode(k, w, c) for c in (3, 4) for k, w in ((64, 3), (128, 9), (256, 5))]
    results = made_up(codes, [BurstChannel(20)])
    axes = gcgpu.plot(results, Figure().subplots(), by="c")
    assert lines_of(axes) == [[64, 128, 256]] * 2
    assert [text.get_text() for text in axes.get_legend().texts] == ["c = 3", "c = 4"]
    for by, complaint in (("check", "differ in c"), ("colour", "by='colour'")):
        with pytest.raises(ValueError, match=complaint):
            gcgpu.plot(results, Figure().subplots(), by=by)


@pytest.mark.parametrize("size", [(6.4, 4.8), (3.5, 2.6)])
@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("curves", [1, 6])
def test_nothing_is_hidden_or_cut_off(size, layout, curves):
    codes = [LocalizedCode(256, c=c) for c in range(3, 3 + curves)]
    channels = [gcgpu.RandomEditChannel(p, 0, 0) for p in np.logspace(-4, -2, 7)]
    results, figure = made_up(codes, channels), Figure(size, layout=layout)
    axes = gcgpu.plot(results, figure.subplots())
    figure.draw_without_rendering()
    legend = axes.get_legend().get_window_extent()
    points = [(result.channel.deletion, result.stats.error_rate) for result in results]
    assert not legend.count_contains(axes.transData.transform(points))
    ticks = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(ticks) >= 3
    assert not any(one.overlaps(other) for one, other in itertools.pairwise(ticks))
    texts = (text.get_window_extent() for text in (axes.title, axes.xaxis.label, axes.yaxis.label))
    for box in (legend, *texts):
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4
    assert axes.bbox.height > figure.bbox.height / 3
    assert tuple(figure.get_size_inches()) == size


def test_the_command_needs_no_backend_of_matplotlib(cli):
    cli("simulate -k 64 --words 10 -o r.csv")
    environment = os.environ | {"MPLBACKEND": "that-of-a-notebook"}
    subprocess.run([*COMMAND, "plot", "r.csv"], env=environment, check=True)
    assert Path("rates.png").exists()
