from pathlib import Path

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
