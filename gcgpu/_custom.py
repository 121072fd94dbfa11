"""What users' own codes and channels have in common: their records, and checks of their methods."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gcgpu._core.batches import as_words
from gcgpu._core.records import Record
from gcgpu._core.words import Words, trusted


def fields_of(part: object, prefix: str) -> Record:
    """The name of its class, and its fields."""
    name, is_dataclass = type(part).__name__, "__dataclass_fields__" in vars(type(part))
    fields = (
        [field.name for field in dataclasses.fields(part)] if dataclasses.is_dataclass(part) else []
    )
    is_frozen = not fields or part.__dataclass_params__.frozen  # type: ignore[attr-defined]
    if not is_frozen or (not is_dataclass and "__init__" in vars(type(part))):
        raise TypeError(
            f"{name} needs @dataclass(frozen=True), as its fields are its record in files"
        )
    entries = {prefix + field: _plain(name, field, getattr(part, field)) for field in fields}
    return {f"{prefix}class": name} | entries


def _plain(name: str, field: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float) or (isinstance(value, float) and math.isnan(value)):
        raise TypeError(f"{name}.{field}={value!r:.40} must be a number, text or a boolean")
    return value


class Recorded:
    """A user's code or channel as a file knows it. It equals the real one, but cannot be run."""

    _prefix: str

    def __init__(self, record: Mapping[str, Any], own_names: tuple[str, ...]) -> None:
        own = {
            name: v
            for name, v in record.items()
            if name in own_names or name.startswith(self._prefix)
        }
        if not isinstance(own.get(f"{self._prefix}class"), str):
            raise ValueError(f"the custom {self._prefix[:-1]} lacks the name of its class")
        vars(self)["_own_record"] = own

    def _record(self) -> Record:
        return dict(vars(self)["_own_record"])

    def _fields(self) -> Record:
        names = [name for name in self._record() if name.startswith(self._prefix)]
        fields = {name.removeprefix(self._prefix): self._record()[name] for name in names}
        return {
            name: value for name, value in fields.items() if name.isidentifier() and name != "class"
        }

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields():
            raise AttributeError(name)
        return self._fields()[name]

    def __hash__(self) -> int:
        return hash(tuple(self._fields().values()))  # as that of a dataclass

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._fields().items())
        return f"{ascii(self._record()[self._prefix + 'class'])[1:-1]}({listed})"

    def _refuse(self) -> Any:
        raise ValueError(
            f"{self!r} was read from a file, which holds its parameters but not its methods; pass "
            "an instance of your own class"
        )


def call(part: object, method: str, words: Words, *more: Any) -> Words:
    """Gives the method a copy of the words, and checks that it returns as many."""
    name = f"{type(part).__name__}.{method}"
    returned = getattr(part, method)(trusted(words.data.copy(), words.lengths.copy()), *more)
    try:
        result = as_words(returned).to_host()
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} returned something other than words: {error}") from None
    if len(result) != len(words):
        raise ValueError(f"{name} returned {len(result):,} words for {len(words):,}")
    return result


def into(out: Words | None, words: Words) -> Words:
    if out is None:
        return words
    width = min(words.data.shape[1], out.data.shape[1])
    if words.lengths.max(initial=0) > 8 * width:
        raise ValueError(f"out has rows of {width} bytes, which is too few for these words")
    out.data[:, :width], out.data[:, width:], out.lengths[:] = (
        words.data[:, :width],
        0,
        words.lengths,
    )
    return out


def refuse_overrides(part: object, base: type, methods: tuple[str, ...], instead: str) -> None:
    """Jobs go past these methods, straight to the kernels."""
    for method in methods:
        if getattr(type(part), method) is not getattr(base, method):
            raise TypeError(
                f"{type(part).__name__} overrides {method}, which this would never call; {instead}"
            )
