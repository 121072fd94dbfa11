"""The limits on a code's parameters, and their defaults."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gcgpu._core.arguments import ceil_div, choice, integer
from gcgpu._core.packing import MAX_WORD_BITS
from gcgpu._model.cases import most_cases
from gcgpu._model.shape import Family, Shape, field_degree

MAX_K = 2**20
MAX_W = 1024
MAX_C = 32
MAX_CASES = 10**10
_MOST_LARGE_SYMBOLS = 32  # in a block: one for each lane of a warp
GENERATORS = ("cauchy", "vandermonde")


def message_length(k: Any) -> int:
    return integer("k", k, 3, MAX_K)


def default_window(k: int) -> int:
    return (k - 1).bit_length()


def window(k: int, w: Any) -> int:
    if w is None:
        return default_window(k)
    return integer("w", w, 1, min(MAX_W, k - 1), "a message needs two blocks" if k <= MAX_W else "")


def default_block_length(k: int, w: int, c: int, letter: int = 1) -> int:
    return _least_block_length(k, c, max(w, default_window(k)), letter)


def _block_length(shape: Shape, ell: Any) -> int:
    k, w, c, letter = shape.k, shape.w, shape.c, shape.letter
    if ell is not None:
        ell = integer(
            "ell", ell, w, k - 1, f"blocks hold a window of {w} bits or more, and k={k} needs two"
        )
        better = _least_block_length(k, c, ell, letter)
        if ell % letter:
            raise ValueError(f"ell={ell} is not whole letters of {letter} bits; try ell={better}")
        if not _has_field(k, c, ell):
            own = replace(shape, ell=ell)
            if own.has_large_field and own.symbols <= _MOST_LARGE_SYMBOLS:
                if own.is_single_window:
                    return int(ell)
                raise ValueError(
                    f"ell={ell} needs the field GF(2^{own.f}), but the search through several "
                    f"windows works with tables, which end at GF(2^16); try ell={better}"
                )
            raise ValueError(
                f"ell={ell} gives the field GF(2^{field_degree(ell)}), too small for "
                f"{ceil_div(k, ell)} blocks and c={c} parities; try ell={better}"
            )
        return int(ell)
    default = default_block_length(k, w, c, letter)
    if default >= k:
        sizes = itertools.count(k, letter)
        enough = next(size for size in sizes if default_block_length(size, w, c, letter) < size)
        raise ValueError(f"k={k} is too short for two blocks of {default} bits; try k={enough}")
    return default


def _has_field(k: int, c: int, ell: int) -> bool:
    return 1 << field_degree(ell) >= ceil_div(k, ell) + c


def _least_block_length(k: int, c: int, least: int, letter: int) -> int:
    lengths = itertools.count(ceil_div(least, letter) * letter, letter)
    return next(ell for ell in lengths if _has_field(k, c, ell))


def _check_cases(shape: Shape, ell: int | None, with_windows: Callable[[int], str]) -> None:
    """Refuse a code with too many cases, and name fewer windows or a shorter message that fit."""

    def fits(**changes: Any) -> bool:
        return most_cases(replace(shape, **changes)) <= MAX_CASES

    if fits():
        return
    changes, k = [with_windows(next(z for z in range(shape.z, 0, -1) if fits(z=z)))], shape.k
    while k := k // 2 // shape.letter * shape.letter:
        length = ell or default_block_length(k, shape.w, shape.c, shape.letter)
        if length < k and fits(k=k, ell=length):
            changes.append(f"k={k}")
            break
    raise ValueError(
        f"this code needs {most_cases(shape):,} cases per word, and the limit is {MAX_CASES:,}; "
        f"{' or '.join(changes)} would fit"
    )


def checked_shape(
    family: Family,
    k: int,
    w: int,
    z: int,
    c: Any,
    ell: Any,
    generator: Any,
    letter: int = 1,
    with_windows: Callable[[int], str] = "z={}".format,
) -> Shape:
    """Check the remaining parameters. Here `w` is in bits, not letters.

    `with_windows` says how a user would ask for the same code with so many windows.
    """
    erased = z * Shape(family, k, w, z, 0, w, "", letter).span
    c = integer("c", c, erased + 1, MAX_C, f"{erased} parities are spent on erasures")
    generator = choice("generator", generator, GENERATORS)
    shape = Shape(family, k, w, z, c, w, generator, letter)
    shape = replace(shape, ell=_block_length(shape, ell))
    _check_cases(shape, ell, with_windows)
    if shape.n + shape.most_gained > MAX_WORD_BITS:
        raise ValueError(f"ell={ell} makes codewords of over 2^30 bits; leave ell out")
    return shape
