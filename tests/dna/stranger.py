"""A decoder for undamaged pools, written from docs/pool-format.md alone, on galois and integers."""

import hashlib
import itertools

import galois
import numpy as np


def mix(x):
    x = (x + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def numbers(bits, size):
    return [int(bits[at : at + size].ljust(size, "0"), 2) for at in range(0, len(bits), size)]


def message_of(strand):
    bits, field = "".join(f"{'ACGT'.index(base):02b}" for base in strand), galois.GF(2**8)
    blocks = numbers("0" * (-len(bits) % 8) + bits[:-48], 8)
    cauchy = field([[(6 + j) ^ r for r in range(6)] for j in range(len(blocks))]) ** -1
    assert (field(blocks) @ cauchy).tolist() == numbers(bits[-48:], 8)
    return bits[:-48]


def opened(message, key, size):
    state = key
    for limb in numbers(message[:size], 64):
        state = mix(state ^ limb)
    index = int(message[size:], 2) ^ state % 2 ** (len(message) - size)
    limbs = enumerate(numbers(message[:size], 64))
    return index, "".join(f"{limb ^ mix(key + 16 * index + t):064b}" for t, limb in limbs)[:size]


def decode(strands):
    messages = list(map(message_of, strands))
    size = (len(messages[0]) - 40) // 8 * 8
    pieces = {i % 256: bits for i, bits in (opened(m, 0, size) for m in messages) if i < 2**24}
    header = "".join(pieces[row] for row in range(-(-384 // size)))[:384]
    starts = np.cumsum([0, 8, 40, 32, 16, 16, 8, 8, 256])
    fields = (int(header[a:b], 2) for a, b in itertools.pairwise(starts))
    version, length, blocks, rows, spare, f, columns, sha256 = fields
    assert version == 1

    key = int.from_bytes(hashlib.sha256(int(header, 2).to_bytes(48)).digest()[:8])
    others = [message for message in messages if opened(message, 0, size)[0] >> 8 != key >> 48]
    payloads = dict(opened(message, key, f * columns) for message in others)
    field = galois.GF(2**f, compile="python-calculate")
    checks = field(2) ** np.outer(np.arange(spare), np.arange(rows + spare))
    for block in range(blocks):
        symbols = field([numbers(payloads[j * blocks + block], f) for j in range(rows + spare)])
        assert not (checks @ symbols).any()
    content = bytes(numbers("".join(payloads[i] for i in range(rows * blocks)), 8))[:length]
    assert int.from_bytes(hashlib.sha256(content).digest()) == sha256
    return content
