"""The source text and options that NVRTC compiles."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

OPTIONS = ("--std=c++17", "--device-as-default-execution-space")

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
_NUMBERS = ["family", "k", "n", "w", "z", "c", "ell", "f", "blocks", "symbols", "span", "repeats"]
_NUMBERS += ["pad", "letter", "guessed_blocks", "guessed_bits"]


class Module(NamedTuple):
    """Files of kernels/cuda that are compiled together, with the constants that they need."""

    files: tuple[str, ...]
    constants: tuple[tuple[str, int], ...] = ()

    @classmethod
    def of(cls, file: str, shape: object = None, **constants: int) -> Module:
        numbers = {name: getattr(shape, name) for name in _NUMBERS} if shape else {}
        return cls((file,), tuple((numbers | constants).items()))

    @classmethod
    def joined(cls, modules: Iterable[Module]) -> Module:
        files, constants = zip(*modules, strict=True)
        return cls(*(tuple(dict.fromkeys(chain(*parts))) for parts in (files, constants)))

    def source(self) -> str:
        defines = (("cuda", 1), *self.constants)
        header = "".join(f"#define GC_{name.upper()} {int(value)}\n" for name, value in defines)
        return header + text_of(self.files)

    def __str__(self) -> str:
        return self.files[0]


@cache
def text_of(files: tuple[str, ...]) -> str:
    """Headers are pasted in, so that the cache notices a change to any of them."""
    seen = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (_kernel_folder() / name).read_text("utf-8").replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda match: paste(match[1]), text)

    return "".join(paste(f"cuda/{file}") for file in files)


def _kernel_folder() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "_kernels"
    return installed if installed.is_dir() else package.parent / "kernels"
