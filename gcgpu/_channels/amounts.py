"""How many bits a channel strikes: a number, or a range to draw from."""

from collections.abc import Mapping
from typing import Any

from gcgpu._core.arguments import integer

MAX_SIZE = 1024  # of a window or burst, and of their number


def checked_amount(name: str, value: Any, most: int, why: str = "") -> int | range:
    """Check an amount, and give it one spelling, so that equal channels compare equal."""
    if not isinstance(value, range):
        if isinstance(value, list | tuple | set) or getattr(value, "ndim", 0) > 0:
            raise TypeError(
                f"{name}={value!r:.40} must be one number, or a range such as range(1, {most + 1})"
            )
        return integer(name, value, 0, most, why)
    if not value:
        raise ValueError(f"{name}={value!r} is empty; try range(1, {most + 1})")
    low, high = sorted((value[0], value[-1]))
    if low < 0 or high > most:
        raise ValueError(f"{name}={value!r} must lie in 0 to {most}; try range(1, {most + 1})")
    return low if low == high else range(low, high + 1, abs(value.step))


def as_range(amount: int | range) -> range:
    return amount if isinstance(amount, range) else range(amount, amount + 1)


def as_text(amounts: range) -> str:
    """Spell a range with dots, since spreadsheets would read 1-10 as a date."""
    if len(amounts) == 1:
        return str(amounts[0])
    bounds = f"{amounts[0]}..{amounts[-1]}"
    return f"{bounds} by {amounts.step}" if amounts.step > 1 else bounds


def amount_in(record: Mapping[str, Any], name: str = "deletions") -> Any:
    amount = required(record, name)
    if not isinstance(amount, str):
        return amount
    bounds, _, step = amount.partition(" by ")
    low, _, high = bounds.partition("..")
    if not all(part.isdecimal() for part in (low, high or "0", step or "0")):
        raise ValueError(f"{name}={amount!r} is not a number or a range such as 1..10")
    return range(int(low), int(high or low) + 1, integer("step", int(step or 1), 1))


def required(record: Mapping[str, Any], name: str) -> Any:
    if record.get(name) is None:
        is_window = name == "channel_w"
        raise ValueError(
            "the window is not given; add -w, as in -w 10"
            if is_window
            else f"the channel lacks {name}"
        )
    return record[name]
