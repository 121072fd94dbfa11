"""The options that describe channels, and grids of codes with their channels."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Annotated, Any

from gcgpu._campaign.columns import PROBABILITIES
from gcgpu._channels import KINDS, Channel, build_channel, mix_from, options_of_kind
from gcgpu._cli.families import model_for
from gcgpu._cli.options import (
    EACH_IN_TURN,
    CodeOptions,
    flag_of,
    grid,
    inclusive_range,
    items,
    numbers,
    text_option,
    whole_number,
)
from gcgpu._codes import CodeFacts, Model
from gcgpu._core.arguments import check_grid_size, choice
from gcgpu._core.records import alphabet_record, checked_alphabet

_AMOUNT = re.compile(r"([0-9]+)|([0-9]*\.?[0-9]+)?w")
_AMOUNTS = ("deletions", "edits")


def _probability_option(name: str, help: str) -> Any:
    return text_option(name, metavar="P", help=help)


@dataclass(frozen=True)
class ChannelOptions:
    deletions: Annotated[
        str | None,
        text_option(
            "--deletions",
            metavar="N",
            help="Per window: a number, a fraction of w (0.5w, rounded up), or a range drawn "
            "uniformly (1-10, 1-w). In a grid, 1..w is each of those in turn. The most that the "
            "code corrects if omitted.",
        ),
    ] = None
    edits: Annotated[
        str | None,
        text_option("--edits", metavar="N", help="Like --deletions, for edits of any kind."),
    ] = None
    mix: Annotated[
        str | None,
        text_option(
            "--mix",
            metavar="D:I:F",
            help="The odds that an edit is a deletion, an insertion or a flip; 1:1:1 if omitted.",
        ),
    ] = None
    p_edit: Annotated[
        str | None,
        _probability_option(
            "--p-edit",
            "Edit each letter with this probability, shared by --mix. In a grid, 1e-2..1e-4:5 is "
            "5 of them in equal ratios.",
        ),
    ] = None
    p_deletion: Annotated[
        str | None, _probability_option("--p-deletion", "Delete each letter with this probability.")
    ] = None
    p_insertion: Annotated[
        str | None, _probability_option("--p-insertion", "Likewise, insert a letter before it.")
    ] = None
    p_flip: Annotated[str | None, _probability_option("--p-flip", "Likewise, flip it.")] = None
    channel: Annotated[
        str | None,
        text_option(
            "--channel",
            metavar="KIND",
            help=f"{', '.join(KINDS)}; if omitted, what the options imply, or the code's own.",
        ),
    ] = None
    channel_w: Annotated[
        str | None,
        text_option(
            "--channel-w", metavar="N", help="The channel's window length, if not the code's."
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
    channel_alphabet: Annotated[
        str | None,
        text_option(
            "--channel-alphabet", metavar="NAME", help="The channel's letters, if not the code's."
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.p_edit is not None and (single := self._given(*PROBABILITIES)):
            raise ValueError(f"--p-edit sets all three probabilities; leave out {single[0]}")

    def channels(self, own: Model, default_amount: str = "w") -> list[Channel]:
        """Build the grid of channels. Whatever is not given is as in the code's own channel."""
        channels = []
        for kind, lists in self.lists(own, default_amount).items():
            given = (dict(zip(lists, values, strict=True)) for values in grid(*lists.values()))
            for record in map(_with_numbers, chain.from_iterable(map(_each_amount, given))):
                letters = alphabet_record(
                    "channel.", checked_alphabet(self.channel_alphabet or own.alphabet)
                )
                if letters and "deletions" in record:
                    raise ValueError(
                        f"the {kind} channel deletes bits; to delete letters, use --edits with "
                        "--mix 1:0:0"
                    )
                channels.append(build_channel(record | {"channel": kind} | letters))
        return channels

    def lists(self, own: Model, default_amount: str) -> dict[str, dict[str, list[Any]]]:
        """For each kind of channel, the values of the options that it takes."""
        kinds = items(self.channel or self._implied_kind(own))
        options = {kind: self._options_of(kind) for kind in kinds}
        taken = {name for names in options.values() for name in names}
        offered = (*_AMOUNTS, "mix", "p_edit", *PROBABILITIES)
        if unused := self._given(*(name for name in offered if name not in taken)):
            raise ValueError(f"{unused[0]} does not go with the {' or '.join(kinds)} channel")
        lists = {name: items(getattr(self, name)) for name in offered}
        lists |= {name: [default_amount] for name in _AMOUNTS if getattr(self, name) is None}
        for name in ("p_edit", *PROBABILITIES):
            lists[name] = [p for item in lists[name] for p in _spread(flag_of(name), item)]
        if self.mix and ":" not in self.mix:  # as in 1,1,1
            lists["mix"] = [self.mix.replace(",", ":")]
        windows = {
            "channel_w": numbers("--channel-w", self.channel_w) if self.channel_w else [own.size],
            "channel_windows": numbers(
                "--channel-windows", self.channel_windows or str(own.windows)
            ),
        }
        return {
            kind: windows | {name: lists[name] for name in names} for kind, names in options.items()
        }

    def _implied_kind(self, own: Model) -> str:
        if self._given("p_edit", *PROBABILITIES):
            return "random-edit"
        if self._given("edits", "mix"):
            return "edit"
        return "localized" if self.deletions is not None and own.kind == "edit" else own.kind

    def _options_of(self, kind: str) -> tuple[str, ...]:
        names = options_of_kind(KINDS[choice("--channel", kind, tuple(KINDS))])
        if names != PROBABILITIES or self._given(*names):
            return names
        if self.p_edit is None:
            raise ValueError(f"the {kind} channel needs a probability, as in --p-edit 0.001")
        return "mix", "p_edit"

    def _given(self, *names: str) -> list[str]:
        return [flag_of(name) for name in names if getattr(self, name) is not None]


