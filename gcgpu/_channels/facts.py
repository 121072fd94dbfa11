"""What other packages may know of a channel, beyond what its users see."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gcgpu._backends.protocol import Backend
from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words

if TYPE_CHECKING:
    from gcgpu._channels.base import Channel


def options_of_kind(kind: type[Channel]) -> tuple[str, ...]:
    """Name the entries of its record, beyond the windows."""
    return kind._options


class ChannelFacts:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.damage = channel._damage  # for the kernels; a custom channel has none

    @property
    def letter(self) -> int:
        return self.damage.letter if self.damage else 1

    @property
    def amounts(self) -> range:
        """The numbers of deletions or edits that it draws from for each window."""
        return self._channel._amounts

    @property
    def shortest_word(self) -> int:
        damage = self.damage
        return damage.most_windows * damage.widest_window * damage.letter if damage else 0

    @property
    def only_deletes(self) -> bool:
        damage = self.damage
        return damage is not None and (not damage.can_insert or damage.deletion_below == 2**31)

    def room_for(self, bits: int) -> int:
        """Give the width of the rows that it makes of a batch of such words."""
        return self.damage.room_for(ceil_div(bits, 8)) if self.damage else bits

    def piece_words(self, bits: int) -> int:
        """Words of so many bits are damaged in pieces of this size, which jobs keep whole."""
        return self._channel._piece_words(bits)

    def windows_needed(self, w: int) -> float:
        """Count the windows of w bits that cover its damage, at worst."""
        return self._channel._windows_needed(w)

    def transmit(
        self, engine: Backend, sent: Words, seed: int, start: int, out: Words | None
    ) -> Words:
        """Damage words on the host that are known to suit the channel."""
        return self._channel._transmit_on(engine, sent, seed, start, out)
