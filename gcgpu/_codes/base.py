"""What all codes can do, and what each family must say about itself."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from gcgpu import _backends
from gcgpu._backends import cases
from gcgpu._backends.outputs import result_for, words_for
from gcgpu._backends.protocol import Backend, Counts, Trial
from gcgpu._backends.samples import sample_answers
from gcgpu._backends.shape import Family, Shape
from gcgpu._base import arguments
from gcgpu._base.arguments import Check, integer
from gcgpu._base.arrays import Array, to_host
from gcgpu._base.batches import WordsLike, as_words
from gcgpu._base.packing import MAX_WORD_BITS
from gcgpu._base.results import DecodeResult, Status
from gcgpu._base.words import Words, length_range, lengths_lie_in
from gcgpu._channels import Channel
from gcgpu._codes import hints, parameters
from gcgpu._codes.parameters import GENERATORS, MAX_C, MAX_CASES

# One value for each of the command line's code options, or None where it is not given.
Options: TypeAlias = Mapping[str, Any]


class Model(NamedTuple):
    """The channel that a code is made for."""

    kind: str
    size: int | None  # the most deletions in a window: what w stands for in --deletions
    windows: int
    unit: str = "w"  # what plots call the size


@dataclass(frozen=True, init=False, repr=False)
class Code:
    """The base of all codes, for annotations and `isinstance`.

    A code is immutable, and equal to any with the same parameters.

    Example:
        >>> code: gcgpu.Code = gcgpu.LocalizedCode(k=1024)
        >>> code.n, code.redundancy, code.cases
        (1075, 51, 102)
    """

    _shape: Shape

    _family: ClassVar[str]  # its name in files
    _format_version: ClassVar[int] = 1  # the first of corpora and results files that knows it
    _kernel_family: ClassVar[Family]
    _own_options: ClassVar[dict[str, str]]  # each gives the parameter that it maps to
    _other_check: ClassVar[Check] = "paper"
    _bound_note: ClassVar[str] = (
        "The paper gives only an order: this is its union bound with the true case count."
    )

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
        """The matrix of the parities: "cauchy" or "vandermonde"."""
        return self._shape.generator

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n

    @property
    def redundancy(self) -> int:
        """n - k."""
        return self.n - self.k

    @property
    def cases(self) -> int:
        """The most guesses that one word needs."""
        return cases.most_cases(self._shape)

    @property
    def failure_bound(self) -> float:
        """The paper's bound on the failure probability of a uniform message, or 1 if trivial.

        For several windows and unrestricted deletions the paper states only an order, so this is
        its union bound with the true number of cases. For the edit code it is the same count, and
        no guarantee: no theorem covers that code, and with wide blocks or a large c the true rate
        can be far higher. `estimate` gives it.
        """
        wrong_cases, spare_parities = self._bound_terms()
        bound = math.ldexp(wrong_cases, -self.ell * max(spare_parities, 0))
        return min(max(bound, sys.float_info.min), 1.0)  # an underflow to 0 would be no bound

    def encode(
        self,
        messages: WordsLike,
        *,
        backend: str = "auto",
        threads: int | None = None,
        out: Words | None = None,
    ) -> Words:
        """Encode a batch.

        Args:
            messages: Of k bits each.
            backend: As in `decode`.
            threads: As in `decode`.
            out: An earlier result to overwrite, with at least as many words.

        Returns:
            The codewords, where `messages` lives.

        Raises:
            ValueError: A message does not have k bits, or `out` does not fit.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> code.encode(gcgpu.Words.from_strings("1100101001111000")).to_strings()
            ['110010100111100000001100110000001']
        """
        words = as_words(messages)

        def encode(engine: Backend, batch: Words, to: Words | None) -> Words:
            if not lengths_lie_in(batch, self.k, self.k):
                lengths = to_host(batch.lengths)
                index = np.flatnonzero(lengths != self.k)[0]
                raise ValueError(f"message {index} has {lengths[index]} bits, but k={self.k}")
            return engine.encode(self._shape, batch, to)

        return _backends.run(
            encode,
            words,
            words_for(words, self.n, out),
            self.n,
            backend,
            threads,
        )

    def decode(
        self,
        received: WordsLike,
        *,
        check: Check = "exact",
        backend: str = "auto",
        threads: int | None = None,
        out: DecodeResult | None = None,
    ) -> DecodeResult:
        """Decode a batch. A word that cannot be decoded gets a status; it never raises.

        Args:
            received: The words, on the host or on a GPU.
            check: "exact" keeps the messages whose codeword the code's channel can turn into the
                word. "paper" keeps those that pass the paper's Definition 1. The edit code has
                "nearest" instead: those of the exact check's that need the fewest windows.
            backend: "cpu", "cuda", "cuda:N" or "reference". "auto" leaves device batches on their
                GPU. For host batches it starts on the CPU, and moves a long job to a GPU that
                proves faster.
            threads: For the CPU. All cores if omitted, unless `GCGPU_THREADS`, `OMP_NUM_THREADS` or
                a cgroup's quota says fewer.
            out: An earlier result to overwrite, with at least as many words.

        Returns:
            The messages and a status for each, where `received` lives.

        Raises:
            TypeError: `received` is not a batch of words.
            ValueError: An argument is out of range, or `out` does not fit.
            RuntimeError: The GPU that was asked for cannot be used.
            MemoryError: The result does not fit on the GPU.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> result = code.decode(gcgpu.Words.from_strings("110010011100000001100110000001"))
            >>> result.messages.to_strings(), (result.status == gcgpu.Status.OK).tolist()
            (['1100101001111000'], [True])
        """
        words, exact = as_words(received), self._is_exact(check)
        result = _backends.run(
            lambda engine, batch, to: engine.decode(self._shape, batch, exact, to),
            words,
            result_for(words, self.k, out),
            self._steps,
            backend,
            threads,
        )
        status = result.status
        # A GPU is not waited for. The first word nearly always settles it.
        if isinstance(status, np.ndarray) and len(status) >= hints.LEAST_WORDS:  # noqa: SIM102
            if status[0] > Status.AMBIGUOUS and status.min() > Status.AMBIGUOUS:
                warnings.warn(self._why_all_fail(len(words), *length_range(words)), stacklevel=2)
        return result

    def _why_all_fail(self, count: int, shortest: int, longest: int) -> str:
        return hints.likely_cause(self, self._lengths, count, shortest, longest)

    def _count(
        self, engine: Backend, words: Words, check: Check, sent: Array, out: DecodeResult | None
    ) -> Counts:
        sent = None if sent is None else np.ascontiguousarray(sent)
        return engine.count(self._shape, words, self._is_exact(check), sent, out)

    def candidates(
        self, word: WordsLike, *, check: Check = "exact", backend: str = "auto"
    ) -> list[str]:
        """List every message that passes the check for one received word.

        Args:
            word: One word.
            check: As in `decode`.
            backend: As in `decode`.

        Returns:
            The messages as bit strings, sorted.

        Raises:
            ValueError: There is not exactly one word.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> code.candidates(gcgpu.Words.from_strings("110010011100000001100110000001"))
            ['1100101001111000']
        """
        exact, one = self._is_exact(check), _one_word(word).to_host()
        return _backends.choose(backend).candidates(self._shape, one, exact)

    def explain(self, word: WordsLike, *, check: Check = "exact") -> str:
        """Decode one word case by case, and say why each case stands or falls.

        Args:
            word: One word.
            check: As in `decode`.

        Returns:
            Text to print.

        Raises:
            ValueError: There is not exactly one word.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> code.explain("110010011100000001100110000001").splitlines()[-2:]
            ['Result: ok', '  1100101001111000']
        """
        from gcgpu._backends.reference.explain import explain  # imports galois, which is slow

        exact = self._is_exact(check)
        return explain(self._shape, _one_word(word).to_strings()[0], exact)

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._parameter_names())
        return f"{type(self).__name__}({listed})"

    def __getstate__(self) -> dict[str, Any]:
        return self._record()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_shape" in state:  # as version 0.1 pickles codes
            state = vars(state["_shape"]) | {"delta": state["_shape"].z}
        object.__setattr__(self, "_shape", self._from_record(state)._shape)

    # What each family decides.

    @classmethod
    def _is_chosen_by(cls, options: Options) -> bool:
        raise NotImplementedError

    @classmethod
    def _model_for(cls, options: Options) -> Model:
        raise NotImplementedError

    @classmethod
    def _least_c(cls, options: Options) -> int:
        raise NotImplementedError

    @property
    def _default_c(self) -> int:
        raise NotImplementedError

    def _bound_terms(self) -> tuple[float, int]:
        """The wrong cases, and the parities that each must match by chance."""
        raise NotImplementedError

    def _with_fewer_windows(self, z: int) -> str:
        """How to ask for the code with z windows."""
        raise NotImplementedError

    # What follows from that.

    def _is_exact(self, check: Any) -> bool:
        if isinstance(check, str) and check in ("exact", self._other_check):
            return check == "exact"
        arguments.choice("check", check, arguments.CHECKS)
        raise ValueError(
            f"check={check!r} is not for {type(self).__name__}; "
            f"its checks are 'exact', {self._other_check!r}"
        )

    @classmethod
    def _parameter_names(cls) -> tuple[str, ...]:
        return "k", *cls._own_options.values(), "c", "ell", "generator"

    def _record(self) -> dict[str, Any]:
        """Its flat form, for file attributes and table columns."""
        return {"family": self._family} | {n: getattr(self, n) for n in self._parameter_names()}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Code:
        if missing := [name for name in cls._parameter_names() if record.get(name) is None]:
            raise ValueError(f"the code lacks {', '.join(missing)}")
        return cls(**{name: record[name] for name in cls._parameter_names()})

    @classmethod
    def _option_names(cls) -> dict[str, str]:
        return {name: name for name in ("k", "c", "ell", "generator")} | cls._own_options

    def _options(self) -> Options:
        own = {option: getattr(self, name) for option, name in self._option_names().items()}
        return own | {"code": self._family}

    @classmethod
    def _from_options(cls, options: Options) -> Code:
        given = {name: options.get(option) for option, name in cls._option_names().items()}
        return cls(**{name: value for name, value in given.items() if value is not None})

    @property
    def _model(self) -> Model:
        return self._model_for(self._options())

    @property
    def _default_ell(self) -> int:
        return parameters.default_block_length(self.k, self._shape.w, self.c)

    @property
    def _lengths(self) -> range:
        """Of the words that it decodes."""
        return range(self.n - self._shape.most_lost, self.n + self._shape.most_gained + 1)

    def _bound_under(self, channel: Channel) -> float | None:
        """There is none for a channel that can leave the code's model."""
        return self.failure_bound if self._corrects(channel) else None

    def _corrects(self, channel: Channel) -> bool:
        """Whether all of the channel's damage is inside the code's model."""
        shape = self._shape
        return (shape.is_edit or channel._only_deletes) and channel._windows_needed(
            shape.w
        ) <= shape.z

    @cached_property
    def _steps(self) -> int:
        """A rough cost of decoding one word, in units of handling one bit."""
        return cases.decoding_steps(self._shape)

    def _cases_in(self, lengths: Array, check: Check) -> int:
        """The cases of a batch of received words."""
        values, counts = (array.tolist() for array in np.unique(lengths, return_counts=True))
        return sum(
            count * cases.cases_for(self._shape, self.n - length, check == "exact")
            for length, count in zip(values, counts, strict=True)
            if length in self._lengths
        )

    def _trial(self, channel: Channel, check: Check, seed: int) -> Trial:
        return Trial(self._shape, channel._damage, check == "exact", seed)

    def _sample_answers(self, engine: Backend, count: int, seed: int) -> dict[str, object]:
        return sample_answers(engine, self._shape, count, seed)

    def _define(self, k: int, w: int, z: int, c: Any, ell: Any, generator: Any) -> None:
        erased = z * Shape(self._kernel_family, k, w, z, 0, w, "").span
        c = integer("c", c, erased + 1, MAX_C, f"{erased} parities are spent on erasures")
        generator = arguments.choice("generator", generator, GENERATORS)
        length = parameters.block_length(k, w, c, ell)
        shape = Shape(self._kernel_family, k, w, z, c, length, generator)
        if (count := cases.most_cases(shape)) > MAX_CASES:
            raise ValueError(
                f"this code needs {count:,} cases per word, and the limit is {MAX_CASES:,}; "
                f"{self._changes_that_fit(shape, ell)} would fit"
            )
        if shape.n + shape.most_gained > MAX_WORD_BITS:
            raise ValueError(f"ell={ell} makes codewords of over 2^30 bits; leave ell out")
        object.__setattr__(self, "_shape", shape)

    def _changes_that_fit(self, shape: Shape, ell: int | None) -> str:
        def fits(**changes: Any) -> bool:
            return cases.most_cases(replace(shape, **changes)) <= MAX_CASES

        changes = [self._with_fewer_windows(next(z for z in range(shape.z, 0, -1) if fits(z=z)))]
        k = shape.k // 2
        while (length := ell or parameters.default_block_length(k, shape.w, shape.c)) < k:
            if fits(k=k, ell=length):
                changes.append(f"k={k}")
                break
            k //= 2
        return " or ".join(changes)


def checked_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise TypeError(f"code={code!r} is not a code, such as LocalizedCode(k=1024)")
    return code


def _one_word(word: WordsLike) -> Words:
    words = as_words(word)
    if len(words) != 1:
        raise ValueError(f"word holds {len(words)} words; pass one, such as words[0]")
    return words
