"""Codes and channels as flat records, for file attributes and table columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gcgpu._arguments import choice, integer
from gcgpu._channels import BurstChannel, Channel, LocalizedChannel, UnrestrictedChannel
from gcgpu._codes import FAMILIES, Code, parameters_of

CHANNEL_KINDS = ("localized", "burst", "unrestricted")


def flatten_code(code: Code) -> dict[str, Any]:
    return {"family": code._family, **parameters_of(code)}


def build_code(record: Mapping[str, Any]) -> Code:
    family = FAMILIES[choice("family", record.get("family"), tuple(FAMILIES))]
    names = ("k", *family._own_parameters, "c", "ell", "generator")
    if missing := [name for name in names if record.get(name) is None]:
        raise ValueError(f"the code lacks {', '.join(missing)}")
    return family(**{name: record[name] for name in names})


def flatten_channel(channel: Channel) -> dict[str, Any]:
    damage = channel._damage
    record: dict[str, Any] = {"channel": CHANNEL_KINDS[damage.kind]}
    if isinstance(channel, LocalizedChannel):
        record["channel_w"] = damage.w
    if not isinstance(channel, UnrestrictedChannel):
        record["channel_windows"] = damage.windows
    # Spreadsheets would read 1-10 as a date.
    text = str(damage.low) + f"..{damage.high}" * (damage.choices > 1)
    return record | {"deletions": text + f" by {damage.step}" * (damage.step > 1)}


def build_channel(record: Mapping[str, Any]) -> Channel:
    kind = choice("channel", record.get("channel"), CHANNEL_KINDS)
    deletions = record.get("deletions")
    if isinstance(deletions, str):
        bounds, _, step = deletions.partition(" by ")
        low, _, high = bounds.partition("..")
        if not all(part.isdecimal() for part in (low, high or "0", step or "0")):
            raise ValueError(f"deletions={deletions!r} is not a number or a range such as 1..10")
        deletions = range(int(low), int(high or low) + 1, integer("step", int(step or 1), 1))
    if deletions is None:
        raise ValueError("the channel lacks deletions")
    if kind == "unrestricted":
        return UnrestrictedChannel(deletions)
    if kind == "burst":
        return BurstChannel(deletions, record.get("channel_windows", 1))
    return LocalizedChannel(record.get("channel_w", 0), deletions, record.get("channel_windows", 1))
