"""The three codes of Kas Hanna and El Rouayheb, "Codes for Correcting Localized Deletions"."""

from __future__ import annotations

import itertools
import math
import sys
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from gcgpu import _arguments, _backends
from gcgpu._arguments import Check, integer
from gcgpu._arrays import to_host
from gcgpu._results import DecodeResult
from gcgpu._shape import Shape, ceil_div, field_degree
from gcgpu._words import MAX_WORD_BITS, Words, as_words, length_range

MAX_K = 2**20
MAX_W = 1024
MAX_C = 32
MAX_CASES = 10**10
GENERATORS = ("cauchy", "vandermonde")


@dataclass(frozen=True, init=False, repr=False)
class Code:
    """What all codes can do. A code is immutable, and equal to any with the same parameters."""

    _shape: Shape
    _family: ClassVar[str]
    _own_parameters: ClassVar[tuple[str, ...]]

    @property
    def k(self) -> int:
        """Bits in a message."""
        return self._shape.k

    @property
    def n(self) -> int:
        """Bits in a codeword."""
        return self._shape.n

    @property
    def c(self) -> int:
        """Parity blocks."""
        return self._shape.c

    @property
    def ell(self) -> int:
        """Bits in a block."""
        return self._shape.ell

    @property
    def generator(self) -> str:
        return self._shape.generator

    @property
    def rate(self) -> float:
        return self.k / self.n

    @property
    def redundancy(self) -> int:
        return self.n - self.k

    @property
    def cases(self) -> int:
        """The most guesses that one word needs under the paper's check."""
        return self._shape.cases

    @property
    def failure_bound(self) -> float:
        """The paper's bound on the failure probability of a uniform message, or 1 if trivial.

        For several windows and unrestricted deletions the paper states only an order, so this is
        its union bound with the true number of cases.
        """
        shape = self._shape
        wrong_cases = shape.cases if shape.repeats else shape.k / shape.ell
        spare_parities = shape.c - (3 * shape.z if shape.span == 2 else shape.z)
        bound = math.ldexp(wrong_cases, -shape.ell * max(spare_parities, 0))
        return min(max(bound, sys.float_info.min), 1.0)  # an underflow to 0 would be no bound

    def encode(self, messages: Any, *, backend: str = "auto", threads: int | None = None) -> Words:
        """The codewords of k-bit messages: `Words`, bit strings or an array of 0s and 1s."""
        words = as_words(messages)
        if len(words) and length_range(words) != (self.k, self.k):
            lengths = to_host(words.lengths)
            index = np.flatnonzero(lengths != self.k)[0]
            raise ValueError(f"message {index} has {lengths[index]} bits, but k={self.k}")
        return _backends.run(
            lambda engine, batch: engine.encode(self._shape, batch), words, self.n, backend, threads
        )

    def decode(
        self,
        received: Any,
        *,
        check: Check = "exact",
        backend: str = "auto",
        threads: int | None = None,
    ) -> DecodeResult:
        """Decode a batch. A word that cannot be decoded gets a status; it never raises.

        `check="exact"` keeps the messages whose codeword the code's channel can turn into the
        word; `check="paper"` keeps those that pass the paper's Definition 1.
        """
        exact = _arguments.is_exact(check)
        return _backends.run(
            lambda engine, batch: engine.decode(self._shape, batch, exact),
            as_words(received),
            _backends.decoding_steps(self._shape),
            backend,
            threads,
        )

    def candidates(self, word: Any, *, check: Check = "exact", backend: str = "auto") -> list[str]:
        """Every message that passes the check for one received word, sorted."""
        exact = _arguments.is_exact(check)
        return _backends.run(
            lambda engine, batch: engine.candidates(self._shape, batch, exact),
            _one_word(word).to_host(),
            _backends.decoding_steps(self._shape),
            backend,
            None,
        )

    def explain(self, word: Any, *, check: Check = "exact") -> str:
        """The decoding of one word, case by case, with why each stands or falls."""
        from gcgpu._explain import explain  # imports galois, which is slow

        exact = _arguments.is_exact(check)
        return explain(self._shape, _one_word(word).to_strings()[0], exact)

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in parameters_of(self).items())
        return f"{type(self).__name__}({listed})"

    def _define(self, k: int, w: int, z: int, span: int, c: Any, ell: Any, generator: Any) -> None:
        c = integer("c", c, span * z + 1, MAX_C, f"{span * z} parities are spent on erasures")
        generator = _arguments.choice("generator", generator, GENERATORS)
        shape = Shape(k, w, z, c, _block_length(k, w, c, ell), span, generator)
        if shape.cases > MAX_CASES:
            raise ValueError(
                f"this code needs {shape.cases:,} cases per word, and the limit is {MAX_CASES:,}; "
                f"{_changes_that_fit(shape, ell)} would fit"
            )
        if shape.n > MAX_WORD_BITS:
            raise ValueError(f"ell={ell} makes codewords of over 2^30 bits; leave ell out")
        object.__setattr__(self, "_shape", shape)


