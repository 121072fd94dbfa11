"""Walking through a value and all that it uses, for the fingerprints that files hold.

What `Walk` yields is part of the formats, and never changes.
"""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from gcgpu._core.records import record_of
from gcgpu._core.values import digest

_CONSTANTS = str, bytes, int, float, complex, type(None), np.generic, np.ndarray, range


def print_of_source_in_version_4(part: Any) -> str:
    """That version followed names within the class's own module, but not lists and dictionaries."""
    inner = map(print_of_source_in_version_4, custom_parts_in(part))
    return digest(*Walk(type(part).__module__).through(type(part)), *inner)


def custom_parts_in(part: Any) -> list[Any]:
    fields = dataclasses.fields(part) if dataclasses.is_dataclass(part) else ()
    values = [getattr(part, field.name) for field in fields]
    values += [item for value in values if isinstance(value, tuple | list) for item in value]
    return [value for value in values if hasattr(value, "_record") and not _is_ours(type(value))]


def print_of_value(value: Any) -> str:
    """Here lists, dictionaries and the attributes of objects count too."""
    return digest(*Walk(getattr(value, "__module__", ""), is_deep=True).through(value))


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("gcgpu", "builtins", "abc", "typing")


class Walk:
    def __init__(self, module: str, is_deep: bool = False) -> None:
        self._modules, self._is_deep = {module}, is_deep
        self._seen: dict[int, Any] = {}

    def through(self, value: Any) -> Iterator[object]:
        if isinstance(value, _CONSTANTS):
            is_opaque = isinstance(value, np.ndarray) and value.dtype.hasobject
            yield value.shape if is_opaque else value  # type: ignore[union-attr]
        elif id(value) not in self._seen:
            self._seen[id(value)] = value  # kept, or another could get its id
            for inner in self._inside(value):
                yield from self.through(inner)

    def _inside(self, value: Any) -> Iterator[Any]:
        if isinstance(value, tuple) or (self._is_deep and isinstance(value, list)):
            yield from value
        elif isinstance(value, frozenset) or (self._is_deep and isinstance(value, set)):
            yield from sorted(map(repr, value))
        elif isinstance(value, dict):
            yield from value.items() if self._is_deep else ()
        elif isinstance(value, type):
            yield from self._inside_class(value)
        elif isinstance(value, FunctionType):
            yield from self._inside_function(value)
        elif isinstance(value, property | cached_property | staticmethod | classmethod | partial):
            yield from (getattr(value, name, None) for name in ("fget", "func", "__func__", "args"))
        elif hasattr(type(value), "__wrapped__") or "__wrapped__" in getattr(value, "__dict__", ()):
            yield value.__wrapped__
        elif hasattr(type(value), "_record"):
            yield from (repr(record_of(value)), type(value))
        elif self._is_deep and not inspect.ismodule(value):
            yield from (type(value).__name__, getattr(value, "__dict__", None))

    def _inside_class(self, kind: type) -> Iterator[Any]:
        yield kind.__name__
        if kind.__module__ not in self._modules:
            return
        for base in (base for base in kind.__mro__ if not _is_ours(base)):
            self._modules.add(base.__module__)
            for name, value in sorted(vars(base).items()):
                is_generated = name == "__init__" and "__dataclass_fields__" in vars(base)
                is_written = name in ("__init__", "__post_init__", "__call__") and not is_generated
                if is_written or not name.startswith("__"):
                    yield from (name, value)

    def _inside_function(self, function: FunctionType) -> Iterator[Any]:
        yield function.__name__
        if function.__module__ not in self._modules:
            yield getattr(function, "__wrapped__", None)
            return
        codes = list(nested_code(function.__code__))
        try:  # the bytecode would change with the version of Python
            yield inspect.getsource(function)
        except (OSError, SyntaxError):
            yield from (code.co_code for code in codes)
        for code in codes:
            yield from (code.co_names, code.co_varnames, code.co_consts)
            yield from (function.__globals__.get(name) for name in code.co_names)
        yield from (function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                yield cell.cell_contents


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)
