"""Draw docs/redundancy.png: extra bits against the window, beside the published burst codes."""

from math import comb, log2
from pathlib import Path

from gcgpu import LocalizedCode
from gcgpu._report.figures import new_figure, save_figure

K = 1024
LOG, LOG_LOG = log2(K), log2(log2(K))
FORMULAS = {
    "Schoeny et al., a burst of up to w": lambda w: (
        (w - 1) * LOG + (comb(w, 2) - 1) * LOG_LOG + comb(w, 2) + log2(log2(w))
    ),
    "Cheng et al., a burst of exactly w": lambda w: w * log2(K / w + 1),
    "Schoeny et al., a burst of exactly w": lambda w: LOG + (w - 1) * (LOG_LOG + 1),
    "Levenshtein's lower bound, a burst of exactly w": lambda w: LOG + w - 1,
}

if __name__ == "__main__":
    figure, windows = new_figure(7.5, 5.4), range(2, 33)
    axes = figure.subplots()
    for name, formula in FORMULAS.items():
        axes.plot(windows, list(map(formula, windows)), "--", label=name)
        print(f"{name}: {formula(10):.0f} bits at w = 10")
    for c in (5, 3):
        bits = [LocalizedCode(K, w, c, ell=max(w, 10)).redundancy for w in windows]
        axes.plot(
            windows, bits, "o-", markersize=3, label=f"Guess & Check, c = {c}, up to w in a window"
        )
    axes.set(xlabel="window length, w", ylabel="extra bits", yscale="log", title=f"k = {K}")
    axes.set_yticks(ticks := [10, 20, 50, 100, 200, 500, 1000, 2000], map(str, ticks))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")
    save_figure(figure, Path(__file__).parents[1] / "docs" / "redundancy.png")
