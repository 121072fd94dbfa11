"""Finding the case that gives a known message, among too many to go through."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from gcgpu._backends.reference.paper import Guess, is_subsequence
from gcgpu._model.shape import Shape


def guess_for(shape: Shape, x: str, y: str, least_windows: int) -> Guess | None:
    """Give a guess with the fewest windows, whose other blocks of x all stand in y.

    x and y are the parts of the two words that the code's cases cover.
    """
    ell, pad, count = shape.ell, shape.pad, shape.guessed_blocks
    blocks = [x[max(j * ell - pad, 0) : (j + 1) * ell - pad] for j in range(count)]
    # Before each block: for each place in y and number of windows, a guess that gets there.
    reached: dict[int, dict[tuple[int, int], Guess]] = defaultdict(dict)
    reached[0][0, 0] = ()
    for j in range(count):
        for (at, used), guess in reached.pop(j, {}).items():
            if y.startswith(blocks[j], at):
                reached[j + 1].setdefault((at + len(blocks[j]), used), guess)
            for length, windows in _runs(shape, shape.z - used):
                erased = "".join(blocks[j : j + length])
                for lost in _losses(shape, erased, y, at) if j + length <= count else ():
                    state = at + len(erased) - lost, used + windows
                    reached[j + length].setdefault(state, (*guess, (range(j, j + length), lost)))
    ends = ((len(y), used) for used in range(least_windows, shape.z + 1))
    return next((reached[count][end] for end in ends if end in reached[count]), None)


def _runs(shape: Shape, windows: int) -> Iterator[tuple[int, int]]:
    """Give each length of a run, with the windows that it takes. The paper's may overlap."""
    longest = shape.span * (min(windows, 1) if shape.is_edit else windows)
    return ((length, -(-length // shape.span)) for length in range(shape.span, longest + 1))


def _losses(shape: Shape, erased: str, y: str, at: int) -> Iterator[int]:
    if shape.is_edit:
        return (n for n in range(-shape.w, shape.w + 1, shape.letter) if n <= len(erased))
    amounts = range(min(len(erased), shape.most_lost) + 1)
    return (n for n in amounts if is_subsequence(y[at : at + len(erased) - n], erased))
