"""How many cases a word has, and so what it costs."""

from functools import lru_cache
from math import comb

from gcgpu._model.shape import Shape


@lru_cache(maxsize=256)
def most_cases(shape: Shape) -> int:
    """Count the cases of the costliest word: the shortest, or for the edit code one of n bits."""
    return cases_for(shape, 0 if shape.is_edit else shape.most_lost, exact=False)


def cases_for(shape: Shape, lost: int, exact: bool) -> int:
    """The cases that the kernels evaluate for a word that is `lost` bits short."""
    if shape.has_buffer:
        return shape.blocks - 1
    if shape.is_edit:
        z, w, span = shape.z, shape.w // shape.letter, shape.span
        total, most = lost // shape.letter + z * (w + 1), 2 * w + 1
        splits = _sums_up_to(total, z, most) - _sums_up_to(total - 1, z, most)
        return splits * comb(shape.guessed_blocks - (span - 1) * z, z)
    by_window = exact and shape.span == 2
    most = shape.w if by_window else lost if exact else shape.span * shape.ell
    lost = lost if exact else min(lost, shape.k)
    total = 0
    for groups in range(shape.z + 1):
        in_trailer = (shape.z - groups) * shape.w if by_window else 0
        too_few = _sums_up_to(lost - in_trailer - 1, groups, most)
        total += (_sums_up_to(lost, groups, most) - too_few) * _placements(shape, groups)
    return total


@lru_cache(maxsize=256)
def decoding_steps(shape: Shape) -> int:
    """A rough cost of one word, in units of handling one bit."""
    return shape.n if shape.is_single_window else 4 * shape.n + most_cases(shape)


def _placements(shape: Shape, groups: int) -> int:
    """Ways to place disjoint groups of blocks; the last of several may overhang the end."""
    places = shape.blocks + 1 - (1 if groups > 1 else shape.span)
    return comb(max(places - (groups - 1) * (shape.span - 1), 0), groups)


def _sums_up_to(total: int, parts: int, most: int) -> int:
    """How many tuples of `parts` numbers from 1 to `most` add up to `total` or less."""
    return sum(
        (1 - 2 * (over % 2)) * comb(parts, over) * comb(total - over * most, parts)
        for over in range(parts + 1)
        if total >= over * most
    )