class LocalizedCode(Code):
    """Corrects up to w deletions that lie in one window of w bits (Theorems 1 and 2).

    `w` defaults to ceil(log2 k), and `ell` to the least block length that is at least both.

    >>> code = LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
    >>> code.encode("1100101001111000").to_strings()
    ['110010100111100000001100110000001']
    >>> code.candidates("110010011100000001100110000001")
    ['1100101001111000']
    """

    _family = "localized"
    _own_parameters = ("w",)

    def __init__(
        self,
        k: int,
        w: int | None = None,
        c: int = 4,
        *,
        ell: int | None = None,
        generator: str = "cauchy",
    ) -> None:
        k = _message_length(k)
        self._define(k, _window(k, w), 1, 2, c, ell, generator)

    @property
    def w(self) -> int:
        return self._shape.w


class MultiWindowCode(Code):
    """Corrects deletions in up to z windows of w bits (Theorems 4 and 5). `c` defaults to 4z."""

    _family = "multi-window"
    _own_parameters = ("w", "z")

    def __init__(
        self,
        k: int,
        w: int | None = None,
        z: int = 2,
        c: int | None = None,
        *,
        ell: int | None = None,
        generator: str = "cauchy",
    ) -> None:
        k = _message_length(k)
        z = integer("z", z, 2, (MAX_C - 1) // 2, "one window is a LocalizedCode; c is at most 32")
        self._define(k, _window(k, w), z, 2, min(4 * z, MAX_C) if c is None else c, ell, generator)

    @property
    def w(self) -> int:
        return self._shape.w

    @property
    def z(self) -> int:
        return self._shape.z


class UnrestrictedCode(Code):
    """Corrects up to delta deletions anywhere (Theorem 3). `c` defaults to 2 delta."""

    _family = "unrestricted"
    _own_parameters = ("delta",)

    def __init__(
        self,
        k: int,
        delta: int,
        c: int | None = None,
        *,
        ell: int | None = None,
        generator: str = "cauchy",
    ) -> None:
        k = _message_length(k)
        delta = integer("delta", delta, 1, MAX_C - 1)
        self._define(k, 1, delta, 1, min(2 * delta, MAX_C) if c is None else c, ell, generator)

    @property
    def delta(self) -> int:
        return self._shape.z


FAMILIES: dict[str, type[Code]] = {
    kind._family: kind for kind in (LocalizedCode, MultiWindowCode, UnrestrictedCode)
}


def parameters_of(code: Code) -> dict[str, Any]:
    """The arguments that rebuild the code."""
    names = ("k", *code._own_parameters, "c", "ell", "generator")
    return {name: getattr(code, name) for name in names}


def checked_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise TypeError(f"code={code!r} is not a code, such as LocalizedCode(k=1024)")
    return code


def _one_word(word: Any) -> Words:
    words = as_words(word)
    if len(words) != 1:
        raise ValueError(f"word holds {len(words)} words; pass one, such as words[0]")
    return words


def _message_length(k: Any) -> int:
    return integer("k", k, 3, MAX_K)


def _window(k: int, w: Any) -> int:
    if w is None:
        return (k - 1).bit_length()
    return integer("w", w, 1, min(MAX_W, k - 1), "a message needs two blocks" * (k <= MAX_W))


def _has_field(k: int, c: int, ell: int) -> bool:
    return 1 << field_degree(ell) >= ceil_div(k, ell) + c


def _least_block_length(k: int, c: int, least: int) -> int:
    return next(ell for ell in itertools.count(least) if _has_field(k, c, ell))


def default_block_length(k: int, w: int, c: int) -> int:
    return _least_block_length(k, c, max(w, (k - 1).bit_length()))


def _block_length(k: int, w: int, c: int, ell: Any) -> int:
    if ell is not None:
        ell = integer("ell", ell, w, k - 1, f"blocks hold w={w} bits or more, and k={k} needs two")
        if not _has_field(k, c, ell):
            raise ValueError(
                f"ell={ell} gives the field GF(2^{field_degree(ell)}), too small for "
                f"{ceil_div(k, ell)} blocks and c={c} parities; "
                f"try ell={_least_block_length(k, c, ell)}"
            )
        return int(ell)
    default = default_block_length(k, w, c)
    if default >= k:
        enough = next(
            size for size in itertools.count(k) if default_block_length(size, w, c) < size
        )
        raise ValueError(f"k={k} is too short for two blocks of {default} bits; try k={enough}")
    return default


def _changes_that_fit(shape: Shape, ell: int | None) -> str:
    fewer = next(z for z in range(shape.z, 0, -1) if replace(shape, z=z).cases <= MAX_CASES)
    changes = [f"delta={fewer}" if shape.span == 1 else f"z={fewer}" if fewer > 1 else "one window"]
    k = shape.k // 2
    while (length := ell or default_block_length(k, shape.w, shape.c)) < k:
        if replace(shape, k=k, ell=length).cases <= MAX_CASES:
            changes.append(f"k={k}")
            break
        k //= 2
    return " or ".join(changes)