def pairs(
    flags: CodeOptions, damage: ChannelOptions, *more: Sequence[Any], default_amount: str = "w"
) -> Iterator[Any]:
    """Pair each code with each of its channels, and with each of the further values."""
    options = flags.each()
    kinds = damage.lists(model_for(options[0]), default_amount).values()
    channels = sum(math.prod(map(len, lists.values())) for lists in kinds)
    check_grid_size(len(options) * channels * math.prod(map(len, more)))  # before any is built
    for code in flags.codes():
        yield from grid([code], damage.channels(CodeFacts(code).model, default_amount), *more)


def _each_amount(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Spread a range such as 1..w over a grid. Its ends can depend on the channel's window."""
    name = next((name for name in _AMOUNTS if re.search(EACH_IN_TURN, record.get(name, ""))), None)
    if name is None:
        return [record]
    flag, text = flag_of(name), record[name]
    parts = [
        _amount(flag, part, record["channel_w"])
        for part in re.split(EACH_IN_TURN, text, maxsplit=2)
    ]
    if len(ends := [part for part in parts if isinstance(part, int)]) < len(parts):
        raise ValueError(f"{flag} {text!r} is not a form such as 1..10, 1..w or 2..10:2")
    return [record | {name: str(amount)} for amount in inclusive_range(flag, text, ends)]


def _spread(flag: str, text: str | None) -> list[str | None]:
    """Spread a range such as 1e-2..1e-4:5 over so many probabilities, in equal ratios."""
    if not text or len(parts := re.split(EACH_IN_TURN, text, maxsplit=2)) < 2:
        return [text]
    first, last = (_probability(flag, part) for part in parts[:2])
    if not first or not last:
        raise ValueError(f"{flag} {text!r} is a logarithmic range, so neither end can be 0")
    decades = abs(math.log10(last / first))
    count = whole_number(flag, parts[2]) if parts[2:] else max(round(2 * decades), 1) + 1
    if count < 2:
        raise ValueError(f"{flag} {text!r} needs at least 2 points, as in 1e-2..1e-4:5")
    check_grid_size(count)
    # Three digits keep them readable, unless neighbours would then be equal.
    digits = 3 if decades / count > 0.01 else 9
    inner = (
        f"{first * (last / first) ** (at / (count - 1)):.{digits}g}" for at in range(1, count - 1)
    )
    return list(dict.fromkeys([repr(first), *inner, repr(last)]))


def _with_numbers(record: dict[str, Any]) -> dict[str, Any]:
    for name, text in record.items():
        if name in _AMOUNTS:
            record[name] = _amount(flag_of(name), text, record["channel_w"])
        elif name in ("p_edit", *PROBABILITIES) and text is not None:
            record[name] = _probability(flag_of(name), text)
    if "p_edit" not in record:
        return record
    mix = mix_from(record["mix"])
    # Six digits keep the thirds of a round number readable.
    shares = (float(f"{record['p_edit'] * odds / sum(mix):.6g}") for odds in mix)
    exact = (record["p_edit"] * odds / sum(mix) for odds in mix)
    return dict(zip(PROBABILITIES, shares if record["p_edit"] < 0.999 else exact, strict=True))


def _probability(flag: str, text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"{flag} {text!r} is not a probability from 0 to 1, such as 0.001 or 1e-3")


def _amount(flag: str, text: str, w: int | None) -> int | range:
    ends = []
    for part in text.split("-", 1):
        if not (match := _AMOUNT.fullmatch(part)):
            raise ValueError(f"{flag} {text!r} is not a form such as 10, 0.5w, 1-10 or 1-w")
        if w is None and not match[1]:
            raise ValueError(f"the window is not given, which {flag} {text} needs; add -w")
        ends.append(int(match[1]) if match[1] else math.ceil(Fraction(match[2] or 1) * (w or 0)))
    return ends[0] if len(ends) == 1 else range(ends[0], ends[1] + 1)
