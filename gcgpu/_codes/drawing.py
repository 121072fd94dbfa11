"""The words of a seed, for any code and channel."""

from gcgpu._backends.buffers import Buffers
from gcgpu._backends.protocol import Backend
from gcgpu._channels import Channel, ChannelFacts
from gcgpu._codes.base import Code
from gcgpu._codes.facts import CodeFacts
from gcgpu._core.words import Words, draw


def draw_received(
    code: Code,
    channel: Channel,
    seed: int,
    engine: Backend,
    numbers: range,
    buffers: Buffers,
) -> tuple[Words, Words]:
    """The messages with these numbers, and the words that are received for them.

    A custom channel gets whole pieces, or a word's damage could depend on where a run stops.
    """
    facts = ChannelFacts(channel)
    if trial := CodeFacts(code).trial(channel, "exact", seed):
        widths = code.k, facts.room_for(code.n)
        messages, received = (buffers.words(len(numbers), bits) for bits in widths)
        engine.draw(trial, numbers.start, messages, received)
        return messages, received
    size = facts.piece_words(code.n)
    first = numbers.start - numbers.start % size
    count = numbers.stop + -numbers.stop % size - first
    messages = draw(engine.processor, code.k, seed, first, buffers.words(count, code.k))
    sent = code._encode_on(engine, messages, buffers.words(count, code.n))
    out = buffers.words(count, facts.room_for(code.n)) if facts.damage else None
    received = facts.transmit(engine, sent, seed, first, out)
    wanted = slice(numbers.start - first, numbers.stop - first)
    return messages[wanted], received[wanted]
