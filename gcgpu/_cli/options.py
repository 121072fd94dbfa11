"""Options that several commands share, and their values."""

from __future__ import annotations

import itertools
import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, TypeVar, cast

from typer import Argument, BadParameter, Option

from gcgpu._cli.families import Options, code_for, model_for, options_of
from gcgpu._codes import Code, Model
from gcgpu._core.arguments import CHECKS, Check, check_grid_size, choice, seed_of
from gcgpu._jobs.cluster import Cluster

T = TypeVar("T")

EACH_IN_TURN = r"\.\.|:"  # between the ends of a range that makes a grid
_CODE_NUMBERS = ("k", "w", "windows", "unrestricted", "c", "ell")
_WHOLE = re.compile(r"\+?[0-9][0-9_]*(\.[0-9]*)?(e\+?[0-9]{1,2})?", re.IGNORECASE)


def text_option(*names: str, metavar: str, help: str) -> Any:
    """Declare an option whose value arrives as text, so that 1e7 and lists can be read here."""
    return Option(*names, metavar=metavar, help=help, show_default=True)


def whole_option(flag: str, help: str) -> Any:
    """Declare an option whose value is one whole number, in any form that lists may have."""

    def parse(text: Any) -> int:
        try:
            return whole_number(flag, str(text))
        except ValueError as error:
            raise BadParameter(str(error).removeprefix(f"{flag} ")) from None

    return Option(flag, metavar="N", help=help, show_default=True, parser=parse)


InputFile = Annotated[
    str, Argument(metavar="FILE", show_default=False, help="Input; - or none is standard input.")
]
OutputFile = Annotated[
    str,
    text_option(
        "-o",
        "--output",
        metavar="FILE",
        help="Output: text, .csv, .tsv, .fasta (each also .gz), .npy, .npz or .h5.",
    ),
]
Seed = Annotated[str, text_option("--seed", metavar="N", help="Decides all random words.")]
CheckName = Annotated[
    str, text_option("--check", metavar="NAME", help="exact, paper, or for the edit code nearest.")
]
Threads = Annotated[
    int | None, whole_option("--threads", help="CPU threads; all cores if omitted.")
]
WordCount = Annotated[str, text_option("--words", metavar="N", help="How many words, as in 1e7.")]


def whole_number(flag: str, text: str) -> int:
    if _WHOLE.fullmatch(text.strip()) and (number := Decimal(text)) == int(number):
        return int(number)
    raise ValueError(f"{flag} {text!r} is not a whole number, such as 10 or 1e6")


def optional_number(flag: str, text: str | None) -> int | None:
    return None if text is None else whole_number(flag, text)


def numbers(flag: str, text: str | None) -> list[int | None]:
    """Read a list, in which 3..6 and 3:6 include both ends, and 8:32:8 has a step."""
    values: list[int | None] = []
    for item in items(text):
        if item and re.fullmatch("[0-9]+-[0-9]+", item):
            raise ValueError(
                f"{flag} {item} would draw a value for each word, which only --deletions and "
                f"--edits can do; for each value in turn, write {flag} {item.replace('-', '..')}"
            )
        if item and len(parts := re.split(EACH_IN_TURN, item)) in (2, 3):
            values += inclusive_range(flag, item, [whole_number(flag, part) for part in parts])
        else:
            values.append(optional_number(flag, item))
    return values


