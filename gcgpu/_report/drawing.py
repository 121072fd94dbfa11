"""How curves look: their lines, their marks and their axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gcgpu._core.arguments import ceil_div
from gcgpu._report.legend import is_narrow
from gcgpu._report.marks import Mark

_AXIS_LABELS = {
    "k": "message bits, k",
    "n": "codeword bits, n",
    "c": "parity blocks, c",
    "w": "window length, w",
    "z": "windows, z",
    "ell": "block bits, ell",
    "rate": "code rate",
    "redundancy": "extra bits, n - k",
    "deletions": "deletions (the mean, for a range)",
    "edits": "edits (the mean, for a range)",
    "p_deletion": "probability of a deletion, per letter",
    "p_insertion": "probability of an insertion, per letter",
    "p_flip": "probability of a flip, per letter",
    "p_edit": "probability of an edit, per letter",
}
_LINES = {"exact": "-", "paper": "--", "nearest": "-."}
_COLOURS = 10
_MARKERS = "os^PX<>*hp"  # diamonds are for estimates, and a downward triangle is for a limit
_SIDE_STEP_POINTS = 5
_LEAST_APART = 1.35  # curves whose rates are nearer than this factor would hide each other


class Look(NamedTuple):
    """How a curve looks. No two numbers, up to a hundred, have the same colour and marker."""

    number: int
    check: str = "exact"
    is_estimate: bool = False
    side_steps: int = 0  # out from under other curves

    @property
    def colour(self) -> str:
        return f"C{self.number % _COLOURS}"

    @property
    def style(self) -> dict[str, Any]:
        round_, own = divmod(self.number, _COLOURS)
        marker: Any = _MARKERS[(own + round_) % len(_MARKERS)]
        if self.is_estimate:
            marker = "Dd"[round_] if round_ < 2 else (4, 1, 15 * round_)
        face = self.colour if self.check == "exact" else "white"
        return {"color": self.colour, "markerfacecolor": face, "markersize": 5, "marker": marker}


def labelled(names: list[str], labels: Sequence[str] | None) -> list[str]:
    """Give the user's labels in place of the curves' own names, if there are any."""
    given = names if labels is None else [labels] if isinstance(labels, str) else list(labels)
    if len(given) != len(names):
        raise ValueError(
            f"there are {len(given)} labels for {len(names)} curves: {'; '.join(names)}"
        )
    return list(map(str, given))


def hides(one: list[Mark], other: list[Mark]) -> bool:
    """Whether most of the marks of one curve lie on those of the other."""
    heights = {mark.x: mark.rate or mark.interval[1] for mark in other}
    ratios = [(m.rate or m.interval[1]) / heights[m.x] for m in one if m.x in heights]
    return 2 * sum(abs(math.log(ratio)) < math.log(_LEAST_APART) for ratio in ratios) > len(one)


def draw_curve(axes: Any, marks: list[Mark], look: Look, label: str) -> Any:
    """Rates with 95% intervals; where there was no error, a triangle at the upper limit."""
    from matplotlib.transforms import offset_copy

    xs, style, colour = [mark.x for mark in marks], look.style, look.colour
    rates = [mark.rate or math.nan for mark in marks]
    (line,) = lines = axes.plot(xs, rates, linestyle=_LINES[look.check], label=label, **style)
    for mark in marks:
        if mark.rate and mark.interval[0] < mark.interval[1]:
            lines += axes.plot(
                [mark.x] * 2, mark.interval, color=colour, marker="_", linewidth=1, zorder=1
            )
        elif not mark.rate:
            lines += axes.plot(mark.x, mark.interval[1], **style | {"markersize": 8, "marker": "v"})
        if mark.failure_rate is not None:
            # A rate of 0 lies below any logarithmic axis, so its line runs out of the picture.
            ends = [mark.failure_rate or 1e-300, mark.rate]
            lines += axes.plot(
                [mark.x] * 2, ends, color=colour, linewidth=5, alpha=0.25, scaley=False
            )
            lines += axes.plot(mark.x, ends[0], "x", color=colour, scaley=False)
    if look.side_steps:
        points = (
            _SIDE_STEP_POINTS * ceil_div(look.side_steps, 2) * (1 if look.side_steps % 2 else -1)
        )
        for own in lines:
            own.set_transform(offset_copy(axes.transData, axes.figure, points, 0, "points"))
    return line


def add_limit_to_legend(axes: Any) -> Any:
    return axes.plot([], [], "v", color="0.3", markersize=8, label="no errors: upper limit")[0]


def add_miscorrections_to_legend(axes: Any) -> Any:
    label = "failures alone; the bar above is miscorrections"
    return axes.plot([], [], "x", color="0.3", label=label)[0]


def style_axes(axes: Any, x: str, values: list[float], y_label: str) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    axes.set_yscale("log")
    is_chance = x.startswith("p_") or (x not in _AXIS_LABELS and values[-1] <= 1)
    is_wide = values[0] > 0 and values[-1] >= (4 if x in _AXIS_LABELS else 10) * values[0]
    size = {"size": "small"} if is_narrow(axes) else {}
    axes.tick_params(which="both", **{f"label{name}": value for name, value in size.items()})
    most = 5 if size else 9
    if is_wide and x not in ("c", "z", "delta", "rate", "deletions", "edits"):
        axes.set_xscale("log", base=(base := 10 if is_chance else 2))
        is_short = is_chance and values[-1] < 10 ** (most / 4) * values[0]
        locator: Any = LogLocator(base, (1, 2, 5) if is_short else (1,), numticks=most + 2)
    else:
        locator = MaxNLocator(most, integer=all(value % 1 == 0 for value in values), min_n_ticks=1)
    axes.xaxis.set(major_locator=locator, minor_locator=NullLocator(), major_formatter="{x:.10g}")
    axes.set_xlabel(_AXIS_LABELS.get(x, x.rpartition(".")[2]), parse_math=False, **size)
    axes.set_ylabel(y_label.replace(", ", ",\n") if size else y_label, **size)
    axes.grid(alpha=0.3)
