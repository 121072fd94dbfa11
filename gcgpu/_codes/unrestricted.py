"""Theorem 3 of Kas Hanna and El Rouayheb, "Codes for Correcting Localized Deletions"."""

from __future__ import annotations

from typing import ClassVar

from gcgpu._backends.shape import Family
from gcgpu._base.arguments import integer
from gcgpu._codes.base import Code, Model, Options
from gcgpu._codes.parameters import MAX_C, message_length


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

    _family = "unrestricted"
    _kernel_family = Family.UNRESTRICTED
    _own_options: ClassVar = {"unrestricted": "delta"}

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
        self._define(k, 1, delta, _default_c(delta) if c is None else c, ell, generator)

    @property
    def delta(self) -> int:
        """The most deletions."""
        return self._shape.z

    @classmethod
    def _is_chosen_by(cls, options: Options) -> bool:
        return options.get("unrestricted") is not None

    @classmethod
    def _model_for(cls, options: Options) -> Model:
        return Model("unrestricted", options["unrestricted"], 1, "delta")

    @classmethod
    def _least_c(cls, options: Options) -> int:
        return int(options["unrestricted"]) + 1

    @property
    def _default_c(self) -> int:
        return _default_c(self.delta)

    def _bound_terms(self) -> tuple[float, int]:
        return self.cases, self.c - self.delta

    def _with_fewer_windows(self, z: int) -> str:
        return f"delta={z}"


def _default_c(delta: int) -> int:
    return min(2 * delta, MAX_C)
