"""Options that several commands share, and their values."""

from __future__ import annotations

import itertools
import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, TypeVar, cast

from typer import Argument, Option

from gcgpu._base.arguments import CHECKS, Check, check_grid_size, choice, seed_of
from gcgpu._channels import KINDS, Channel, build_channel
from gcgpu._cluster import Cluster
from gcgpu._codes import Code, family_for
from gcgpu._codes.base import Model, Options

T = TypeVar("T")

_CODE_NUMBERS = ("k", "w", "windows", "unrestricted", "c", "ell")
_WHOLE = re.compile(r"[0-9][0-9_]*(\.[0-9]*)?(e\+?[0-9]{1,2})?", re.IGNORECASE)
_AMOUNT = re.compile(r"([0-9]+)|([0-9]*\.?[0-9]+)?w")


def text_option(*names: str, metavar: str, help: str) -> Any:
    """Values arrive as text, so that 1e7 and lists can be read here."""
    return Option(*names, metavar=metavar, help=help, show_default=True)


InputFile = Annotated[
    str, Argument(metavar="FILE", show_default=False, help="Input; - or none is standard input.")
]
OutputFile = Annotated[
    str,
    text_option(
        "-o",
        "--output",
        metavar="FILE",
        help="Output: text, .csv, .tsv (each also .gz), .npy or .h5.",
    ),
]
Seed = Annotated[str, text_option("--seed", metavar="N", help="Decides all random words.")]
CheckName = Annotated[str, text_option("--check", metavar="NAME", help="exact or paper.")]
WordCount = Annotated[str, text_option("--words", metavar="N", help="How many words, as in 1e7.")]


def whole_number(flag: str, text: str) -> int:
    if _WHOLE.fullmatch(text.strip()) and (number := Decimal(text)) == int(number):
        return int(number)
    raise ValueError(f"{flag} {text!r} is not a whole number, such as 10 or 1e6")


def optional_number(flag: str, text: str | None) -> int | None:
    return None if text is None else whole_number(flag, text)


def numbers(flag: str, text: str | None) -> list[int | None]:
    return [optional_number(flag, item) for item in items(text)]


def items(text: str | None) -> list[Any]:
    return [None] if text is None else [item.strip() for item in text.split(",")]


def checks(text: str) -> list[Check]:
    return [cast(Check, choice("--check", item, CHECKS)) for item in items(text)]


def seed_from(text: str) -> int:
    return seed_of(whole_number("--seed", text))


def only(values: list[T], what: str) -> T:
    if len(values) != 1:
        raise ValueError(f"this command takes one {what}; lists are for simulate and bench")
    return values[0]


