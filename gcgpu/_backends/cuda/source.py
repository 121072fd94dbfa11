"""The source text and options that CuPy compiles."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gcgpu._shape import Shape, ceil_div
from gcgpu._tables import tables_of

OPTIONS = ("--std=c++17",)

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
_LONGEST_RUN = 13
_PREFIX_REGISTERS = 26


@dataclass(frozen=True)
class Module:
    """One file of kernels/cuda, specialised for one code (none for source.cu)."""

    file: str
    shape: Shape | None
    threads: int
    lanes: int = 32  # per word
    run: int = 0  # blocks per lane and round

    def source(self) -> str:
        """Headers are pasted in: CuPy's cache would not notice a change to an included file."""
        defines: dict[str, object] = {"cuda": 1, "threads": self.threads, "lanes": self.lanes}
        if self.shape:
            defines |= self.shape.numbers
            defines["table_offsets"] = ", ".join(map(str, tables_of(self.shape).offsets))
        if self.run and self.shape:
            defines["run"] = self.run
            defines["resident_blocks"] = 1024 // self.threads if self.shape.c <= 6 else 1
        header = "".join(f"#define GC_{name.upper()} {value}\n" for name, value in defines.items())
        return header + _with_headers(f"cuda/{self.file}.cu")


def source_module() -> Module:
    return Module("source", None, threads=256, lanes=8)


def encode_module(shape: Shape) -> Module:
    return _run_module("encode", shape) if shape.symbols == 1 else Module("encode_wide", shape, 256)


def decode_module(shape: Shape) -> Module:
    if shape.symbols == 1 and not shape.repeats:
        return _run_module("window", shape)
    return search_module(shape)


def search_module(shape: Shape) -> Module:
    return Module("search", shape, threads=128)


def _run_module(file: str, shape: Shape) -> Module:
    """Few lanes with long runs need the fewest shuffles; registers limit a run's length."""
    longest = max(min(_LONGEST_RUN, _PREFIX_REGISTERS // ceil_div(shape.c, 2)) - 1, 0) | 1
    lanes = next((lanes for lanes in (4, 8, 16) if lanes * longest >= shape.blocks), 32)
    rounds = ceil_div(shape.blocks, lanes * longest)
    # The largest tables that fit in shared memory must serve more threads to fill the GPU.
    threads = 512 if shape.f == 12 and shape.c <= 6 else 256
    return Module(file, shape, threads, lanes, ceil_div(shape.blocks, lanes * rounds) | 1)


def _kernel_folder() -> Path:
    package = Path(__file__).parents[2]
    installed = package / "_kernels"
    return installed if installed.is_dir() else package.parent / "kernels"


@cache
def _with_headers(name: str) -> str:
    seen = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (_kernel_folder() / name).read_text("utf-8").replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda match: paste(match[1]), text)

    return paste(name)
