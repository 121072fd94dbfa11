"""Random messages and channels, one word at a time, as docs/formats.md defines them."""

import itertools
from collections.abc import Iterator

from gcgpu._model.damage import Damage, Kind

MESSAGE, CHANNEL = 0, 1
WORD = 2**32


def philox(counter: tuple[int, int, int, int], key: tuple[int, int]) -> tuple[int, int, int, int]:
    """Philox4x32-10."""
    for _ in range(10):
        high0, low0 = divmod(0xD2511F53 * counter[0], WORD)
        high1, low1 = divmod(0xCD9E8D57 * counter[2], WORD)
        counter = (high1 ^ counter[1] ^ key[0], low1, high0 ^ counter[3] ^ key[1], low0)
        key = ((key[0] + 0x9E3779B9) % WORD, (key[1] + 0xBB67AE85) % WORD)
    return counter


def stream(seed: int, purpose: int, index: int) -> Iterator[int]:
    for block in itertools.count():
        counter = (block, purpose, index % WORD, index // WORD)
        yield from philox(counter, (seed % WORD, seed // WORD))


def message(length: int, seed: int, index: int) -> str:
    values = itertools.islice(stream(seed, MESSAGE, index), length // 32 + 1)
    bits = "".join(f"{byte:08b}" for value in values for byte in value.to_bytes(4, "little"))
    return bits[:length]


def below(values: Iterator[int], bound: int) -> int:
    return next(v * bound // WORD for v in values if v * bound % WORD >= WORD % bound)


def falling_draws(values: Iterator[int], w: int) -> Iterator[int]:
    """Uniform numbers below w, w - 1, ..., 1, taken as the digits of a few larger draws."""
    while w:
        bounds, product = [], 1
        while w and product * w <= 2**24:
            bounds.append(w)
            product, w = product * w, w - 1
        number = below(values, product)
        for bound in bounds:
            product //= bound
            digit, number = divmod(number, product)
            yield digit


def letters_of(bits: str, letter: int) -> list[str]:
    return [bits[at : at + letter] for at in range(0, len(bits), letter)]


def transmit(damage: Damage, x: str, seed: int, index: int) -> str:
    values, pieces = stream(seed, CHANNEL, index), letters_of(x, damage.letter)
    strikes = random_strikes if damage.kind == Kind.RANDOM_EDITS else window_strikes
    for position in strikes(damage, values, len(pieces)):
        pieces[position] = edited(damage, values, pieces[position]) if damage.can_insert else ""
    return "".join(pieces)


def edited(damage: Damage, values: Iterator[int], letter: str) -> str:
    (odds, last_bit), b = divmod(next(values), 2), damage.letter
    if odds < damage.deletion_below:
        return ""
    if odds < damage.insertion_below:
        return f"{last_bit if b == 1 else below(values, 2**b):0{b}b}{letter}"
    return f"{int(letter, 2) ^ (1 if b == 1 else 1 + below(values, 2**b - 1)):0{b}b}"


def random_strikes(damage: Damage, values: Iterator[int], length: int) -> Iterator[int]:
    """In units of 2^-64, `spared` is the chance that 1, 2, 4, ... letters are all left alone."""
    spared, position = [WORD**2 - damage.chance], 0
    while len(spared) < length.bit_length():
        spared.append(spared[-1] ** 2 // WORD**2)
    while damage.chance and position < length:
        fraction, chance = next(values) * WORD + next(values), WORD**2 - 1
        for level in reversed(range(len(spared))):
            if (further := chance * spared[level] // WORD**2) > fraction:
                chance, position = further, position + 2**level
        if position < length:
            yield position
        position += 1


def window_strikes(damage: Damage, values: Iterator[int], length: int) -> Iterator[int]:

    def amount() -> int:
        return damage.low + damage.step * below(values, damage.choices)

    count = amount() if damage.kind == Kind.UNRESTRICTED else damage.windows
    widths = [amount() if damage.kind == Kind.BURST else damage.w for _ in range(count)]
    places: set[int] = set()
    for top in range(length - sum(widths), length - sum(widths) + count):
        place = below(values, top + 1)
        places.add(top if place in places else place)

    for number, place in enumerate(sorted(places)):
        start = place - number + sum(widths[:number])
        if damage.kind in (Kind.BURST, Kind.UNRESTRICTED):
            yield from range(start, start + widths[number])
            continue
        left = amount()
        for position, draw in enumerate(falling_draws(values, damage.w), start):
            if draw < left:
                yield position
                left -= 1
