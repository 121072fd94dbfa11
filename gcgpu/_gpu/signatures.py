"""Passing arguments to kernels by name.

The driver passes whatever it is given, unchecked. So the parameters of a kernel, and the fields of
the structs among them, are read from its source, and each is checked and packed as its C type.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_TYPES = {"u8": "B", "u16": "H", "u32": "I", "u64": "Q", "int": "i", "i64": "q"}

Flatten = Callable[[Any], list[int]]


class Parameter(NamedTuple):
    format: str  # as the module struct spells it
    flatten: Flatten  # gives the numbers that it packs


def parameters_of(source: str, kernel: str) -> dict[str, Parameter]:
    (listed,) = re.findall(rf"__global__ void[^;{{]*?\s{kernel}\((.*?)\)", source, re.DOTALL)
    return {name: _parameter(source, kind) for name, kind in _declared(listed.split(",")).items()}


def _parameter(source: str, kind: str) -> Parameter:
    if kind.endswith("*"):
        dtype = np.dtype(_TYPES[kind[:-1]])
        return Parameter("Q", lambda array: [_address_of(array, dtype)])
    if kind in _TYPES:
        return Parameter(_TYPES[kind], lambda value: [value])
    (body,) = re.findall(rf"^struct {kind} {{(.*?)^}};", source, re.DOTALL | re.MULTILINE)
    fields = _declared(re.sub("//.*", "", body).split(";")[:-1])
    letters = "".join(_TYPES.get(own, "Q") for own in fields.values())
    pointers = [np.dtype(_TYPES[own[:-1]]) if "*" in own else None for own in fields.values()]
    named = list(zip(fields, pointers, strict=True))
    return Parameter(
        letters,
        lambda value: [
            getattr(value, name) if dtype is None else _address_of(getattr(value, name), dtype)
            for name, dtype in named
        ],
    )


def _address_of(array: Any, dtype: np.dtype[Any]) -> int:
    if array is None:
        return 0
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"the kernel needs a dense array of {dtype}, not one of {array.dtype}")
    address: int = array.data.ptr
    return address


def _declared(texts: list[str]) -> dict[str, str]:
    """The C type of each name, in order."""
    declared: dict[str, str] = {}
    for text in texts:
        kind, *names = text.replace("const ", "").replace(",", " ").split()
        declared |= dict.fromkeys(names, kind)
    return declared
