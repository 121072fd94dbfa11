"""Passing arguments to kernels by name.

CuPy passes whatever it is given, unchecked. So the parameters of a kernel, and the fields of the
structs among them, are read from its source, and each value is checked and given its C type.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

_TYPES = {"u8": "B", "u16": "H", "u32": "I", "u64": "Q", "int": "i", "i64": "q"}

Converter = Callable[[Any], Any]


def converters_of(source: str, kernel: str) -> dict[str, Converter]:
    """Give a function that checks and converts each parameter of the kernel, in order."""
    (listed,) = re.findall(rf"__global__ void[^;{{]*?\s{kernel}\((.*?)\)", source, re.DOTALL)
    return {name: _converter(source, kind) for name, kind in _declared(listed.split(",")).items()}


def _converter(source: str, kind: str) -> Converter:
    if kind.endswith("*"):
        address_of = _address_reader(kind)
        return lambda array: np.uint64(address_of(array))
    if kind in _TYPES:
        return np.dtype(_TYPES[kind]).type
    (body,) = re.findall(rf"^struct {kind} {{(.*?)^}};", source, re.DOTALL | re.MULTILINE)
    fields = _declared(re.sub("//.*", "", body).split(";")[:-1])
    letters = "".join(_TYPES.get(own, "Q") for own in fields.values())
    # Packed as bytes, since CuPy takes far longer to look at a NumPy structure.
    layout = struct.Struct(letters + ("0Q" if "q" in letters.lower() else "0I"))
    dtype = np.dtype((np.void, layout.size))
    readers = [(name, _address_reader(own) if "*" in own else int) for name, own in fields.items()]
    return lambda value: np.frombuffer(
        layout.pack(*[read(getattr(value, name)) for name, read in readers]), dtype
    )


def _address_reader(kind: str) -> Converter:
    dtype = np.dtype(_TYPES[kind[:-1]])

    def address_of(array: Any) -> Any:
        if array is None:
            return 0
        if array.dtype != dtype or not array.flags.c_contiguous:
            raise TypeError(f"{kind} needs a dense array of that type, not one of {array.dtype}")
        return array.data.ptr

    return address_of


def _declared(texts: list[str]) -> dict[str, str]:
    """The C type of each name, in order."""
    declared: dict[str, str] = {}
    for text in texts:
        kind, *names = text.replace("const ", "").replace(",", " ").split()
        declared |= dict.fromkeys(names, kind)
    return declared
