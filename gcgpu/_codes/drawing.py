"""The words of a seed, for any code and channel."""

from gcgpu._backends.protocol import Backend
from gcgpu._base.buffers import Buffers
from gcgpu._base.native import processor
from gcgpu._base.words import Words, draw
from gcgpu._channels import Channel
from gcgpu._codes.base import Code


def draw_received(
    code: Code,
    channel: Channel,
    seed: int,
    engine: Backend,
    numbers: range,
    threads: int | None,
    buffers: Buffers,
) -> tuple[Words, Words]:
    """The messages with these numbers, and the words that are received for them.

    A custom channel gets whole pieces, or a word's damage could depend on where a run stops.
    """
    size = channel._piece_words(code.n)
    first = numbers.start - numbers.start % size
    count = numbers.stop + -numbers.stop % size - first
    messages = draw(processor(threads), code.k, seed, first, buffers.words(count, code.k))
    sent = code._encode_on(engine, messages, buffers.words(count, code.n))
    out = buffers.words(count, channel._room_for(code.n)) if channel._damage else None
    received = channel._transmit_on(engine, sent, seed, first, out)
    wanted = slice(numbers.start - first, numbers.stop - first)
    return messages[wanted], received[wanted]
