"""The batch type."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import numpy as np

from gcgpu._core import arguments, bases, packing, rowwise
from gcgpu._core.arguments import ceil_div
from gcgpu._core.batches import Tensor, is_tensor, packed_or_listed
from gcgpu._core.packing import MAX_WORD_BITS, Packed
from gcgpu._core.public import public
from gcgpu._system.arrays import Array, as_array, is_borrowed, is_on_device, module_of, reading
from gcgpu._system.bus import to_host, upload
from gcgpu._system.cuda import import_cupy, on_gpu
from gcgpu._system.native import native, processor


@public
class Words:
    """A batch of binary words, which may differ in length.

    `len`, iteration and `==` work on whole words. Indexing by a number, a slice, an index array or
    a mask always gives a batch. `numpy.asarray` gives the bits: a 2-D array, or an array of rows if
    the lengths differ. `==` takes any batch that `Code.decode` takes. With a NumPy array of numbers
    it compares cell by cell, and a missing bit equals -1. `a ^ b` is the XOR of two batches with
    equal lengths, where they live.

    Args:
        data: uint8 of shape [count, bytes], packed as `numpy.packbits` packs. It is not copied, and
            may be read-only, mapped or strided. Bits past a word's length are ignored.
        lengths: Bits in each word, or one number for all. An array must live where `data` does: on
            the host, or on the same GPU.

    Raises:
        TypeError: An array has the wrong type, or the two live in different places.
        ValueError: A shape is wrong, or a length does not fit the rows.

    Example:
        >>> words = gcgpu.Words(numpy.array([[96], [224]], numpy.uint8), [4, 3])
        >>> words.to_strings(), words[1:].to_strings()
        (['0110', '111'], ['111'])
    """

    __slots__ = ("_bounds", "_data", "_lenders", "_lengths", "_unknown")

    def __init__(self, data: Any, lengths: Any) -> None:
        packing.refuse_masked("data", data)
        self._lenders = tuple(filter(is_borrowed, (data, lengths)))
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
        self._unknown: Array = None  # for DNA, on the host: how many bases of each word are N
        self._lengths, ends = packing.measured_lengths(lengths, data, 8 * data.shape[1])
        self._bounds = list(ends)  # see lengths_lie_in; slices share the list
        if isinstance(data, np.ndarray) and looks_unpacked(data[:64], self._lengths[:64]):
            warnings.warn(
                "data is read as packed bytes, but seems to hold one bit per cell; "
                "for that, use Words.from_bits",
                stacklevel=2,
            )

    @property
    def data(self) -> Array:
        """The packed rows: a NumPy or CuPy array of uint8, [count, bytes]."""
        return self._data

    @property
    def lengths(self) -> Array:
        """Bits in each word: an array of int32, beside `data`."""
        self._bounds.clear()  # the caller may change them
        return self._lengths

    @classmethod
    def random(
        cls, count: int, length: int, seed: int, *, start: int = 0, device: str | None = None
    ) -> Words:
        """Draw uniform words from the sequence that a seed defines.

        Args:
            count: How many words.
            length: Bits in each.
            seed: From 0 to 2^64 - 1.
            start: The number of the first word in the sequence.
            device: "cuda" draws the same words on the current GPU, and "cuda:1" on that one.

        Returns:
            The words, on the host unless a device is named.

        Raises:
            ValueError: An argument is out of range.
            RuntimeError: The GPU cannot be used.

        Example:
            >>> gcgpu.Words.random(5, 12, seed=1)[3] == gcgpu.Words.random(1, 12, seed=1, start=3)
            True
        """
        count, start = arguments.word_index("count", count), arguments.word_index("start", start)
        length = arguments.integer("length", length, 0, MAX_WORD_BITS)
        if device is not None:
            drawn = trusted(*rowwise.draw_on(device, count, length, arguments.seed_of(seed), start))
            note_bounds(drawn, length, length)
            return drawn
        out = trusted(np.empty((count, ceil_div(length, 8)), np.uint8), np.empty(count, np.int32))
        return draw(processor(), length, arguments.seed_of(seed), start, out)

    @classmethod
    def from_bits(cls, bits: Any, lengths: Any = None) -> Words:
        """Pack 0s and 1s, one to a cell.

        Args:
            bits: One word, a [count, bits] array, or rows of different lengths; on the host or on a
                GPU. A row may end in padding: masked cells, NaN, or in an array -1.
            lengths: Bits to take from each row. All but the padding if omitted.

        Returns:
            The words, where `bits` lives.

        Raises:
            TypeError: The cells are not numbers.
            ValueError: A cell is neither 0 nor 1, or is masked before the end of its word.

        Example:
            >>> gcgpu.Words.from_bits([[0, 1, 1], [1, 0]]).to_strings()
            ['011', '10']
        """
        return trusted(*packing.pack_bits(bits, lengths))

    @classmethod
    def from_strings(cls, strings: str | Iterable[str]) -> Words:
        """Pack strings of 0s and 1s.

        Args:
            strings: One string or several. Those that h5py or NumPy hold as bytes work too.

        Returns:
            The words, on the host.

        Raises:
            TypeError: An item is not a string.
            ValueError: A character is neither 0 nor 1.

        Example:
            >>> gcgpu.Words.from_strings(["0110", "111"]).lengths.tolist()
            [4, 3]
        """
        texts = [strings] if isinstance(strings, str | bytes) else packing.listed(strings)
        return trusted(*packing.pack_strings(texts))

    @classmethod
    def from_dna(cls, strands: str | Iterable[str]) -> Words:
        """Pack strings of bases: A, C, G and T are 00, 01, 10 and 11.

        Args:
            strands: One string or several, in either case, or Biopython's sequences. U is read
                as T. N and the other IUPAC letters are read as A, with a warning that counts them,
                and a word with more of them than a code corrects will fail to decode.

        Returns:
            The words, on the host.

        Raises:
            TypeError: An item is not a string.
            ValueError: A character is no base.

        Example:
            >>> gcgpu.Words.from_dna(["ACGT", "ga"]).to_strings()
            ['00011011', '1000']
        """
        packed, unknown = bases.pack_bases(bases.strands_in(strands))
        if unknown.any():
            warnings.warn(bases.unknown_bases_note(unknown.sum()), stacklevel=2)
        return trusted(*packed, unknown)

    @classmethod
    def from_bytes(cls, data: bytes | Iterable[bytes], length: int | None = None) -> Words:
        """Take bytes as words, most significant bit first.

        Args:
            data: One word, or one for each item. Given `length`, a single bytes object is cut into
                as many words as it holds, each starting on a byte.
            length: Bits in every word. Eight for each byte if omitted.

        Returns:
            The words, on the host.

        Raises:
            TypeError: An item is not bytes.
            ValueError: The bytes do not make whole words of `length` bits.

        Example:
            >>> gcgpu.Words.from_bytes(b"GC", length=8).to_strings()
            ['01000111', '01000011']
        """
        if length is not None:
            length = arguments.integer("length", length, 0, MAX_WORD_BITS)
        is_one = isinstance(data, bytes | bytearray | memoryview)
        rows = packing.split_bytes(data, length) if is_one else packing.listed(data)
        return trusted(*packing.pack_bytes(rows, length))

    @classmethod
    def concatenate(cls, batches: Iterable[Words]) -> Words:
        """Join batches, one after another.

        Args:
            batches: All on the host, or all on one GPU. Their rows may differ in width.

        Returns:
            A new batch, where they live.

        Raises:
            TypeError: An item is not `Words`, or they live in different places.

        Example:
            >>> parts = [gcgpu.Words.from_strings("01"), gcgpu.Words.from_strings("111000111")]
            >>> gcgpu.Words.concatenate(parts).to_strings()
            ['01', '111000111']
        """
        parts = [batches] if isinstance(batches, Words) else list(batches)
        for index, part in enumerate(parts):
            if not isinstance(part, Words):
                raise TypeError(f"item {index} is {part!r:.40}, but the others are Words")
        if not parts:
            return cls.from_strings([])
        if not are_together(*parts):
            raise TypeError("the batches must all be on the host, or all on the same GPU")
        xp, width = module_of(parts[0].data), max(part.data.shape[1] for part in parts)
        with using(*parts):
            data, first = xp.zeros((sum(map(len, parts)), width), np.uint8), 0
            for part in parts:
                data[first : first + len(part), : part.data.shape[1]] = part.data
                first += len(part)
            joined = cls(data, xp.concatenate([part._lengths for part in parts]))
        if any(part._unknown is not None for part in parts):
            joined._unknown = np.concatenate([unknown_bases(part) for part in parts])
        return joined

    def to_bits(self) -> Array:
        """Unpack the words.

        Returns:
            A uint8 array [count, longest], where the words live. It is zero past each length.

        Example:
            >>> gcgpu.Words.from_strings(["011", "1"]).to_bits().tolist()
            [[0, 1, 1], [1, 0, 0]]
        """
        with using(self):
            return rowwise.unpacked(packed_arrays(self), _longest_in(self))

    def to_strings(self) -> list[str]:
        """Spell the words out.

        Returns:
            One string of 0s and 1s for each.

        Example:
            >>> gcgpu.Words.from_bits([1, 0, 1]).to_strings()
            ['101']
        """
        host = self.to_host()
        digits = np.unpackbits(host.data, axis=1) | ord("0")
        return [
            row[:length].tobytes().decode()
            for row, length in zip(digits, host.lengths.tolist(), strict=True)
        ]

    def to_dna(self) -> list[str]:
        """Spell the words as bases, as `from_dna` reads them.

        Returns:
            One string for each.

        Raises:
            ValueError: A word has an odd number of bits.

        Example:
            >>> gcgpu.Words.from_strings("00011011").to_dna()
            ['ACGT']
        """
        host = self.to_host()
        return [strand.decode() for strand in bases.spell_bases(host.data, host.lengths)]

    def to_bytes(self) -> list[bytes]:
        """Give the words as bytes, most significant bit first.

        Returns:
            One bytes object for each, with its last byte filled up with zeros. It warns of empty
            words, since those are what a failed decoding leaves.

        Example:
            >>> gcgpu.Words.from_strings(["0100011101000011", "01"]).to_bytes()
            [b'GC', b'@']
        """
        host = self.to_host()
        data, lengths = host.data.copy(), host.lengths
        if len(empty := np.flatnonzero(lengths == 0)):
            warnings.warn(
                f"{len(empty):,} of {len(self):,} words are empty, first word {empty[0]}; if they "
                "failed to decode, the joined bytes will be short",
                stacklevel=2,
            )
        partial = np.flatnonzero(lengths % 8)
        data[partial, lengths[partial] // 8] &= (0xFF00 >> lengths[partial] % 8).astype(np.uint8)
        return [
            row[: ceil_div(length, 8)].tobytes()
            for row, length in zip(data, lengths.tolist(), strict=True)
        ]

    def reverse_complement(self) -> Words:
        """Give the opposite strand of each word, taken as DNA.

        Returns:
            New words, where these live.

        Raises:
            ValueError: A word has an odd number of bits.

        Example:
            >>> gcgpu.Words.from_dna(["AAC", "GATTACA"]).reverse_complement().to_dna()
            ['GTT', 'TGTAATC']
        """
        with using(self):
            data, lengths = rowwise.turned(packed_arrays(self))
        return trusted(data, lengths, self._unknown)

    def matches(self, other: WordsLike) -> Array:
        """Compare two batches row by row, where `==` compares them whole.

        Args:
            other: As many words, in any form that `Code.decode` takes.

        Returns:
            A NumPy array of booleans: whether each word equals that in the same row of `other`.

        Raises:
            TypeError: `other` is not a batch of words.
            ValueError: The batches differ in their number of words.

        Example:
            >>> one, other = map(gcgpu.Words.from_strings, (["01", "1"], ["01", "10"]))
            >>> one.matches(other).tolist()
            [True, False]
        """
        if len(other := as_words(other)) != len(self):
            raise ValueError(f"{len(self)} words cannot be compared with {len(other)}")
        one, other = (
            (self, other) if are_together(self, other) else (self.to_host(), other.to_host())
        )
        with using(one, other):
            return rowwise.are_equal(packed_arrays(one), packed_arrays(other))

    def to_host(self) -> Words:
        """Bring the words to the host, unless they are there.

        Returns:
            The same words in NumPy arrays.

        Example:
            >>> type(gcgpu.Words.from_strings("01").to_host().data)
            <class 'numpy.ndarray'>
        """
        if not is_on_device(self._data):
            return trusted(self._data, self._lengths, self._unknown)
        with using(self):
            return trusted(to_host(self._data), to_host(self._lengths), self._unknown)

    def to_device(self) -> Words:
        """Bring the words to the current GPU, unless they are there.

        Returns:
            The same words in CuPy arrays.

        Raises:
            RuntimeError: There is no GPU that can be used.
            MemoryError: The words do not fit on it.

        Example:
            >>> gcgpu.Words.from_strings("01").to_device()  # needs a GPU
            <Words: 1 of 2 bits, on a GPU>
        """
        cupy = import_cupy()
        with on_gpu():
            if is_on_device(self._data) and self._data.device.id == cupy.cuda.runtime.getDevice():
                return self[:]
            host = self.to_host()
            words = trusted(upload(host.data), upload(host.lengths))
        words._bounds, words._unknown = list(length_range(host)), self._unknown
        return words

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, index: Any) -> Words:
        with using(self) if not isinstance(index, slice) else nullcontext():
            rows = index if isinstance(index, slice) else rowwise.rows_at(index, self._data)
            if isinstance(rows, slice):
                selection = trusted(self._data[rows], self._lengths[rows])
                selection._lenders, selection._bounds = self._lenders, self._bounds
            else:
                selection = trusted(*rowwise.gathered(packed_arrays(self), rows))
                note_bounds(selection, *([] if self._lenders else self._bounds))
        if self._unknown is not None:
            selection._unknown = self._unknown[rows if isinstance(rows, slice) else to_host(rows)]
        return selection

    def __iter__(self) -> Iterator[Words]:
        return (self[index : index + 1] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("words are packed, so an array of their bits is always a copy")
        host = self.to_host()
        bits, (least, most) = host.to_bits(), length_range(host)
        if least == most:
            return bits.astype(dtype or np.uint8, copy=False)
        if dtype not in (None, object):
            raise ValueError(f"the words have {least} to {most} bits; to_bits() pads them")
        rows = (row[:length] for row, length in zip(bits, host.lengths, strict=True))
        return np.fromiter(rows, object, len(bits))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """Compare with an array of bits cell by cell, also where words are short or have failed."""
        if any(isinstance(out, Words) for out in options.get("out", ())):
            return NotImplemented
        widths = [own.shape[-1] for own in inputs if isinstance(own, np.ndarray) and own.ndim]
        least, most = length_range(self)
        is_comparison = ufunc in (np.equal, np.not_equal) and method == "__call__"
        if is_comparison and (on_device := [own for own in inputs if is_on_device(own)]):
            return (self == on_device[0]) == (ufunc is np.equal)
        arrays: Iterable[Any] = (own for own in inputs if isinstance(own, np.ndarray))
        if is_comparison and (texts := [own for own in arrays if own.dtype.kind in "SUT"]):
            return (self == texts[0]) == (ufunc is np.equal)
        cells = None
        if is_comparison and widths and (least < most or not most) and most <= widths[0]:
            cells = np.full((len(self), widths[0]), -1, np.int8)  # as files pad them
            inside = np.arange(most) < to_host(self._lengths)[:, None]
            np.copyto(cells[:, :most], self.to_host().to_bits(), "unsafe", inside)
        arrays = (np.asarray(own) if isinstance(own, Words) else own for own in inputs)
        if cells is not None:
            arrays = (cells if own is self else own for own in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, np.ndarray | np.generic) and other.dtype.kind not in "OSUT":
            return NotImplemented  # so that __array_ufunc__ compares the cells
        try:
            words = as_words(other)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            if is_tensor(other):  # "unequal" would pass for a verdict on its bits
                raise
            return NotImplemented
        return len(self) == len(words) and bool(self.matches(words).all())

    def __xor__(self, other: WordsLike) -> Words:
        one, other = as_words(self), as_words(other)
        if len(other) != len(one):
            raise ValueError(f"{len(one)} words cannot be XORed with {len(other)}")
        if not are_together(one, other):
            raise TypeError("the batches must both be on the host, or both on the same GPU")
        with using(one, other):
            result = trusted(*rowwise.xor(packed_arrays(one), packed_arrays(other)))
        note_bounds(result, *([] if one._lenders else one._bounds))
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        if self._unknown is None:
            return Words, (self._data, self._lengths)
        return Words, (self._data, self._lengths), (None, {"_unknown": self._unknown})

    def __repr__(self) -> str:
        least, most = length_range(self)
        bits = str(most) if least == most else f"{least} to {most}"
        place = ", on a GPU" if is_on_device(self._data) else ""
        return f"<Words: {len(self)} of {bits} bits{place}>"


WordsLike: TypeAlias = (
    Words | str | Tensor | Iterable[Words | str | bytes | float | Iterable[Any] | Tensor]
)
"""The type of a batch in annotations: what any function that takes words will accept.

