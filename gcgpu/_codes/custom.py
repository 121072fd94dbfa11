"""Users' own codes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from gcgpu import _backends
from gcgpu import _custom as custom
from gcgpu._backends.outputs import new_result
from gcgpu._backends.protocol import Backend
from gcgpu._codes.base import Code
from gcgpu._codes.facts import FamilyFacts, Model
from gcgpu._core.arguments import integer
from gcgpu._core.public import public
from gcgpu._core.records import CUSTOM, Record
from gcgpu._core.results import DecodeResult, Status
from gcgpu._core.words import Words, WordsLike
from gcgpu._custom.fields import Recorded, Remembering, fields_of
from gcgpu._model.counts import Counting, Decoded

# Not an identifier, so that no field can have this name.
_LENGTH = "code.(n)"


class _Free:
    """Leaves a name free for a user's field, which would take an inherited value as its default.

    A code without such a field gets what `fallback` gives, if there is one.
    """

    def __init__(self, fallback: Callable[[Any], Any] | None = None) -> None:
        self._fallback = fallback

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, code: Any, owner: type) -> Any:
        if code is None or self._fallback is None:
            raise AttributeError(f"{owner.__name__} has no {self._name}")
        return self._fallback(code)


def _inherited(name: str) -> _Free:
    return _Free(lambda code: vars(Code)[name].__get__(code))


def _refusal(code: Code) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise ValueError(f"{code!r} is a custom code, whose cases and parities gcgpu does not know")

    return refuse


class _Length(_Free):
    """Finds n by encoding one message, unless a field gives it."""

    def __get__(self, code: Any, owner: type) -> Any:
        if code is None:
            super().__get__(code, owner)
        zeros = Words.from_bits(np.zeros((1, code._message_bits), np.uint8))
        vars(code)["n"] = int(custom.call(code, "encode_words", zeros).lengths[0])
        return code.n


@public
class CustomCode(Remembering, Code):
    """The base of your own code: a frozen dataclass with a field `k` and two methods.

    The name of the class and its fields, as in `CustomChannel`, are its record in files, tables and
    plots. Its `n` follows from its codewords. It inherits `encode`, `decode`, `list_decode` and
    `corrections`, and goes wherever a built-in code does. It has no estimate, no bound, no
    `parities` and no `explain`.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Uncoded(gcgpu.CustomCode):
        ...     k: int
        ...
        ...     def encode_words(self, messages):
        ...         return messages
        ...
        ...     def decode_words(self, received):
        ...         lengths = numpy.where(received.lengths == self.k, self.k, 0)
        ...         return gcgpu.Words(received.data, lengths)
        >>> gcgpu.simulate(Uncoded(64), gcgpu.BurstChannel(1), words=100, seed=1).failures
        100
    """

    _family = FamilyFacts(CUSTOM, (), other_check="exact")

    if not TYPE_CHECKING:
        k, c, ell, generator, cases, failure_bound = (_Free() for _ in range(6))
        rate, redundancy = map(_inherited, ("rate", "redundancy"))
        list_decode, corrections = map(_inherited, ("list_decode", "corrections"))
        candidates, explain, parities, reconcile = (_Free(_refusal) for _ in range(4))
        n = _Length()
        __getstate__, __setstate__ = object.__getstate__, lambda self, own: vars(self).update(own)

    def encode_words(self, messages: Words) -> WordsLike:
        """Encode a batch. Write this method.

        Args:
            messages: A copy of them, on the host. Each has k bits.

        Returns:
            As many codewords, all of one length, in any form that `Code.decode` takes.

        Raises:
            TypeError: Your class does not define it.

        Example:
            >>> class Twice(gcgpu.CustomCode):
            ...     k = 2
            ...
            ...     def encode_words(self, messages):
            ...         return messages.to_bits().repeat(2, axis=1)
            >>> Twice().n, Twice().encode("01").to_strings()
            (4, ['0011'])
        """
        raise TypeError(f"{type(self).__name__} needs a method encode_words(self, messages)")

    def decode_words(self, received: Words) -> WordsLike:
        """Decode a batch. Write this method.

        Args:
            received: A copy of the words, on the host.

        Returns:
            For each, a message of k bits, or an empty word where decoding fails.

        Raises:
            TypeError: Your class does not define it.

        Example:
            >>> class Plain(gcgpu.CustomCode):
            ...     k = n = 2
            ...
            ...     def decode_words(self, received):
            ...         return [word if len(word) == 2 else "" for word in received.to_strings()]
            >>> Plain().decode(["01", "1"]).status.tolist()
            [0, 2]
        """
        raise TypeError(f"{type(self).__name__} needs a method decode_words(self, received)")

    def __hash__(self) -> int:
        return hash(())  # as that of a dataclass without fields

    @property
    def _message_bits(self) -> int:
        if not hasattr(self, "k"):
            raise TypeError(f"{type(self).__name__} needs a field k, the bits in a message")
        return integer(f"{type(self).__name__}.k", self.k, 1)

    def _encode_on(self, engine: Backend, messages: Words, out: Words | None) -> Words:
        sent = custom.call(self, "encode_words", messages) if len(messages) else messages
        if len(wrong := sent.lengths[sent.lengths != self.n]):
            raise ValueError(
                f"{type(self).__name__}.encode_words returned a word of {wrong[0]} bits, but its "
                f"codewords have n={self.n}"
            )
        return custom.into(out, sent)

    def _decode_on(
        self,
        engine: Backend,
        received: Words,
        exact: bool,
        out: DecodeResult | None,
        counting: Counting | None,
    ) -> Decoded:
        messages = custom.call(self, "decode_words", received) if len(received) else received
        has_failed = messages.lengths == 0
        if len(wrong := messages.lengths[~has_failed & (messages.lengths != self.k)]):
            raise ValueError(
                f"{type(self).__name__}.decode_words returned a word of {wrong[0]} bits; it must "
                f"have k={self.k}, or none if decoding fails"
            )
        out = out or new_result(received, self.k, "")
        custom.into(out.messages, messages)
        out.messages.data[has_failed] = 0
        out.messages.data[:, -1] &= 0xFF << -self.k % 8 & 0xFF
        out.status[:] = has_failed * np.uint8(Status.NO_MATCH)
        return Decoded.of(DecodeResult(out.messages, out.status, "cpu"), counting, self.k)

    def _backend_for(self, backend: str | Backend, threads: int | None) -> str:
        _backends.validate(backend, threads)
        return "cpu"

    def _record(self) -> Record:
        fields = fields_of(self, "code.")
        return {"family": CUSTOM, "k": self._message_bits} | fields | {_LENGTH: self.n}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Code:
        code = _RecordedCode(record, ("family", "k"))
        vars(code).update(
            k=integer("k", record.get("k"), 1), n=integer("n", record.get(_LENGTH), 0)
        )
        return code

    @cached_property
    def _steps(self) -> int:
        return 64 * (self.n + 64)  # a guess, which sizes only the first step of a job

    @property
    def _model(self) -> Model:
        return Model(CUSTOM, None, 1)


class _RecordedCode(Recorded, CustomCode):
    _prefix = "code."

    def encode_words(self, messages: Words) -> Any:
        return self._refuse()

    def decode_words(self, received: Words) -> Any:
        return self._refuse()
