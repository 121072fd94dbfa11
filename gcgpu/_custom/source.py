"""A fingerprint of a user's class, and of all the user's code and values that it refers to.

Comments, docstrings and layout do not count. Nor do logs and caches, which the code fills itself.
"""

from __future__ import annotations

import argparse
import ast
import dataclasses
import inspect
import numbers
import site
import sys
import sysconfig
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

from gcgpu._core.values import digest
from gcgpu._custom.walk import Walk, custom_parts_in, nested_code

_FILLING_METHODS = ("add", "append", "clear", "extend", "insert", "pop", "setdefault")


def print_of_source(part: Any) -> str:
    """The values of the part's fields do not count, but the source of parts among them does."""
    walk = _SourceWalk(type(part))
    list(walk.through(type(part)))  # to learn what the code fills
    inner = map(print_of_source, custom_parts_in(part))
    return digest("source", *walk.again().through(type(part)), *inner)


class _SourceWalk(Walk):
    def __init__(self, kind: type) -> None:
        super().__init__(kind.__module__, is_deep=True)
        self._is_learning, self._names = True, set[object]()  # that the code mentions
        self._filled: set[str] = set()  # what it adds to: a name, or a dot and an attribute
        self._written_keys: set[object] = set()

    def again(self) -> _SourceWalk:
        self._seen, self._is_learning = {}, False
        return self

    def _follows(self, module: str | None) -> bool:
        """Libraries are left out. A change in them shows in a part's behaviour."""
        if module is None or module.partition(".")[0] == "gcgpu":
            return False
        if module in self._modules or module == "__main__":
            return True
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        libraries = (
            sysconfig.get_path("stdlib"),
            site.getusersitepackages(),
            *site.getsitepackages(),
        )
        return bool(file) and not file.startswith(libraries)

    def _inside(self, value: Any) -> Iterator[Any]:
        if isinstance(value, numbers.Number | PurePath | Enum):
            yield str(value.value if isinstance(value, Enum) else value)
        elif isinstance(value, Mapping):
            yield from value.items()
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, type):
            self._modules.update([value.__module__] * self._follows(value.__module__))
            pairs = iter(self._inside_class(value))
            yield next(pairs)
            for name, member in zip(pairs, pairs, strict=True):
                yield from (name, self._settings_in(f".{name}", member))
        elif self._holds_settings(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = {field.name: getattr(value, field.name, None) for field in fields}
            members |= getattr(value, "__dict__", {})
            yield type(value)
            uses_all = self._is_learning or self._names & {"vars", "asdict", "astuple", "__dict__"}
            for name in members if uses_all else (n for n in members if n in self._names):
                yield from (name, self._settings_in(f".{name}", members[name]))
        elif _is_code_or_container(value):
            yield from super()._inside(value)
        elif hasattr(value, "__array__"):  # a table or a tensor
            with suppress(TypeError, ValueError, RuntimeError):
                yield value.__array__()
        else:  # a frozen distribution of SciPy keeps its numbers in these
            yield from (getattr(value, "__dict__", {}).get(name) for name in ("args", "kwds"))

    def _holds_settings(self, value: Any) -> bool:
        is_users = self._follows(type(value).__module__) and not isinstance(value, tuple | list)
        return is_users or isinstance(value, SimpleNamespace | argparse.Namespace)

    def _inside_function(self, function: FunctionType) -> Iterator[Any]:
        yield function.__name__
        if not self._follows(function.__module__):
            yield getattr(function, "__wrapped__", None)
            return
        codes = list(nested_code(function.__code__))
        yield self._text_of(function) or tuple(code.co_code for code in codes)
        # The file may have been edited since it was imported.
        constants = {repr(c) for code in codes for c in code.co_consts if type(c) in (int, float)}
        yield tuple(sorted(constants))
        names = sorted({name for code in codes for name in code.co_names})
        self._names.update(names)
        values = {name: function.__globals__.get(name) for name in names}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # it is empty
                values[name] = cell.cell_contents
        imported = (sys.modules.get(name) for name in names)  # by a statement in the function
        for module in filter(inspect.ismodule, [*values.values(), *imported]):
            if self._follows(module.__name__):
                yield from (self._settings_in(f".{name}", vars(module).get(name)) for name in names)
        yield from (self._settings_in(name, value) for name, value in values.items())
        yield from (function.__defaults__, function.__kwdefaults__)

    def _settings_in(self, name: str, value: Any) -> Any:
        """Of a value that the code fills, keep only the entries that it reads and never writes."""
        if name not in self._filled:
            return value
        if not isinstance(value, Mapping):
            return None
        keys = self._names - self._written_keys
        return {key: own for key, own in value.items() if key in keys}

    def _text_of(self, function: FunctionType) -> str:
        try:
            text = inspect.getsource(function)
        except OSError:
            return ""
        try:
            tree = ast.parse(textwrap.dedent(text))
        except SyntaxError:  # a lambda in the middle of a statement
            return text.strip()
        self._note_what_is_filled(tree, function.__code__)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
                del node.body[0]
        return ast.unparse(tree)

    def _note_what_is_filled(self, tree: ast.AST, code: CodeType) -> None:
        own = {
            name for inner in nested_code(code) for name in inner.co_varnames + inner.co_cellvars
        }
        for node in ast.walk(tree):
            filled: ast.AST | None = None
            if isinstance(node, ast.Constant):
                self._names.add(node.value)
            elif isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load):
                filled = node.value
                self._written_keys.add(getattr(node.slice, "value", None))
            elif isinstance(node, ast.Attribute) and node.attr in _FILLING_METHODS:
                filled = node.value
            elif isinstance(node, ast.AugAssign):
                filled = node.target
            if isinstance(filled, ast.Attribute):
                self._filled.add(f".{filled.attr}")
            elif isinstance(filled, ast.Name) and filled.id not in own:
                self._filled.add(filled.id)


def _is_code_or_container(value: Any) -> bool:
    is_wrapper = hasattr(value, "__wrapped__") or hasattr(type(value), "_record")
    kinds = tuple, list, set, frozenset, FunctionType, property, cached_property
    return is_wrapper or isinstance(value, kinds)