def inclusive_range(flag: str, text: str, parts: list[int]) -> range:
    first, last, step = (*parts, 1)[:3]
    if not step:
        raise ValueError(f"{flag} {text!r} has a step of 0; try a form such as 8:32:8")
    check_grid_size(abs(last - first) // step + 1)
    return range(first, last + 1, step) if first <= last else range(first, last - 1, -step)


def items(text: str | None) -> list[Any]:
    return [None] if text is None else [item.strip() for item in text.split(",")]


def checks(text: str) -> list[Check]:
    return [cast(Check, choice("--check", item, CHECKS)) for item in items(text)]


def seed_from(text: str) -> int:
    return seed_of(whole_number("--seed", text))


def only(values: list[T], what: str) -> T:
    if len(values) != 1:
        raise ValueError(
            f"this command takes one {what}; lists, and ranges such as 1..3, are for simulate, "
            "estimate and bench"
        )
    return values[0]


def grid(*lists: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    check_grid_size(math.prod(map(len, lists)))
    return itertools.product(*lists)


def flag_of(option: str) -> str:
    return f"-{option}" if len(option) == 1 else f"--{option.replace('_', '-')}"


@dataclass(frozen=True)
class CodeOptions:
    family: Annotated[
        str | None,
        text_option(
            "--code",
            metavar="FAMILY",
            help="edit, for insertions and flips too; one of the paper's codes if omitted.",
        ),
    ] = None
    k: Annotated[str | None, text_option("-k", metavar="BITS", help="Message length.")] = None
    w: Annotated[
        str | None,
        text_option(
            "-w",
            metavar="N",
            help="Letters in a window. If omitted: ceil(log2 k) bits, or one base or byte.",
        ),
    ] = None
    c: Annotated[
        str | None,
        text_option(
            "-c",
            metavar="N",
            help="Parity blocks. If omitted: 4 Z, or 2 DELTA, or 2 Z + 2 for the edit code.",
        ),
    ] = None
    windows: Annotated[
        str | None, text_option("--windows", metavar="Z", help="The code for Z windows.")
    ] = None
    unrestricted: Annotated[
        str | None,
        text_option(
            "--unrestricted", metavar="DELTA", help="The code for DELTA deletions anywhere."
        ),
    ] = None
    ell: Annotated[str | None, text_option("--ell", metavar="BITS", help="Block length.")] = None
    generator: Annotated[
        str | None,
        text_option("--generator", metavar="NAME", help="cauchy (the default) or vandermonde."),
    ] = None
    alphabet: Annotated[
        str | None,
        text_option(
            "--alphabet",
            metavar="NAME",
            help="bits, dna or bytes: what the edit code and its channels edit.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.unrestricted is not None and (self.windows, self.w) != (None, None):
            raise ValueError("--unrestricted has no windows; leave out -w and --windows")

    def lists(self) -> dict[str, list[Any]]:
        """The values of each option, in the order that a grid runs through them."""
        texts = {name: getattr(self, name) for name in _CODE_NUMBERS}
        lists = {name: numbers(flag_of(name), text) for name, text in texts.items()}
        return (
            {"code": items(self.family)}
            | lists
            | {name: items(getattr(self, name)) for name in ("generator", "alphabet")}
        )

    def arguments(self) -> list[str]:
        """The options as they were given, for another command."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        flags = [flag_of("code" if name == "family" else name) for name in given]
        return [part for pair in zip(flags, given.values(), strict=True) for part in pair]

    def each(self) -> list[Options]:
        lists = self.lists()
        return [dict(zip(lists, values, strict=True)) for values in grid(*lists.values())]

    def codes(self) -> list[Code]:
        if self.k is None:
            raise ValueError("the code is not given; add -k, as in -k 1024 -w 10 -c 4")
        return [code_for(options) for options in self.each()]

    def code(self, stored: Code | None = None, file_name: str = "") -> Code:
        """The file's own code if it has one, which the flags must not contradict."""
        if stored is None:
            return only(self.codes(), "code")
        for name, given in only(self.each(), "code").items():
            if given not in (None, options_of(stored).get(name)):
                raise ValueError(
                    f"{flag_of(name)} {given} contradicts {file_name}, which holds {stored!r}"
                )
        return stored

    def model(self) -> Model:
        """The code's own channel, which needs no -k."""
        return model_for(only(self.each(), "code"))


@dataclass(frozen=True)
class RunOptions:
    backend: Annotated[
        str,
        text_option(
            "--backend", metavar="NAME", help="auto, cpu, cuda, cuda:N, cuda:all or reference."
        ),
    ] = "auto"
    threads: Threads = None


@dataclass(frozen=True)
class ClusterOptions:
    workers: Annotated[
        int | None,
        whole_option("--workers", help="Start N local Dask workers, which share the cores."),
    ] = None
    scheduler: Annotated[
        str | None,
        text_option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster."),
    ] = None

    def cluster(self) -> Cluster:
        if self.workers or self.scheduler:
            logging.disable(logging.CRITICAL)  # Dask logs tracebacks of what we report in a line
        return Cluster(self.workers, self.scheduler)
