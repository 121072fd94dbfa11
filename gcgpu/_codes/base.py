"""The base of all codes: what users see, and what each family must add."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from gcgpu import _backends
from gcgpu._backends import small_calls
from gcgpu._backends.outputs import words_for
from gcgpu._backends.protocol import Backend
from gcgpu._channels import Channel
from gcgpu._codes import trailers
from gcgpu._codes.decoder import Decoder
from gcgpu._codes.facts import FamilyFacts, Model
from gcgpu._codes.hints import warn_if_many_fail
from gcgpu._codes.insight import candidates_of, corrections_of
from gcgpu._core import arguments
from gcgpu._core.arguments import Check
from gcgpu._core.candidates import Candidates
from gcgpu._core.public import public
from gcgpu._core.records import Record, record_of
from gcgpu._core.results import Corrections, DecodeResult
from gcgpu._core.words import Words, WordsLike, as_words, lengths_lie_in
from gcgpu._custom import refuse_overrides
from gcgpu._gpu import RowFault
from gcgpu._model import cases
from gcgpu._model.counts import Counting, Decoded
from gcgpu._model.shape import Shape
from gcgpu._system.bus import to_host


@public
class Code:
    """The base of all codes, for annotations and `isinstance`. For your own, see `CustomCode`.

    A code is immutable, and equal to any with the same parameters.

    Example:
        >>> code: gcgpu.Code = gcgpu.LocalizedCode(k=1024)
        >>> code.n, code.redundancy, code.cases
        (1075, 51, 102)
    """

    _shape: Shape
    _family: ClassVar[FamilyFacts]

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
            backend: "cpu", "cuda" (the current GPU), "cuda:N", "cuda:all" or "reference". "auto"
                starts on the CPU, and adds the current GPU to a long job if that proves faster.
                Under "auto" and "cuda:all", a device batch is decoded on its own GPU.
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
        words, decoder = as_words(received), Decoder(self, check, both_strands)
        if (
            small_calls.ready
            and backend in ("auto", "cuda")
            and threads is None
            and not both_strands
        ):
            shape = vars(self).get("_shape")
            if result := small_calls.decode(shape, words, check == "exact", out):
                return result
        decoded = decoder.decode(words, backend, threads, out)
        warn_if_many_fail(decoder, words, decoded)
        return decoded.kept

    def list_decode(
        self,
        received: WordsLike,
        *,
        check: Check = "exact",
        backend: str = "auto",
        threads: int | None = None,
    ) -> Candidates:
        """List every message that passes the check, for each word of a batch.

        The backend decodes the batch, and the CPU then lists the words that were ambiguous.

        Args:
            received: As in `decode`.
            check: As in `decode`.
            backend: As in `decode`.
            threads: As in `decode`.

        Returns:
            The lists, on the host.

        Raises:
            ValueError: An argument is out of range.

        Example:
            >>> code = gcgpu.LocalizedCode(k=128, c=3)
            >>> sent = code.encode(gcgpu.Words.random(512, code.k, seed=1))
            >>> received = gcgpu.LocalizedChannel(7, 7).transmit(sent, seed=1)
            >>> int((code.list_decode(received, check="paper").counts > 1).sum())
            19
        """
        words, decoder = as_words(received), Decoder(self, check)
        decoded = decoder.decode(words, backend, threads)
        warn_if_many_fail(decoder, words, decoded)
        return candidates_of(decoder, words, decoded.kept, threads)

    def corrections(
        self, received: WordsLike, result: DecodeResult, *, threads: int | None = None
    ) -> Corrections:
        """Tell where each word was damaged, and by how many edits.

        Args:
            received: The words that were decoded. A reversed read counts as it was decoded.
            result: What `decode` gave for them.
            threads: As in `decode`. This work is done on the CPU.

        Returns:
            The places and the edit distances, on the host.

        Raises:
            TypeError: `result` is not a `DecodeResult`.
            ValueError: It has another number of words, or messages of another length.

        Example:
            >>> code = gcgpu.EditCode(k=64)
            >>> sent = code.encode(gcgpu.Words.random(3, code.k, seed=1))
            >>> received = gcgpu.BurstChannel(2).transmit(sent, seed=1)
            >>> code.corrections(received, code.decode(received)).edits.tolist()
            [2, 2, 2]
        """
        threads = _backends.validate("cpu", threads)
        return corrections_of(self, as_words(received), result, threads)

    def parities(
        self, messages: WordsLike, *, backend: str = "auto", threads: int | None = None
    ) -> Words:
        """Give the c·ell parity bits alone. With them, `reconcile` mends a copy of a message.

        Args:
            messages: Of k bits each.
            backend: As in `decode`.
            threads: As in `decode`.

        Returns:
            The parities, where `messages` lives.

        Raises:
            ValueError: A message does not have k bits.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> code.parities("1100101001111000").to_strings()
            ['100110000001']
        """
        codewords = self.encode(messages, backend=backend, threads=threads)
        return trailers.parities_in(self._shape, codewords)

    def reconcile(
        self,
        copies: WordsLike,
        parities: WordsLike,
        *,
        check: Check = "exact",
        backend: str = "auto",
        threads: int | None = None,
    ) -> DecodeResult:
        """Mend damaged copies of messages, from the parities of the originals.

        It decodes each copy followed by the undamaged rest of its codeword.

        Args:
            copies: The damaged messages.
            parities: What `parities` gave for each original.
            check: As in `decode`.
            backend: As in `decode`.
            threads: As in `decode`.

        Returns:
            The originals and a status for each, where `copies` lives.

        Raises:
            ValueError: There are not c·ell parity bits for each copy.

        Example:
            >>> code = gcgpu.LocalizedCode(k=16, w=4, c=3, generator="vandermonde")
            >>> code.reconcile("1100100111000", "100110000001").messages.to_strings()
            ['1100101001111000']
        """
        words, given, size = as_words(copies), as_words(parities), self.c * self.ell
        if len(given) != len(words):
            raise ValueError(f"there are {len(words)} copies, but parities for {len(given)}")
        try:
            whole = trailers.with_trailers(self._shape, words, given)
        except RowFault as fault:
            raise ValueError(
                f"the parities of word {fault.row} have {int(given.lengths[fault.row])} bits, but "
                f"{self!r} has {size}"
            ) from None
        return Decoder(self, check).decode(whole, backend, threads).kept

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
        decoder, one = Decoder(self, check), _one_word(word).to_host()
        decoded = decoder.decode(one, backend).kept
        return candidates_of(decoder, one, decoded, None)[0].to_strings()

    def explain(self, word: WordsLike, *, check: Check = "exact") -> str:
        """Decode one word case by case, and say why each case stands or falls.

        Of more than 128 cases it shows the first three, and one for each message that survives.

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

        exact = Decoder(self, check).check == "exact"
        return explain(self._shape, _one_word(word).to_strings()[0], exact)

    def __repr__(self) -> str:
        return arguments.constructor_call(self, self._family.parameters)

    def __eq__(self, other: object) -> bool:
        return self._record() == other._record() if isinstance(other, Code) else NotImplemented

    def _with_fewer_windows(self) -> list[Code]:
        """List the codes that have the same codewords, but correct less."""
        return []

    def __hash__(self) -> int:
        return hash(self._shape)

    def __setattr__(self, name: str, value: object) -> None:
        if name == "_shape" or name in self._family.parameters or type(self).__module__ == "gcgpu":
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return self._record()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_shape(self._from_record(state)._shape)

    def _record(self) -> Record:
        """Give the code's flat form, which `_core/records.py` describes."""
        parameters = {name: getattr(self, name) for name in self._family.parameters}
        return {"family": self._family.name} | parameters

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Code:
        if missing := [name for name in cls._family.parameters if record.get(name) is None]:
            raise ValueError(f"the code lacks {', '.join(missing)}")
        return cls(**{name: record[name] for name in cls._family.parameters})

    def _set_shape(self, shape: Shape) -> None:
        object.__setattr__(self, "_shape", shape)

    # A built-in code hands its work to a backend. A custom code replaces these four.

    def _encode_on(self, engine: Backend, messages: Words, out: Words | None) -> Words:
        return engine.encode(self._shape, messages, out)

    def _decode_on(
        self,
        engine: Backend,
        received: Words,
        exact: bool,
        out: DecodeResult | None,
        counting: Counting | None,
    ) -> Decoded:
        return engine.decode(self._shape, received, exact, out, counting)

    def _backend_for(self, backend: str | Backend, threads: int | None) -> str | Backend:
        return backend

    @cached_property
    def _steps(self) -> int:
        return cases.decoding_steps(self._shape)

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


def checked_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise TypeError(f"code={code!r} is not a code, such as LocalizedCode(k=1024)")
    if not hasattr(code, "_family"):
        raise TypeError(f"{type(code).__name__} must derive from gcgpu.CustomCode")
    return code


def check_own_methods(code: Code, channel: Channel | None = None) -> None:
    """Refuse parts that a job would not run as they are written, or could not record."""
    instead = "derive it from gcgpu.CustomCode, and write encode_words and decode_words"
    refuse_overrides(code, Code, ("encode", "decode"), instead)
    record_of(code)
    if channel is not None:
        instead = "derive it from gcgpu.CustomChannel, and write its damage method"
        refuse_overrides(channel, Channel, ("transmit",), instead)
        record_of(channel)


def _one_word(word: WordsLike) -> Words:
    words = as_words(word)
    if len(words) != 1:
        raise ValueError(f"word holds {len(words)} words; pass one, such as words[0]")
    return words
