"""Theorem 3 of Kas Hanna and El Rouayheb, "Codes for Correcting Localized Deletions"."""

from __future__ import annotations

from gcgpu._codes.base import Code
from gcgpu._codes.facts import FamilyFacts, Model
from gcgpu._codes.parameters import MAX_C, checked_shape, message_length
from gcgpu._core.arguments import integer
from gcgpu._core.public import public
from gcgpu._model.shape import Family


@public
class UnrestrictedCode(Code):
    """Corrects up to delta deletions anywhere.

    Args:
        k: Bits in a message, up to 2^20.
        delta: The most deletions.
        c: Parity blocks, from delta + 1 to 32; 2 delta if omitted.
        ell: As in `LocalizedCode`.
        generator: "cauchy" or "vandermonde".

    Raises:
        ValueError: The parameters make no code, or one with over 10^10 cases per word.

    Example:
        >>> gcgpu.UnrestrictedCode(k=256, delta=2)
        UnrestrictedCode(k=256, delta=2, c=4, ell=8, generator='cauchy')
    """

    _family = FamilyFacts("unrestricted", ("k", "delta", "c", "ell", "generator"))

    def __init__(
        self,
        k: int,
        delta: int,
        c: int | None = None,
        *,
        ell: int | None = None,
        generator: str = "cauchy",
    ) -> None:
        k = message_length(k)
        delta = integer("delta", delta, 1, MAX_C - 1)
        c = _default_c(delta) if c is None else c
        shape = checked_shape(
            Family.UNRESTRICTED, k, 1, delta, c, ell, generator, with_windows="delta={}".format
        )
        self._set_shape(shape)

    @property
    def delta(self) -> int:
        """The most deletions."""
        return self._shape.z

    @property
    def _model(self) -> Model:
        return Model("unrestricted", self.delta, 1, "delta")

    @property
    def _default_c(self) -> int:
        return _default_c(self.delta)

    def _bound_terms(self) -> tuple[float, int]:
        return self.cases, self.c - self.delta


def _default_c(delta: int) -> int:
    return min(2 * delta, MAX_C)