def grid(*lists: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    check_grid_size(math.prod(map(len, lists)))
    return itertools.product(*lists)


def _flag(option: str) -> str:
    return f"-{option}" if len(option) == 1 else f"--{option.replace('_', '-')}"


@dataclass(frozen=True)
class CodeOptions:
    k: Annotated[str | None, text_option("-k", metavar="BITS", help="Message length.")] = None
    w: Annotated[
        str | None,
        text_option("-w", metavar="BITS", help="Window length; ceil(log2 k) if omitted."),
    ] = None
    c: Annotated[
        str | None,
        text_option("-c", metavar="N", help="Parity blocks; 4 per window, or 2 DELTA, if omitted."),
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

    def __post_init__(self) -> None:
        if self.unrestricted is not None and (self.windows, self.w) != (None, None):
            raise ValueError("--unrestricted has no windows; leave out -w and --windows")

    def lists(self) -> dict[str, list[Any]]:
        """The values of each option, in the order that a grid runs through them."""
        texts = {name: getattr(self, name) for name in _CODE_NUMBERS}
        lists = {name: numbers(_flag(name), text) for name, text in texts.items()}
        return lists | {"generator": items(self.generator)}

    def each(self) -> list[Options]:
        lists = self.lists()
        return [dict(zip(lists, values, strict=True)) for values in grid(*lists.values())]

    def codes(self) -> list[Code]:
        if self.k is None:
            raise ValueError("the code is not given; add -k, as in -k 1024 -w 10 -c 4")
        return [family_for(options)._from_options(options) for options in self.each()]

    def code(self, stored: Code | None = None, file_name: str = "") -> Code:
        """The file's own code if it has one, which the flags must not contradict."""
        if stored is None:
            return only(self.codes(), "code")
        for name, given in only(self.each(), "code").items():
            if given not in (None, stored._options().get(name)):
                raise ValueError(
                    f"{_flag(name)} {given} contradicts {file_name}, which holds {stored!r}"
                )
        return stored

    def model(self) -> Model:
        """The code's own channel, which needs no -k."""
        options = only(self.each(), "code")
        return family_for(options)._model_for(options)


@dataclass(frozen=True)
class ChannelOptions:
    deletions: Annotated[
        str | None,
        text_option(
            "--deletions",
            metavar="N",
            help="Per window: a number, a fraction of w (0.5w, rounded up), or a range drawn "
            "uniformly (1-10, 1-w). The most that the code corrects if omitted.",
        ),
    ] = None
    channel: Annotated[
        str | None,
        text_option(
            "--channel",
            metavar="KIND",
            help="localized, burst or unrestricted; the code's own if omitted.",
        ),
    ] = None
    channel_w: Annotated[
        str | None,
        text_option(
            "--channel-w", metavar="BITS", help="The channel's window length, if not the code's."
        ),
    ] = None
    channel_windows: Annotated[
        str | None,
        text_option(
            "--channel-windows",
            metavar="Z",
            help="The channel's windows or bursts, if not the code's.",
        ),
    ] = None

    def lists(self, own: Model) -> list[list[Any]]:
        return [
            items(self.channel or own.kind),
            numbers("--channel-w", self.channel_w) if self.channel_w else [own.size],
            numbers("--channel-windows", self.channel_windows or str(own.windows)),
            items("w" if self.deletions is None else self.deletions),
        ]

    def channels(self, own: Model) -> list[Channel]:
        """What is not given is as in the code's own channel."""
        channels = []
        for kind, w, windows, deletions in grid(*self.lists(own)):
            if choice("--channel", kind, tuple(KINDS)) == "localized" and w is None:
                raise ValueError("the window is not given; add -w, as in -w 10")
            record = {"channel": kind, "channel_w": w, "channel_windows": windows}
            channels.append(build_channel(record | {"deletions": _deletions(deletions, w)}))
        return channels


def _deletions(text: str, w: int | None) -> int | range:
    ends = []
    for part in re.split(r"-|\.\.", text, maxsplit=1):
        match = _AMOUNT.fullmatch(part)
        if not match or (w is None and not match[1]):
            hint = "; w needs -w" if match else ""
            raise ValueError(
                f"--deletions {text!r} is not a form such as 10, 0.5w, 1-10 or 1-w{hint}"
            )
        ends.append(int(match[1]) if match[1] else math.ceil(Fraction(match[2] or 1) * (w or 0)))
    return ends[0] if len(ends) == 1 else range(ends[0], ends[1] + 1)


@dataclass(frozen=True)
class RunOptions:
    backend: Annotated[
        str, text_option("--backend", metavar="NAME", help="auto, cpu, cuda, cuda:N or reference.")
    ] = "auto"
    threads: Annotated[
        int | None, text_option("--threads", metavar="N", help="CPU threads; all cores if omitted.")
    ] = None


@dataclass(frozen=True)
class ClusterOptions:
    workers: Annotated[
        int | None,
        text_option(
            "--workers", metavar="N", help="Start N local Dask workers, at most one per GPU."
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        text_option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster."),
    ] = None

    def cluster(self) -> Cluster:
        if self.workers or self.scheduler:
            logging.disable(logging.CRITICAL)  # Dask logs tracebacks of what we report in a line
        return Cluster(self.workers, self.scheduler)


def pairs(flags: CodeOptions, damage: ChannelOptions, *more: Sequence[Any]) -> Iterator[Any]:
    """Each code with each of its channels and each of the further values."""
    any_model = Model("localized", None, 1)
    grid(*flags.lists().values(), *damage.lists(any_model), *more)  # too many are refused at once
    for code in flags.codes():
        yield from grid([code], damage.channels(code._model), *more)
