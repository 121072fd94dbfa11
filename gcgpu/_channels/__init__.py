"""The channels, one to a file, and their registry. Any channel may be paired with any code.

Other packages use only the names here, and none of a channel's private members.
"""

from collections.abc import Mapping
from typing import Any

from gcgpu._channels.base import Channel, checked_channel
from gcgpu._channels.burst import BurstChannel
from gcgpu._channels.custom import CustomChannel
from gcgpu._channels.edit import EditChannel, mix_from
from gcgpu._channels.facts import ChannelFacts, options_of_kind
from gcgpu._channels.localized import LocalizedChannel
from gcgpu._channels.random_edit import RandomEditChannel
from gcgpu._channels.unrestricted import UnrestrictedChannel
from gcgpu._core.arguments import choice
from gcgpu._core.records import CUSTOM, refuse_unknown

__all__ = [
    "KINDS",
    "BurstChannel",
    "Channel",
    "ChannelFacts",
    "CustomChannel",
    "EditChannel",
    "LocalizedChannel",
    "RandomEditChannel",
    "UnrestrictedChannel",
    "build_channel",
    "checked_channel",
    "mix_from",
    "options_of_kind",
]

KINDS: dict[str, type[Channel]] = {
    kind._kind: kind
    for kind in (
        LocalizedChannel,
        BurstChannel,
        UnrestrictedChannel,
        EditChannel,
        RandomEditChannel,
    )
}


def build_channel(record: Mapping[str, Any]) -> Channel:
    """The channel whose `_record()` this is."""
    if record.get("channel") == CUSTOM:
        return CustomChannel._from_record(record)
    channel = KINDS[choice("channel", record.get("channel"), tuple(KINDS))]._from_record(record)
    refuse_unknown(record, channel._record(), "channel.")
    return channel
