"""The values of users' fields, as JSON that any reader takes."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_MOST_SHOWN_LETTERS = 40
_MOST_SPELLED_ITEMS = 256  # a larger array would swell every row of a file


def digest(*parts: object) -> str:
    """Give a short fingerprint of arrays, and of anything else by its repr."""
    hashed = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        hashed.update(ascii((part.dtype.str, part.shape) if is_array else part).encode())  # type: ignore[attr-defined]
        hashed.update(part.tobytes() if isinstance(part, np.ndarray) else b"\0")
    return hashed.hexdigest()[:12]


@dataclass(frozen=True, repr=False)
class Composite:
    """In a record, any value but a number or text. Its JSON makes it hashable."""

    text: str

    @classmethod
    def of(cls, data: Any) -> Composite:
        return cls(json.dumps(data, separators=(",", ":"), allow_nan=False))

    @property
    def value(self) -> Any:
        """Give None, a tuple or an array again. What a file cannot rebuild stays as it is."""
        return _value_of(json.loads(self.text))

    def __repr__(self) -> str:
        text = _spelled(json.loads(self.text))
        is_short = len(text) <= _MOST_SHOWN_LETTERS
        return (
            text if is_short else f"{text[: _MOST_SHOWN_LETTERS - 10]}...#{digest(self.text)[:6]}"
        )


def to_json(value: Any) -> Any:
    """Give the JSON data of a record's value, or of what a tuple or an array holds."""
    if isinstance(value, Composite):
        return json.loads(value.text)
    if isinstance(value, list):
        return list(map(to_json, value))
    is_plain = not isinstance(value, float) or math.isfinite(value)
    return value if is_plain else {"float": repr(value)}


def array_to_json(array: Any) -> Any:
    if array.size > _MOST_SPELLED_ITEMS or array.dtype.kind not in "biufU":
        return {"large array": digest(array), "shape": list(array.shape)}
    return {"array": to_json(array.tolist()), "dtype": array.dtype.str}


def from_json(data: Any) -> Any:
    """Give the value of a record."""
    if isinstance(data, dict) and data.keys() == {"float"}:
        return float(data["float"])
    return data if isinstance(data, str | int | float) else Composite.of(data)


def _value_of(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(map(_value_of, data))
    if isinstance(data, dict) and data.keys() == {"array", "dtype"}:
        return np.array(_value_of(data["array"]), data["dtype"])
    return None if data is None else from_json(data)


def _spelled(data: Any) -> str:
    if isinstance(data, list):
        return f"({', '.join(map(_spelled, data))})"
    if not isinstance(data, dict):
        return repr(data)
    if "float" in data or "array" in data:
        return str(data["float"]) if "float" in data else _spelled(data["array"])
    if isinstance(part := data.get("part"), dict):
        own = {name.rpartition(".")[2]: value for name, value in part.items()}
        kinds = [own.pop(name) for name in ("family", "channel", "class") if name in own]
        listed = ", ".join(f"{name}={_spelled(value)}" for name, value in own.items())
        return f"{kinds[-1] if kinds else ''}({listed})"
    return " ".join(f"{name} {value}" for name, value in data.items())
