"""Theorems 4 and 5 of Kas Hanna and El Rouayheb, "Codes for Correcting Localized Deletions"."""

from __future__ import annotations

from gcgpu._codes.base import Code
from gcgpu._codes.facts import FamilyFacts, Model
from gcgpu._codes.parameters import MAX_C, checked_shape, message_length, window
from gcgpu._core.arguments import integer
from gcgpu._core.public import public
from gcgpu._model.shape import Family


@public
class MultiWindowCode(Code):
    """Corrects deletions in up to z windows of w bits.

    Args:
        k: Bits in a message, up to 2^20.
        w: Bits in a window, up to 1024; ceil(log2 k) if omitted.
        z: Windows, 2 or more.
        c: Parity blocks, from 2z + 1 to 32; 4z if omitted.
        ell: As in `LocalizedCode`.
        generator: "cauchy" or "vandermonde".

    Raises:
        ValueError: The parameters make no code, or one with over 10^10 cases per word.

    Example:
        >>> gcgpu.MultiWindowCode(k=256, z=2)
        MultiWindowCode(k=256, w=8, z=2, c=8, ell=8, generator='cauchy')
    """

    _family = FamilyFacts("multi-window", ("k", "w", "z", "c", "ell", "generator"))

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
        k = message_length(k)
        z = integer("z", z, 2, (MAX_C - 1) // 2, "one window is a LocalizedCode; c is at most 32")
        c = _default_c(z) if c is None else c
        shape = checked_shape(
            Family.MULTI_WINDOW, k, window(k, w), z, c, ell, generator, with_windows=_with_windows
        )
        self._set_shape(shape)

    @property
    def w(self) -> int:
        """Bits in a window."""
        return self._shape.w

    @property
    def z(self) -> int:
        """Windows."""
        return self._shape.z

    @property
    def _model(self) -> Model:
        return Model("localized", self.w, self.z)

    @property
    def _default_c(self) -> int:
        return _default_c(self.z)

    def _bound_terms(self) -> tuple[float, int]:
        return self.cases, self.c - 3 * self.z


def _default_c(z: int) -> int:
    return min(4 * z, MAX_C)


def _with_windows(z: int) -> str:
    return f"z={z}" if z > 1 else "one window"
