"""Passing arguments to kernels by name.

CuPy passes whatever it is given, unchecked. So the parameters of a kernel, and the fields of the
structs among them, are read from its source, and each value is checked and given its C type.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from gcgpu._backends.cuda.modules import text_of

_TYPES = {"u8": "u1", "u16": "u2", "u32": "u4", "u64": "u8", "int": "i4", "i64": "i8"}
_POINTEES = _TYPES | {"PairConstants": "u2"}

Declarations = dict[str, str]  # name to C type, in order


def arguments_for(file: str, kernel: str, values: Mapping[str, Any]) -> tuple[Any, ...]:
    parameters = _parameters(file, kernel)
    if parameters.keys() != values.keys():
        raise TypeError(f"{kernel} takes {', '.join(parameters)}, not {', '.join(values)}")
    return tuple(_converted(file, kind, values[name]) for name, kind in parameters.items())


def _converted(file: str, kind: str, value: Any) -> Any:
    if kind.endswith("*"):
        if value is None:
            return np.uint64(0)
        if value.dtype != _POINTEES[kind[:-1]] or not value.flags.c_contiguous:
            raise TypeError(f"{kind} needs a dense array of that type, not one of {value.dtype}")
        return np.uint64(value.data.ptr)
    if kind in _TYPES:
        return np.dtype(_TYPES[kind]).type(value)
    fields, dtype = _struct(file, kind)
    return np.array(
        tuple(_converted(file, own, getattr(value, name)) for name, own in fields.items()), dtype
    )


@cache
def _parameters(file: str, kernel: str) -> Declarations:
    (listed,) = re.findall(rf"__global__ void[^;{{]*?\s{kernel}\((.*?)\)", text_of(file), re.DOTALL)
    return _declarations(listed.split(","))


@cache
def _struct(file: str, name: str) -> tuple[Declarations, np.dtype[Any]]:
    (body,) = re.findall(rf"^struct {name} {{(.*?)^}};", text_of(file), re.DOTALL | re.MULTILINE)
    fields = _declarations(re.sub("//.*", "", body).split(";")[:-1])
    members = [(field, "u8" if "*" in kind else _TYPES[kind]) for field, kind in fields.items()]
    return fields, np.dtype(members, align=True)


def _declarations(texts: list[str]) -> Declarations:
    declared: Declarations = {}
    for text in texts:
        kind, *names = text.replace("const ", "").replace(",", " ").split()
        declared |= dict.fromkeys(names, kind)
    return declared
