"""The batch type."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gcgpu import _arguments
from gcgpu._arrays import Array, as_array, beside, import_cupy, is_on_device, module_of, to_host
from gcgpu._shape import ceil_div

MAX_WORD_BITS = 2**30
_NOT_A_BIT = re.compile("[^01]")


class Words:
    """A batch of binary words, which may differ in length.

    `data` is uint8 of shape [count, bytes], packed as `numpy.packbits` packs, and `lengths` is in
    bits. Both live on the host, or both on one GPU; `data` is not copied. Bits past a word's
    length are ignored.

    >>> words = Words.from_strings(["0110", "111"])
    >>> words.data.tolist(), words.lengths.tolist(), words[1:].to_strings()
    ([[96], [224]], [4, 3], ['111'])
    """

    __slots__ = ("_data", "_lengths")

    def __init__(self, data: Any, lengths: Any) -> None:
        data = as_array(data)
        if data.dtype != np.uint8:
            raise TypeError(
                f"data has dtype {data.dtype}, not uint8; for one bit per cell use Words.from_bits"
            )
        if data.ndim != 2:
            raise ValueError(f"data has shape {data.shape}; it must be 2-D, [count, bytes]")
        if 8 * data.shape[1] > MAX_WORD_BITS:
            raise ValueError(f"data has shape {data.shape}; a row holds at most 2^30 bits")
        self._data = data
        self._lengths = _checked_lengths(lengths, data, 8 * data.shape[1])

    @property
    def data(self) -> Array:
        return self._data

    @property
    def lengths(self) -> Array:
        return self._lengths

    @classmethod
    def random(cls, count: int, length: int, seed: int, *, start: int = 0) -> Words:
        """Uniform words number `start`, `start` + 1, ... of the sequence that `seed` defines."""
        from gcgpu._backends import choose  # which imports this module

        return choose("cpu", None).random(
            _arguments.word_index("count", count),
            _arguments.integer("length", length, 0, MAX_WORD_BITS),
            _arguments.seed_of(seed),
            _arguments.word_index("start", start),
        )

    @classmethod
    def from_bits(cls, bits: Any, lengths: Any = None) -> Words:
        """From 0s and 1s: one word, a [count, bits] array, or rows of different lengths."""
        if isinstance(bits, list | tuple) and lengths is None and _is_ragged(bits):
            sizes = [len(row) for row in bits]
            longest = max(sizes)
            return cls.from_bits([np.pad(row, (0, longest - len(row))) for row in bits], sizes)
        array = as_array(bits)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"bits has dtype {array.dtype}; it must hold the numbers 0 and 1")
        if array.ndim not in (1, 2):
            raise ValueError(f"bits has shape {array.shape}; it must be [bits] or [count, bits]")
        if array.ndim == 1:
            array = array[None, :]
        count, width = array.shape
        xp = module_of(array)
        with beside(array):
            kept = _checked_lengths(width if lengths is None else lengths, array, width)
            data = xp.empty((count, ceil_div(width, 8)), np.uint8)
            step = max(2**24 // max(width, 1), 1)  # bounds the temporaries
            for first in range(0, count if width else 0, step):
                rows = slice(first, first + step)
                data[rows] = _pack(array[rows], None if lengths is None else kept[rows], first)
        return cls(data, kept)

    @classmethod
    def from_strings(cls, strings: str | Iterable[str]) -> Words:
        """From one string of 0s and 1s, or several."""
        texts = [strings] if isinstance(strings, str) else list(strings)
        for index, text in enumerate(texts):
            if not isinstance(text, str):
                raise TypeError(f"word {index} is {text!r:.40}, not a string such as '0110'")
            if stray := _NOT_A_BIT.search(text):
                raise ValueError(
                    f"word {index} has {stray.group()!r} at position {stray.start()}; "
                    "only 0 and 1 are allowed"
                )
        width = ceil_div(max(map(len, texts), default=0), 8)
        packed = bytearray().join(
            (int(text or "0", 2) << 8 * width - len(text)).to_bytes(width) for text in texts
        )
        data = np.frombuffer(packed, np.uint8).reshape(len(texts), width)
        return cls(data, np.array([len(text) for text in texts], np.int64))

    def to_bits(self) -> Array:
        """A uint8 [count, longest] array of bits, where the words live; zero past each length."""
        xp, (count, width) = module_of(self._data), self._data.shape
        with beside(self._data):
            longest = int(self._lengths.max()) if count else 0
            if longest == 0:
                return xp.zeros((count, 0), np.uint8)
            bits = xp.unpackbits(self._data.ravel()).reshape(count, 8 * width)[:, :longest]
            return bits & (xp.arange(longest) < self._lengths[:, None])

    def to_strings(self) -> list[str]:
        host = self.to_host()
        digits = np.unpackbits(host.data, axis=1) | ord("0")
        return [
            row[:length].tobytes().decode()
            for row, length in zip(digits, host.lengths.tolist(), strict=True)
        ]

    def to_host(self) -> Words:
        """The same words in NumPy arrays."""
        return trusted(to_host(self._data), to_host(self._lengths))

    def to_device(self) -> Words:
        """The same words in CuPy arrays on the current GPU."""
        cupy = import_cupy()
        return trusted(cupy.asarray(self._data), cupy.asarray(self._lengths))

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, index: Any) -> Words:
        """Select by number, slice, index array or mask; the result is always a batch."""
        if isinstance(index, tuple) or index is None:
            raise TypeError(f"index={index!r} must select whole words, as in words[10:20]")
        if isinstance(index, int | np.integer):
            first = range(len(self))[index]
            index = slice(first, first + 1)
        with beside(self._data):
            return trusted(self._data[index], self._lengths[index])

    def __iter__(self) -> Iterator[Words]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Words):
            return NotImplemented
        return len(self) == len(other) and not differing(self.to_host(), other.to_host()).any()

    def __reduce__(self) -> tuple[Any, ...]:
        return Words, (self._data, self._lengths)

    def __repr__(self) -> str:
        least, most = length_range(self)
        bits = str(most) if least == most else f"{least} to {most}"
        return f"<Words: {len(self)} of {bits} bits{', on a GPU' * is_on_device(self._data)}>"


def trusted(data: Array, lengths: Array) -> Words:
    """Wrap arrays that are known to be valid; `lengths` must be int32."""
    words = object.__new__(Words)
    words._data, words._lengths = data, lengths
    return words


def as_words(value: Any) -> Words:
    """Whatever a user may pass for a batch."""
    if isinstance(value, Words):
        # The arrays may have changed since. On a GPU the kernels check, which saves a wait.
        return value if is_on_device(value.data) else Words(value.data, value.lengths)
    if isinstance(value, Iterator):
        value = list(value)
    if isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind in "UT"):
        return Words.from_strings(value if isinstance(value, str) else value.tolist())
    if isinstance(value, list | tuple) and (not value or isinstance(value[0], str)):
        return Words.from_strings(value)
    if isinstance(value, list | tuple) or hasattr(value, "shape") or is_on_device(value):
        return Words.from_bits(value)
    raise TypeError(
        f"words={value!r:.40} is not Words, bit strings such as '0110', or an array of 0s and 1s"
    )


def length_range(words: Words) -> tuple[int, int]:
    with beside(words.data):
        return (int(words.lengths.min()), int(words.lengths.max())) if len(words) else (0, 0)


def join(batches: Sequence[Words]) -> Words:
    """Host batches, one after another."""
    if len(batches) == 1:
        return batches[0]
    width = max((batch.data.shape[1] for batch in batches), default=0)
    data = np.zeros((sum(map(len, batches)), width), np.uint8)
    lengths = np.empty(len(data), np.int32)
    first = 0
    for batch in batches:
        data[first : first + len(batch), : batch.data.shape[1]] = batch.data
        lengths[first : first + len(batch)] = batch.lengths
        first += len(batch)
    return trusted(data, lengths)


def differing(one: Words, other: Words) -> Array:
    """A mask of the rows in which two host batches hold different words."""
    mask = one.lengths != other.lengths
    width = min(one.data.shape[1], other.data.shape[1])
    changed = one.data[:, :width] != other.data[:, :width]
    suspects = np.flatnonzero(changed.any(axis=1) & ~mask)
    if len(suspects):
        column = changed[suspects].argmax(axis=1)
        bits = np.unpackbits(
            (one.data[suspects, column] ^ other.data[suspects, column])[:, None], 1
        )
        mask[suspects] = 8 * column + bits.argmax(axis=1) < one.lengths[suspects]
    return mask


def _is_ragged(rows: Sequence[Any]) -> bool:
    return all(hasattr(row, "__len__") for row in rows) and len(set(map(len, rows))) > 1


def _pack(bits: Array, lengths: Array | None, first_word: int) -> Array:
    xp, (count, width) = module_of(bits), bits.shape
    ones = bits == 1
    stray = (bits != 0) & ~ones
    if lengths is not None:
        inside = xp.arange(width) < lengths[:, None]
        ones, stray = ones & inside, stray & inside
    if stray.any():
        row, column = divmod(int(stray.argmax()), width)
        raise ValueError(
            f"word {first_word + row} has {bits[row, column]} at position {column}; only 0 and 1 "
            "are allowed (for packed bytes use Words(data, lengths))"
        )
    padded = xp.zeros((count, 8 * ceil_div(width, 8)), np.uint8)
    padded[:, :width] = ones
    return xp.packbits(padded.ravel()).reshape(count, -1)  # CuPy's packbits takes no axis


def _checked_lengths(lengths: Any, data: Array, most: int) -> Array:
    """One int32 length per row of `data`, in the same place; a single number serves all rows."""
    xp, count = module_of(data), len(data)
    lengths = as_array(lengths)
    if lengths.dtype.kind not in "iu" and lengths.size:
        raise TypeError(f"lengths has dtype {lengths.dtype}; it must hold integers, such as int32")
    if lengths.shape not in ((), (count,)):
        raise ValueError(f"lengths has shape {lengths.shape}; {count} words need ({count},)")
    if (lengths.ndim or is_on_device(lengths)) and (
        module_of(lengths) is not xp or (xp is not np and lengths.device.id != data.device.id)
    ):
        raise TypeError("data and lengths must both be on the host, or both on the same GPU")
    with beside(data):
        if lengths.size and not 0 <= int(lengths.min()) <= int(lengths.max()) <= most:
            flat = to_host(lengths).ravel()
            index = np.flatnonzero((flat < 0) | (flat > most))[0]
            raise ValueError(
                f"lengths[{index}]={flat[index]} does not fit the data, whose rows hold "
                f"0 to {most} bits"
            )
        if lengths.ndim == 0:
            return xp.full(count, int(lengths), np.int32)
        return xp.ascontiguousarray(lengths, np.int32)
