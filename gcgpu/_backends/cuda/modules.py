"""The source text and options that CuPy compiles."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gcgpu._backends.shape import Shape

OPTIONS = ("--std=c++17",)

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
_NUMBERS = ["family", "k", "n", "w", "z", "c", "ell", "f", "blocks", "symbols", "span", "repeats"]
_NUMBERS += ["pad", "guessed_blocks", "guessed_bits"]


class Module(NamedTuple):
    """One file of kernels/cuda, with the constants that it is compiled for."""

    file: str
    threads: int  # in a block, at most
    constants: tuple[tuple[str, int], ...]

    @classmethod
    def of(cls, file: str, threads: int, shape: Shape | None = None, **constants: int) -> Module:
        numbers = {name: getattr(shape, name) for name in _NUMBERS} if shape else {}
        return cls(file, threads, tuple((numbers | constants).items()))

    def source(self) -> str:
        defines = (("cuda", 1), ("threads", self.threads), *self.constants)
        header = "".join(f"#define GC_{name.upper()} {int(value)}\n" for name, value in defines)
        return header + text_of(self.file)


@cache
def text_of(file: str) -> str:
    """Headers are pasted in: CuPy's cache would not notice a change to an included file."""
    seen = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (_kernel_folder() / name).read_text("utf-8").replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda match: paste(match[1]), text)

    return paste(f"cuda/{file}")


def _kernel_folder() -> Path:
    package = Path(__file__).parents[2]
    installed = package / "_kernels"
    return installed if installed.is_dir() else package.parent / "kernels"
