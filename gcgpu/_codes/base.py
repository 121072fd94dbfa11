"""What all codes can do, and what each family must say about itself."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Mapping
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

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
from gcgpu._base.custom import refuse_overrides
from gcgpu._base.packing import MAX_WORD_BITS
from gcgpu._base.records import Record
from gcgpu._base.results import DecodeResult, Status
from gcgpu._base.words import Words, is_dna, length_range, lengths_lie_in
from gcgpu._channels import Channel
from gcgpu._codes import hints, parameters, strands
from gcgpu._codes.parameters import GENERATORS, MAX_C


class Model(NamedTuple):
    """The channel that a code is made for."""

    kind: str
    size: int | None  # the most deletions in a window: what w stands for in --deletions
    windows: int
    unit: str = "w"  # what plots call the size
    alphabet: str = "bits"


class Code:
    """The base of all codes, for annotations and `isinstance`. For your own, see `CustomCode`.

    A code is immutable, and equal to any with the same parameters.

    Example:
        >>> code: gcgpu.Code = gcgpu.LocalizedCode(k=1024)
        >>> code.n, code.redundancy, code.cases
        (1075, 51, 102)
    """

    _shape: Shape

    _family: ClassVar[str]  # its name in files
    _kernel_family: ClassVar[Family]
    _parameter_names: ClassVar[tuple[str, ...]]  # of its constructor
    _bound_name: ClassVar[str] = "the paper's bound"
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
            return self._encode_on(engine, batch, to)

        return _backends.run(
            encode,
            words,
            words_for(words, self.n, out),
            self.n,
            self._backend_for(backend, threads),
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
        both_strands: bool = False,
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
            both_strands: Decode each word of DNA also as its reverse complement, and keep
                whichever needs fewer windows. Two messages that need equally many are ambiguous.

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
        if both_strands or is_dna(words):
            result = self._decode_reads(words, check, backend, threads, out, both_strands)
        else:
            result = self._decode(words, exact, backend, threads, out)
        # A GPU is not waited for.
        if isinstance(result.status, np.ndarray) and len(words) >= hints.LEAST_WORDS:
            self._warn_if_many_fail(words, result, check)
        return result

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
        return arguments.constructor_call(self, self._parameter_names)

    def __eq__(self, other: object) -> bool:
        return self._record() == other._record() if isinstance(other, Code) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._shape)

    def __setattr__(self, name: str, value: object) -> None:
        if (
            name == "_shape"
            or name in self._parameter_names
            or type(self).__module__.startswith("gcgpu.")
        ):
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return self._record()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_shape" in state:  # as version 0.1 pickles codes
            state = vars(state["_shape"]) | {"delta": state["_shape"].z}
        object.__setattr__(self, "_shape", self._from_record(state)._shape)

    # Jobs need the methods below of any code. A custom code has its own.

    def _encode_on(self, engine: Backend, messages: Words, out: Words | None) -> Words:
        return engine.encode(self._shape, messages, out)

    def _decode_on(
        self, engine: Backend, received: Words, exact: bool, out: DecodeResult | None
    ) -> DecodeResult:
        return engine.decode(self._shape, received, exact, out)

    def _count(
        self, engine: Backend, words: Words, check: Check, sent: Array, out: DecodeResult | None
    ) -> Counts:
        sent = None if sent is None else np.ascontiguousarray(sent)
        return engine.count(self._shape, words, self._is_exact(check), sent, out)

    def _backend_for(self, backend: str | Backend, threads: int | None) -> str | Backend:
        return backend

    def _trial(self, channel: Channel, check: Check, seed: int) -> Trial | None:
        """Describe a run for the kernels, or give None unless they know both code and channel."""
        damage = channel._damage
        return damage and Trial(self._shape, damage, check == "exact", seed)

    def _record(self) -> Record:
        """Give the code's flat form, which `_base/records.py` describes."""
        return {"family": self._family} | {
            name: getattr(self, name) for name in self._parameter_names
        }

    @property
    def _lengths(self) -> range:
        """The lengths of the words that it decodes."""
        return self._shape.lengths

    @property
    def _most_unknown_bases(self) -> int:
        return max(self._shape.most_lost // 2, 1)

    @cached_property
    def _steps(self) -> int:
        """A rough cost of decoding one word, in units of handling one bit."""
        return cases.decoding_steps(self._shape)

    def _corrects(self, channel: Channel) -> bool:
        """Whether all of the channel's damage is inside the code's model."""
        shape, needed = self._shape, channel._windows_needed(self._shape.w)
        suits = (shape.is_edit or channel._only_deletes) and channel._letter >= shape.letter
        return needed == 0 or (suits and needed <= shape.z)

    def _why_no_estimate(self) -> str:
        return f"estimates are for LocalizedCode and one-window EditCode, not {self!r}"

    def _by_reach(self) -> list[Code]:
        """List the codes that share its codewords and correct more and more, up to itself."""
        return [self]

    # Each family decides the methods below.

    @property
    def _model(self) -> Model:
        raise NotImplementedError

    @property
    def _default_c(self) -> int:
        raise NotImplementedError

    def _bound_terms(self) -> tuple[float, int]:
        """The wrong cases, and the parities that each must match by chance."""
        raise NotImplementedError

    def _with_fewer_windows(self, z: int) -> str:
        """Say how a user would ask for the same code with z windows."""
        raise NotImplementedError

    # The methods below follow from those.

    def _is_exact(self, check: Any) -> bool:
        if isinstance(check, str) and check in ("exact", self._other_check):
            return check == "exact"
        arguments.choice("check", check, arguments.CHECKS)
        raise ValueError(
            f"check={check!r} is not for {type(self).__name__}; "
            f"its checks are {', '.join(map(repr, dict.fromkeys(['exact', self._other_check])))}"
        )

    def _check_own_methods(self) -> None:
        instead = "derive it from gcgpu.CustomCode, and write encode_words and decode_words"
        refuse_overrides(self, Code, ("encode", "decode"), instead)
        self._record()

    def _decode(
        self, words: Words, exact: bool, backend: str | Backend, threads: int | None, out: Any
    ) -> DecodeResult:
        return _backends.run(
            lambda engine, batch, to: self._decode_on(engine, batch, exact, to),
            words,
            result_for(words, self.k, out),
            self._steps,
            self._backend_for(backend, threads),
            threads,
        )

    def _decode_reads(
        self,
        reads: Words,
        check: Check,
        backend: str | Backend,
        threads: int | None,
        out: Any,
        both_strands: bool,
    ) -> DecodeResult:
        def decode(code: Code, words: Words, exact: bool, out: Any = None) -> DecodeResult:
            result = code._decode(words, exact, backend, threads, out)
            return strands.without_guesswork(result, words, self._most_unknown_bases)

        if not both_strands:
            return decode(self, reads, self._is_exact(check), out)
        return strands.decode_both(
            self, reads, self._is_exact(check), decode, result_for(reads, self.k, out)
        )

    def _warn_if_many_fail(self, words: Words, result: DecodeResult, check: Check) -> None:
        status, hint = result.status, ""
        if is_dna(words) and result.reversed is None:
            hint = self._reversed_hint(words, status, check)
        # The first word nearly always settles it.
        if not hint and status[0] > Status.AMBIGUOUS and status.min() > Status.AMBIGUOUS:
            hint = self._why_all_fail(hints.Seen(len(words), *length_range(words), is_dna(words)))
        if hint:
            warnings.warn(hint, stacklevel=3)

    def _reversed_hint(self, reads: Words, status: Array, check: Check) -> str:
        return hints.reversed_reads(
            reads,
            status,
            lambda words: self._decode_reads(words, check, "cpu", None, None, False).status,
        )

    def _why_all_fail(self, seen: hints.Seen) -> str:
        return hints.likely_cause(self, self.n, self._lengths, seen)

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Code:
        if missing := [name for name in cls._parameter_names if record.get(name) is None]:
            raise ValueError(f"the code lacks {', '.join(missing)}")
        return cls(**{name: record[name] for name in cls._parameter_names})

    @property
    def _default_ell(self) -> int:
        return parameters.default_block_length(self.k, self._shape.w, self.c, self._shape.letter)

    def _bound_under(self, channel: Channel) -> float | None:
        """Give the failure bound, or None for a channel that can leave the code's model."""
        return self.failure_bound if self._corrects(channel) else None

    def _cases_in(self, lengths: Array, check: Check) -> int:
        """The cases of a batch of received words."""
        values, counts = (array.tolist() for array in np.unique(lengths, return_counts=True))
        return sum(
            count * cases.cases_for(self._shape, self.n - length, check == "exact")
            for length, count in zip(values, counts, strict=True)
            if length in self._lengths
        )

    def _sample_answers(self, engine: Backend, count: int, seed: int) -> dict[str, object]:
        return sample_answers(engine, self._shape, count, seed)

    def _define(
        self, k: int, w: int, z: int, c: Any, ell: Any, generator: Any, letter: int = 1
    ) -> None:
        """Check the parameters, and fix the code's shape. Here `w` is in bits, not letters."""
        erased = z * Shape(self._kernel_family, k, w, z, 0, w, "", letter).span
        c = integer("c", c, erased + 1, MAX_C, f"{erased} parities are spent on erasures")
        generator = arguments.choice("generator", generator, GENERATORS)
        length = parameters.block_length(k, w, c, ell, letter)
        shape = Shape(self._kernel_family, k, w, z, c, length, generator, letter)
        parameters.check_cases(shape, ell, self._with_fewer_windows)
        if shape.n + shape.most_gained > MAX_WORD_BITS:
            raise ValueError(f"ell={ell} makes codewords of over 2^30 bits; leave ell out")
        object.__setattr__(self, "_shape", shape)


def checked_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise TypeError(f"code={code!r} is not a code, such as LocalizedCode(k=1024)")
    if not hasattr(code, "_family"):
        raise TypeError(f"{type(code).__name__} must derive from gcgpu.CustomCode")
    return code


def _one_word(word: WordsLike) -> Words:
    words = as_words(word)
    if len(words) != 1:
        raise ValueError(f"word holds {len(words)} words; pass one, such as words[0]")
    return words
