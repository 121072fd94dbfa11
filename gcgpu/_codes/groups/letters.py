"""Words as strings with a byte for each letter, which is how rapidfuzz aligns them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcgpu._core.arguments import ceil_div
from gcgpu._core.words import Words, trusted
from gcgpu._system.arrays import Array

BASE = 2  # bits
# Two random words are about so many edits apart for each letter, by the bits of a letter.
STRANGERS = {1: 0.29, BASE: 0.53, 8: 0.98}
NEAR = 0.75  # times that: a read of a word is nearer to it, and a stranger never is

_COMPLEMENTS = bytes.maketrans(b"\0\1\2\3", b"\3\2\1\0")


def cells_of(words: Words, letter: int) -> Array:
    """Give a row of letters for each word. What lies past its end is arbitrary."""
    in_byte = np.arange(256)[:, None] >> np.arange(8 - letter, -1, -letter) & 2**letter - 1
    table = in_byte.astype(np.uint8).view(f"u{8 // letter}")[:, 0]
    return table.take(words.data).view(np.uint8)


def spelled(words: Words, letter: int) -> list[bytes]:
    cells = cells_of(words, letter)
    text, width = cells.tobytes(), cells.shape[1]
    return [
        text[i * width : i * width + n] for i, n in enumerate((words.lengths // letter).tolist())
    ]


def packed(texts: Sequence[bytes], letter: int) -> Words:
    sizes, each = np.fromiter(map(len, texts), np.int32, len(texts)), 8 // letter
    width = ceil_div(int(sizes.max(initial=1)), each)
    joined = b"".join([text.ljust(width * each, b"\0") for text in texts])
    cells = np.frombuffer(joined, np.uint8).reshape(len(texts), width, each)
    data = np.zeros((len(texts), width), np.uint8)
    for at in range(each):
        data |= cells[:, :, at] << 8 - letter * (at + 1)
    return trusted(data, sizes * letter)


def turned(bases: bytes) -> bytes:
    """Give the reverse complement."""
    return bases[::-1].translate(_COMPLEMENTS)
