"""The one way from received words to a backend: for arrays, files, workers and simulations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gcgpu import _backends
from gcgpu._backends.outputs import result_for
from gcgpu._backends.protocol import Backend
from gcgpu._codes.reads import decode_reads
from gcgpu._core import arguments
from gcgpu._core.words import Words, is_dna
from gcgpu._model.counts import Counting, Decoded

if TYPE_CHECKING:
    from gcgpu._codes.base import Code


class Decoder:
    """A code with its check, and whether reads may be of either strand."""

    __slots__ = ("both_strands", "check", "code")

    def __init__(self, code: Code, check: Any, both_strands: bool = False) -> None:
        other = code._family.other_check
        if not (isinstance(check, str) and check in ("exact", other)):
            arguments.choice("check", check, arguments.CHECKS)
            raise ValueError(
                f"check={check!r} is not for {type(code).__name__}; "
                f"its checks are {', '.join(map(repr, dict.fromkeys(['exact', other])))}"
            )
        self.code, self.check, self.both_strands = code, check, both_strands

    def decode(
        self,
        words: Words,
        backend: str | Backend,
        threads: int | None = None,
        out: Any = None,
        counting: Counting | None = None,
    ) -> Decoded:
        """Decode any batch. The result lives where the words do, and goes to `out` if given."""
        if not (self.both_strands or is_dna(words)):
            return self.decode_bits(words, backend, threads, out, counting)
        return Decoded.of(decode_reads(self, words, backend, threads, out), counting, self.code.k)

    def decode_bits(
        self,
        words: Words,
        backend: str | Backend,
        threads: int | None = None,
        out: Any = None,
        counting: Counting | None = None,
    ) -> Decoded:
        """Decode words as they stand, without regard to strands or unknown bases."""
        code, exact = self.code, self.check == "exact"
        return _backends.run(
            lambda engine, batch, to: code._decode_on(engine, batch, exact, to, counting),
            words,
            None if out is None else result_for(words, code.k, out),
            code._steps,
            code._backend_for(backend, threads),
            threads,
        )
