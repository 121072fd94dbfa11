"""Theorems 1 and 2 of Kas Hanna and El Rouayheb, "Codes for Correcting Localized Deletions"."""

from __future__ import annotations

from gcgpu._codes.base import Code
from gcgpu._codes.facts import FamilyFacts, Model
from gcgpu._codes.parameters import checked_shape, message_length, window
from gcgpu._core.public import public
from gcgpu._model.shape import Family


@public
class LocalizedCode(Code):
    """Corrects up to w deletions that lie in one window of w bits.

    Args:
        k: Bits in a message, up to 2^20.
        w: Bits in the window, up to 1024; ceil(log2 k) if omitted.
        c: Parity blocks, from 3 to 32.
        ell: Bits in a block. If omitted, the least that is at least w and log2 k and gives a field
            with room for all blocks.
        generator: "cauchy" or "vandermonde".

    Raises:
        ValueError: The parameters make no code. The message names some that would.

    Example:
        >>> gcgpu.LocalizedCode(k=1024)
        LocalizedCode(k=1024, w=10, c=4, ell=10, generator='cauchy')
    """

    _family = FamilyFacts(
        "localized",
        ("k", "w", "c", "ell", "generator"),
        bound_note="The paper's bound is loose, and 1 where trivial.",
    )

    def __init__(
        self,
        k: int,
        w: int | None = None,
        c: int = 4,
        *,
        ell: int | None = None,
        generator: str = "cauchy",
    ) -> None:
        k = message_length(k)
        self._set_shape(checked_shape(Family.LOCALIZED, k, window(k, w), 1, c, ell, generator))

    @property
    def w(self) -> int:
        """Bits in the window."""
        return self._shape.w

    @property
    def _model(self) -> Model:
        return Model("localized", self.w, 1)

    @property
    def _default_c(self) -> int:
        return 4

    def _bound_terms(self) -> tuple[float, int]:
        return self.k / self.ell, self.c - 3
