"""Checks of scalar arguments. Errors name the argument, its value and a value that would work."""

import math
import numbers
import operator
import os
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

Check = Literal["exact", "paper", "nearest"]
CHECKS = ("exact", "paper", "nearest")
PathLike: TypeAlias = str | os.PathLike[str]

MAX_WORD_INDEX = 2**62
MAX_GRID_POINTS = 10**6


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def constructor_call(instance: object, names: Iterable[str]) -> str:
    """The call that makes a code or a channel, less its alphabet if that is the default."""
    values = {name: getattr(instance, name) for name in names}
    listed = ", ".join(f"{name}={value!r}" for name, value in values.items() if value != "bits")
    return f"{type(instance).__name__}({listed})"


def integer(name: str, value: Any, least: int, most: int | None = None, why: str = "") -> int:
    """Return `value` as an int. Whole floats pass, since counts are often written as 1e6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    is_array = getattr(value, "ndim", 0) > 0
    if isinstance(value, bool) or not hasattr(value, "__index__") or is_array:
        raise TypeError(f"{name}={value!r} is not an integer; try {name}={max(least, 1)}")
    number = operator.index(value)
    reason = f" ({why})" if why else ""
    if number < least:
        raise ValueError(f"{name}={number} is too small{reason}; the least is {name}={least}")
    if most is not None and number > most:
        raise ValueError(f"{name}={number} is too large{reason}; the most is {name}={most}")
    return number


def positive(name: str, value: Any) -> float:
    if value is not False and value == 0:
        raise ValueError(f"{name}={value!r} must be above 0")
    non_negative(name, value)
    return float(value)


def non_negative(name: str, value: Any, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name}={value!r} is not a number")
    if not 0 <= float(value) <= most or math.isinf(value):
        limit = "finite" if math.isinf(most) else f"at most {most:g}"
        raise ValueError(f"{name}={value!r} must be 0 or more, and {limit}")
    return abs(float(value))


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        kind = ValueError if isinstance(value, str) else TypeError
        raise kind(f"{name}={value!r} is not one of {', '.join(map(repr, options))}")
    return value


def seed_of(seed: Any) -> int:
    return integer("seed", seed, 0, 2**64 - 1)


def word_index(name: str, value: Any) -> int:
    return integer(name, value, 0, MAX_WORD_INDEX)


def check_grid_size(points: int) -> None:
    if points > MAX_GRID_POINTS:
        raise ValueError(
            f"these lists make a grid of {points:,} points, and the limit is {MAX_GRID_POINTS:,}; "
            "shorten them"
        )


def printable(text: object, kept: str = "") -> str:
    """Escape the characters of a user's text that a terminal would obey, except those in `kept`."""
    return "".join(c if c.isprintable() or c in kept else repr(c)[1:-1] for c in str(text))