That is `Words`, a bit string, an array or tensor of 0s and 1s on the host or on a GPU, or an
iterable of any one of these. Anything but `Words` is packed first, on every call.
"""


def as_words(value: WordsLike) -> Words:
    if not isinstance(value, Words):
        found = packed_or_listed(value, Words)
        return (
            trusted(*found)
            if isinstance(found, Packed)
            else Words.concatenate(map(as_words, found))
        )
    # Its arrays may have changed. On a GPU the kernels check them, with no wait.
    if not isinstance(data := value._data, np.ndarray):
        return value
    lengths, most = value._lengths, 8 * data.shape[1]
    if len(lengths) == 1 and 0 <= lengths.item() <= most:
        return value
    # As unsigned numbers, negative lengths are too large as well.
    if len(lengths) and lengths.view(np.uint32).max() > most:
        packing.checked_lengths(lengths, data, most)
    return trusted(data, np.ascontiguousarray(lengths), value._unknown)


def looks_unpacked(data: Array, lengths: Array) -> bool:
    longest = int(lengths.max(initial=0))
    return 8 <= longest <= data.shape[1] and data[:, :longest].max() == 1


def trusted(data: Array, lengths: Array, unknown: Array = None) -> Words:
    """Wrap arrays that are known to be valid; `lengths` must be int32."""
    words = object.__new__(Words)
    words._data, words._lengths, words._lenders, words._bounds = data, lengths, (), []
    words._unknown = unknown
    return words


def is_dna(words: Words) -> bool:
    """Whether they were read as bases."""
    return words._unknown is not None


def unknown_bases(words: Words) -> Array:
    return np.zeros(len(words), np.int32) if words._unknown is None else words._unknown


def are_together(*batches: Words) -> bool:
    places = {
        None if isinstance(own._data, np.ndarray) else own._data.data.device_id for own in batches
    }
    return len(places) == 1


def using(*batches: Words) -> AbstractContextManager[Any]:
    """Give the context of `arrays.reading` for whole batches."""
    if isinstance(batches[0]._data, np.ndarray):
        return reading(batches[0]._data)
    arrays: list[Array] = []
    lenders: tuple[Any, ...] = ()
    for words in batches:
        arrays += words._data, words._lengths
        lenders += words._lenders
    return reading(*arrays, lenders=lenders)


def draw(where: native.Processor, length: int, seed: int, start: int, out: Words) -> Words:
    native.random(processor=where, seed=seed, start=start, bits=length, out=out.data)
    out.lengths.fill(length)
    return out


def length_range(words: Words) -> tuple[int, int]:
    with using(words):
        return (int(words._lengths.min()), int(words._lengths.max())) if len(words) else (0, 0)


def lengths_lie_in(words: Words, least: int, most: int) -> bool:
    """Tell whether all lengths lie in a range.

    Looking at a GPU's lengths means waiting for it, so a batch there remembers their bounds.
    """
    if not len(words):
        return True
    bounds = [] if isinstance(words._data, np.ndarray) or words._lenders else words._bounds
    if not bounds or bounds[0] < least or bounds[1] > most:
        measured = length_range(words)
        if not bounds and words._lengths.base is None:  # or other rows would share them
            bounds += measured
        return least <= measured[0] and measured[1] <= most
    return True


def known_bounds(words: Words) -> list[int]:
    """Give the least and the most that the lengths can be, or nothing if that is not known."""
    return words._bounds


def packed_arrays(words: Words) -> list[Array]:
    """Give its data and lengths, for a caller that notes the bounds of any that it writes."""
    return [words._data, words._lengths]


def plain_arrays(words: Words) -> tuple[Array, Array] | None:
    """Give the data and lengths of a dense device batch that is neither lent nor DNA."""
    data, lengths = words._data, words._lengths
    if isinstance(data, np.ndarray) or words._lenders or words._unknown is not None:
        return None
    return (
        (data, lengths) if data.strides == (data.shape[1], 1) and lengths.strides == (4,) else None
    )


def note_bounds(words: Words, *bounds: int) -> None:
    """Note the bounds of lengths that were just written, or forget them if none are given."""
    words._bounds[:] = bounds if words._lengths.base is None else ()


def differing(one: Words, other: Words) -> Array:
    """A mask of the rows in which two host batches hold different words."""
    return ~rowwise.are_equal(packed_arrays(one), packed_arrays(other))


def _longest_in(words: Words) -> int:
    is_known = not (isinstance(words._data, np.ndarray) or words._lenders) and words._bounds
    if is_known and words._bounds[0] == words._bounds[1] and len(words):
        return words._bounds[1]
    return int(words._lengths.max()) if len(words) else 0
