"""Making and saving figures, without a display."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from gcgpu._core.arguments import PathLike
from gcgpu._formats.output import check_writable, open_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")


def check_figure_path(path: PathLike) -> str:
    """Check that a figure can be saved at this path, and return its format."""
    check_writable(path)
    extension = os.path.splitext(path)[1].lower().lstrip(".")
    if extension not in FORMATS:
        raise ValueError(f"{os.fspath(path)} must end in .png, .svg or .pdf")
    return extension


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def add_legend(
    holder: Any, handles: list[Any], labels: list[str] | None = None, **placing: Any
) -> Any:
    """Add a legend whose labels stay text, even with a dollar sign or a leading underscore."""
    style = {"fontsize": "small", "handlelength": 3} | placing
    legend = holder.legend(handles, ["?"] * len(handles), **style)
    for at, text in enumerate(legend.get_texts()):
        text.set(text=labels[at] if labels else handles[at].get_label(), parse_math=False)
    return legend


def save_figure(figure: Figure, path: PathLike) -> None:
    extension = check_figure_path(path)
    with open_output(path) as stream:
        figure.savefig(stream, format=extension, dpi=130)
