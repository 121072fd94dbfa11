"""Placing a plot's legend and title so that they hide nothing, however small the figure is."""

from __future__ import annotations

import textwrap
from typing import Any

from gcgpu._report.figures import add_legend
from gcgpu._terminal.text import joined

LETTER_WIDTH = 0.6  # of the font's size, on the generous side
_NARROW_POINTS = 280  # axes in one column of a journal are narrower
_HANDLE_LETTERS = 8
_MOST_COVERED, _MOST_TAKEN = 0.25, 0.4  # of the axes, by a legend inside and by one below
_MOST_COLUMNS = 3
_LEAST_HEIGHT = 0.3  # of what the axes had, if they must make room


def width_in_letters(axes: Any, size: Any) -> float:
    return float(_width(axes) / (LETTER_WIDTH * _points(size)))


def is_narrow(axes: Any) -> bool:
    return _width(axes) < _NARROW_POINTS


def set_title(axes: Any, title: str | None, shared: list[str]) -> None:
    """Matplotlib's own wrapping would read a user's dollar signs as mathematics."""
    from matplotlib import rcParams

    size = "x-small" if is_narrow(axes) else rcParams["axes.titlesize"]
    letters = max(int(1.1 * width_in_letters(axes, size)), 10)
    lines = (joined(shared, letters) if title is None else title).split("\n")
    text = "\n".join(textwrap.fill(line, letters) for line in lines)
    axes.set_title(text, fontsize=size, parse_math=False)


def place_legend(axes: Any, handles: list[Any], may_grow: bool) -> None:
    """Put it inside the axes if it is small and a corner is free, and otherwise below them."""
    figure = axes.get_figure().figure  # the whole one, of which this may be a part
    sizes = ["x-small", "xx-small"] if is_narrow(axes) else ["small", "x-small"]
    legend = _legend(axes, handles, sizes[0], is_below=False)
    legend.set_in_layout(False)
    _keep_inside(axes, figure)
    if not _is_in_the_way(axes, legend.get_window_extent()):
        return
    for size in sizes:
        height = _legend(axes, handles, size, is_below=True).get_window_extent().height
        if may_grow or height < _MOST_TAKEN * axes.bbox.height:
            break
    if may_grow:
        figure.set_figheight(figure.get_figheight() + height / figure.dpi)
    elif figure.get_layout_engine() is None:
        _shrink(axes, bottom=height)
        _keep_inside(axes, figure)


def _legend(axes: Any, handles: list[Any], size: str, is_below: bool) -> Any:
    letters = int(1.2 * width_in_letters(axes, size))
    width = max(letters - _HANDLE_LETTERS, 10)
    labels = [textwrap.fill(handle.get_label(), width) for handle in handles]
    style: dict[str, Any] = {"fontsize": size}
    if is_narrow(axes):
        style |= {"labelspacing": 0.2, "markerscale": 0.7}
    if is_below:
        longest = max(len(line) for label in labels for line in label.split("\n"))
        gap = (axes.bbox.y0 - axes.xaxis.get_tightbbox().y0) * 72 / axes.get_figure().dpi
        style |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        style["borderaxespad"] = gap / _points(size) + 0.3
        style["ncols"] = max(min(letters // (longest + _HANDLE_LETTERS), _MOST_COLUMNS), 1)
    return add_legend(axes, handles, labels, **style)


def _keep_inside(axes: Any, figure: Any) -> None:
    """Lay the figure out. If it has no engine for that, pull in whatever would be cut off."""
    figure.draw_without_rendering()
    if figure.get_layout_engine() is None:
        whole, edge = axes.get_tightbbox(for_layout_only=True), figure.bbox.padded(-2)
        beyond = edge.x0 - whole.x0, edge.y0 - whole.y0, whole.y1 - edge.y1
        if max(beyond) > 2:
            _shrink(axes, *(max(pixels, 0) for pixels in beyond))


def _shrink(axes: Any, left: float = 0, bottom: float = 0, top: float = 0) -> None:
    x, y, width, height = axes.get_position().bounds
    left, bottom = left / axes.bbox.width * width, bottom / axes.bbox.height * height
    kept = max(height - bottom - top / axes.bbox.height * height, _LEAST_HEIGHT * height)
    axes.set_position((x + left, y + min(bottom, height - kept), width - left, kept))
    axes.set_in_layout(True)  # so that a later tight_layout still moves it


def _is_in_the_way(axes: Any, box: Any) -> bool:
    frame, margin = axes.bbox, box.padded(4)
    is_large = box.width * box.height > _MOST_COVERED * frame.width * frame.height
    paths = (line.get_transform().transform_path(line.get_path()) for line in axes.lines)
    return (
        is_large
        or not (frame.contains(*box.p0) and frame.contains(*box.p1))
        or any(
            margin.count_contains(path.vertices) or path.intersects_bbox(margin, filled=False)
            for path in paths
            if len(path.vertices)
        )
    )


def _width(axes: Any) -> float:
    return float(axes.bbox.width * 72 / axes.get_figure().dpi)


def _points(size: Any) -> float:
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=size).get_size_in_points()
