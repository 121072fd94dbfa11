"""The record of a user's code or channel: the name of its class, and what it was made with."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from gcgpu._core.records import Record, record_of
from gcgpu._core.values import Composite, array_to_json, to_json
from gcgpu._custom.walk import print_of_value

_ARGUMENTS = "_gcgpu_arguments"


class Remembering:
    """Keeps those arguments of its constructor that are no fields, as an InitVar is none."""

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        kind: Any = cls
        if kind.__init__ is object.__init__ and (arguments or options):
            raise TypeError(f"{cls.__name__} takes no arguments; make it a frozen dataclass")
        part = super().__new__(cls)
        if _other_parameters(kind):
            vars(part)[_ARGUMENTS] = arguments, options
        return part


def fields_of(part: object, prefix: str) -> Record:
    name, is_dataclass = type(part).__name__, "__dataclass_fields__" in vars(type(part))
    fields = _field_names(type(part))
    is_frozen = not fields or part.__dataclass_params__.frozen  # type: ignore[attr-defined]
    if not is_frozen or (not is_dataclass and "__init__" in vars(type(part))):
        raise TypeError(
            f"{name} needs @dataclass(frozen=True), as its fields are its record in files"
        )
    record = {f"{prefix}class": name}
    for field in fields:
        try:
            record[prefix + field] = _recorded(value := getattr(part, field))
        except _UnrecordableError:
            raise TypeError(
                f"{name}.{field}={value!r:.40} must be a number other than NaN, text, a boolean, "
                "None, an array, a code, a channel, or a tuple of these"
            ) from None
    return record | {prefix + name: value for name, value in _other_arguments(part).items()}


class _UnrecordableError(Exception):
    pass


def _recorded(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | int) or (isinstance(value, float) and not math.isnan(value)):
        return value
    if value is None:
        return Composite.of(None)
    if isinstance(value, tuple | list):
        return Composite.of([to_json(_recorded(item)) for item in value])
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return Composite.of(array_to_json(value))
    if hasattr(value, "_record") and not isinstance(value, type):
        return Composite.of({"part": {name: to_json(v) for name, v in record_of(value).items()}})
    raise _UnrecordableError


def _field_names(kind: type) -> list[str]:
    return [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


@lru_cache(maxsize=256)
def _other_parameters(kind: Any) -> list[str]:
    if kind.__init__ is object.__init__ or issubclass(kind, Recorded):
        return []
    names = list(inspect.signature(kind.__init__).parameters)[1:]
    return [name for name in names if name not in _field_names(kind)]


def _other_arguments(part: Any) -> Record:
    if _ARGUMENTS not in vars(part):
        return {}
    arguments, options = vars(part)[_ARGUMENTS]
    given = inspect.signature(part.__init__).bind(*arguments, **options)
    given.apply_defaults()
    record = {}
    for name in _other_parameters(part.__class__):
        try:
            record[name] = _recorded(given.arguments[name])
        except _UnrecordableError:
            record[name] = Composite.of({"object": print_of_value(given.arguments[name])})
    return record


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
        # As attributes of its own, which come before those of its class.
        vars(self).update({name: v for name, v in self._values().items() if name[0] != "_"})

    def _record(self) -> Record:
        return dict(vars(self)["_own_record"])

    def _fields(self) -> Record:
        names = [name for name in self._record() if name.startswith(self._prefix)]
        fields = {name.removeprefix(self._prefix): self._record()[name] for name in names}
        return {
            name: value for name, value in fields.items() if name.isidentifier() and name != "class"
        }

    def _values(self) -> Record:
        return {n: v.value if isinstance(v, Composite) else v for n, v in self._fields().items()}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields():
            raise AttributeError(name)
        return self._values()[name]

    def __hash__(self) -> int:
        try:
            return hash(tuple(self._values().values()))  # as that of a dataclass
        except TypeError:
            return hash(tuple(self._fields().values()))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._fields().items())
        return f"{ascii(self._record()[self._prefix + 'class'])[1:-1]}({listed})"

    def _refuse(self) -> Any:
        raise ValueError(
            f"{self!r} was read from a file, which holds its parameters but not its methods; pass "
            "an instance of your own class"
        )
