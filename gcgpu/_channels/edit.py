from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gcgpu._channels.amounts import MAX_SIZE, amount_in, as_range, as_text, checked_amount, required
from gcgpu._channels.base import Channel, repr_without_bits
from gcgpu._core.arguments import ceil_div, integer, non_negative
from gcgpu._core.public import public
from gcgpu._core.records import LETTER_BITS, alphabet_record, checked_alphabet
from gcgpu._model.damage import Damage, Kind


@public
@dataclass(frozen=True, repr=False)
class EditChannel(Channel):
    """Places windows and chooses letters in them as `LocalizedChannel` does, and edits those.

    A chosen letter is deleted, gets a uniform letter inserted before it, or is flipped to a uniform
    other one.

    Args:
        w: Letters in a window, up to 1024.
        edits: A number, or a range that each window draws from uniformly.
        windows: How many windows.
        mix: The odds of a deletion, an insertion and a flip.
        alphabet: "bits", "dna" or "bytes": a letter is 1, 2 or 8 bits.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> channel = gcgpu.EditChannel(w=4, edits=3, mix=(0, 1, 0))
        >>> channel.transmit("1" * 20, seed=1).lengths.tolist()
        [23]
    """

    w: int
    edits: int | range
    windows: int = 1
    mix: tuple[float, float, float] = (1, 1, 1)
    alphabet: str = field(default="bits", kw_only=True)

    __repr__ = repr_without_bits
    _kind = "edit"
    _options = ("edits", "mix")

    def __post_init__(self) -> None:
        w = integer("w", self.w, 1, MAX_SIZE)
        self._set(
            w=w,
            windows=integer("windows", self.windows, 1, MAX_SIZE),
            edits=checked_amount("edits", self.edits, w, f"the window has w={w} letters"),
            alphabet=checked_alphabet(self.alphabet),
            mix=_checked_mix(self.mix),
        )

    @cached_property
    def _damage(self) -> Damage:
        return (
            Damage.of(Kind.EDITS, self._amounts, self.w, self.windows)
            .mixed(*self.mix)
            .in_letters(LETTER_BITS[self.alphabet])
        )

    @property
    def _amounts(self) -> range:
        return as_range(self.edits)

    def _windows_needed(self, w: int) -> int:
        letter = self._damage.letter
        return self.windows * min(
            ceil_div(self.w * letter, w), self._amounts[-1] * ceil_div(letter, w)
        )

    def _record(self) -> dict[str, Any]:
        return {
            "channel": self._kind,
            "channel_w": self.w,
            "channel_windows": self.windows,
            "edits": as_text(self._amounts),
            # The mix is written with letters, since spreadsheets would read 1:1:1 as a time.
            "mix": " ".join(f"{kind}{odds!r}" for kind, odds in zip("dif", self.mix, strict=True)),
            **alphabet_record("channel.", self.alphabet),
        }

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Channel:
        w, windows = required(record, "channel_w"), record.get("channel_windows", 1)
        mix, alphabet = mix_from(record.get("mix")), record.get("channel.alphabet", "bits")
        return cls(w, amount_in(record, "edits"), windows, mix, alphabet=alphabet)


def mix_from(text: Any) -> Any:
    """Read a mix of edits, as the command line or a file spells it."""
    try:
        odds = [float(part.lstrip("dif")) for part in (text or "1:1:1").replace(":", " ").split()]
    except (AttributeError, ValueError):
        raise ValueError(f"mix={text!r} is not three odds, such as 1:1:1") from None
    return _checked_mix(odds)


def _checked_mix(mix: Any) -> tuple[float, ...]:
    if not isinstance(mix, Iterable) or isinstance(mix, str):
        raise TypeError(f"mix={mix!r} is not three odds, such as (1, 1, 1)")
    odds = [non_negative("mix", value) for value in mix]
    if len(odds) != 3 or not any(odds):
        raise ValueError(f"mix={mix!r} must be three odds, not all 0: deletion, insertion and flip")
    return tuple(int(value) if value.is_integer() and value < 1e15 else value for value in odds)
