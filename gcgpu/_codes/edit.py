"""This project's extension of Guess & Check to any edits. docs/codes.md defines it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from gcgpu._backends.shape import Family
from gcgpu._base.arguments import integer
from gcgpu._codes.base import Code, Model, Options
from gcgpu._codes.parameters import MAX_C, message_length, window


class EditCode(Code):
    """Corrects deletions, insertions and flips in up to z windows of w bits.

    Each window may be replaced by any string that is at most w bits longer. A codeword is just the
    message and its parities. The paper's theorems do not cover this code.

    Args:
        k: Bits in a message, up to 2^20.
        w: Bits in a window, up to 1024; ceil(log2 k) if omitted. With 1, any z edits are corrected.
        z: Windows.
        c: Parity blocks, from 2z + 1 to 32; 2z + 2 if omitted. If w is 1, z stands for 2z in both.
        ell: As in `LocalizedCode`.

    Raises:
        ValueError: The parameters make no code, or one with over 10^10 cases per word.

    Example:
        >>> code = gcgpu.EditCode(k=1024, z=2)
        >>> code, code.redundancy
        (EditCode(k=1024, w=10, z=2, c=6, ell=10), 60)
    """

    _family = "edit"
    _format_version = 2
    _kernel_family = Family.EDIT
    _own_options: ClassVar = {"w": "w", "windows": "z"}
    _other_check = "nearest"
    _bound_note = (
        "No theorem covers the edit code: its bound only counts cases, and can be too low."
    )

    def __init__(
        self,
        k: int,
        w: int | None = None,
        z: int = 1,
        c: int | None = None,
        *,
        ell: int | None = None,
    ) -> None:
        k = message_length(k)
        w = window(k, w)
        z = integer("z", z, 1, (MAX_C - 1) // _span(w), f"c is at most {MAX_C}")
        self._define(k, w, z, _default_c(w, z) if c is None else c, ell, "cauchy")

    @property
    def w(self) -> int:
        """Bits in a window."""
        return self._shape.w

    @property
    def z(self) -> int:
        """Windows."""
        return self._shape.z

    @classmethod
    def _parameter_names(cls) -> tuple[str, ...]:
        return "k", "w", "z", "c", "ell"

    def _record(self) -> dict[str, Any]:
        return super()._record() | {"generator": self.generator}

    @classmethod
    def _from_options(cls, options: Options) -> Code:
        if options.get("generator") not in (None, "cauchy"):
            raise ValueError("the edit code has only the Cauchy generator; leave out --generator")
        return super()._from_options({**options, "generator": None})

    @classmethod
    def _is_chosen_by(cls, options: Mapping[str, Any]) -> bool:
        return False  # only by name

    @classmethod
    def _model_for(cls, options: Options) -> Model:
        return Model("edit", options.get("w"), options.get("windows") or 1)

    @classmethod
    def _least_c(cls, options: Options) -> int:
        return _span(options.get("w")) * int(options.get("windows") or 1) + 1

    @property
    def _default_c(self) -> int:
        return _default_c(self.w, self.z)

    def _bound_terms(self) -> tuple[float, int]:
        return self.cases, self.c - _span(self.w) * self.z

    def _with_fewer_windows(self, z: int) -> str:
        return f"z={z}"


def _span(w: int | None) -> int:
    return 1 if w == 1 else 2


def _default_c(w: int, z: int) -> int:
    return min(_span(w) * z + 2, MAX_C)
