"""Options that several commands share, and their values."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, TypeVar, cast

from typer import Argument, Option

from gcgpu._arguments import CHECKS, Check, choice, seed_of
from gcgpu._channels import Channel
from gcgpu._codes import Code, LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._flat import CHANNEL_KINDS, build_channel

T = TypeVar("T")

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

    def codes(self) -> list[Code]:
        if self.k is None:
            raise ValueError("the code is not given; add -k, as in -k 1024 -w 10 -c 4")
        flags = {"-k": self.k, "-w": self.w, "--windows": self.windows}
        flags |= {"--unrestricted": self.unrestricted, "-c": self.c, "--ell": self.ell}
        grid = itertools.product(*itertools.starmap(numbers, flags.items()), items(self.generator))
        return list(itertools.starmap(_code, grid))

    def code(self, stored: Code | None = None, file_name: str = "") -> Code:
        """The file's own code if it has one, which the flags must not contradict."""
        if stored is None:
            return only(self.codes(), "code")
        shape = stored._shape
        has_windows = shape.span == 2
        pairs: dict[str, tuple[Any, Any]] = {
            "-k": (self.k, shape.k),
            "-w": (self.w, shape.w if has_windows else None),
            "-c": (self.c, shape.c),
            "--windows": (self.windows, shape.z if has_windows else None),
            "--unrestricted": (self.unrestricted, None if has_windows else shape.z),
            "--ell": (self.ell, shape.ell),
            "--generator": (self.generator, shape.generator),
        }
        for flag, (given, actual) in pairs.items():
            if given is not None and actual != (
                given if flag == "--generator" else whole_number(flag, given)
            ):
                raise ValueError(f"{flag} {given} contradicts {file_name}, which holds {stored!r}")
        return stored


def _code(k: Any, w: Any, z: Any, delta: Any, c: Any, ell: Any, generator: Any) -> Code:
    shared: dict[str, Any] = {"ell": ell, "generator": "cauchy" if generator is None else generator}
    if delta is not None:
        return UnrestrictedCode(k, delta, c, **shared)
    if z in (None, 1):
        return LocalizedCode(k, w, 4 if c is None else c, **shared)
    return MultiWindowCode(k, w, z, c, **shared)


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

    def channels_for(self, code: Code) -> list[Channel]:
        shape = code._shape
        if shape.span == 1:
            return self.channels("unrestricted", shape.z, 1)
        return self.channels("localized", shape.w, shape.z)

    def channels(self, own_kind: str, own_w: int | None, own_windows: int) -> list[Channel]:
        """The arguments are the defaults. For unrestricted deletions, w stands for delta."""
        lists = (
            items(self.channel or own_kind),
            [own_w] if self.channel_w is None else numbers("--channel-w", self.channel_w),
            [own_windows]
            if self.channel_windows is None
            else numbers("--channel-windows", self.channel_windows),
            items("w" if self.deletions is None else self.deletions),
        )
        channels = []
        for kind, w, windows, deletions in itertools.product(*lists):
            if choice("--channel", kind, CHANNEL_KINDS) == "localized" and w is None:
                raise ValueError("the window is not given; add -w, as in -w 10")
            record = {"channel": kind, "channel_w": w, "channel_windows": windows}
            channels.append(build_channel(record | {"deletions": _deletions(deletions, w)}))
        return channels


def _deletions(text: str, w: int | None) -> int | range:
    ends = []
    for part in re.split(r"-|\.\.", text, maxsplit=1):
        match = _AMOUNT.fullmatch(part)
        if not match or (w is None and not match[1]):
            hint = "; w needs -w" * bool(match)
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
