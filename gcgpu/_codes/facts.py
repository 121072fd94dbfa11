"""What other packages may know of a code, beyond what its users see."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gcgpu._backends.protocol import Trial
from gcgpu._channels import Channel, ChannelFacts
from gcgpu._codes.parameters import default_block_length
from gcgpu._core.arguments import Check
from gcgpu._model import cases
from gcgpu._model.shape import Shape
from gcgpu._system.arrays import Array

if TYPE_CHECKING:
    from gcgpu._codes.base import Code


class Model(NamedTuple):
    """The channel that a code is made for."""

    kind: str
    size: int | None  # the most deletions in a window: what w stands for in --deletions
    windows: int
    unit: str = "w"  # what plots call the size
    alphabet: str = "bits"


class FamilyFacts(NamedTuple):
    """What all codes of one class share."""

    name: str  # in files
    parameters: tuple[str, ...]  # of its constructor
    other_check: Check = "paper"
    bound_name: str = "the paper's bound"
    bound_note: str = (
        "The paper gives only an order: this is its union bound with the true case count."
    )


def family_of(code: Code | type[Code]) -> FamilyFacts:
    return code._family


def steps_of(code: Code) -> int:
    """Give a rough cost of decoding one word, in units of handling one bit."""
    return code._steps


class CodeFacts:
    def __init__(self, code: Code) -> None:
        self._code: Any = code
        self.shape: Shape | None = getattr(code, "_shape", None)  # a custom code has none

    @property
    def model(self) -> Model:
        return Model(*self._code._model)

    @property
    def defaults(self) -> dict[str, int]:
        """The c and the ell that a built-in code gets if they are left out."""
        if not (shape := self.shape):
            return {}
        ell = default_block_length(shape.k, shape.w, shape.c, shape.letter)
        return {"c": self._code._default_c, "ell": ell}

    @property
    def lengths(self) -> range:
        """The lengths of the words that it decodes."""
        return self.shape.lengths if self.shape else range(2 * self._code.n + 1)

    @property
    def longest_read(self) -> int:
        """The bits beyond which a read in a group is a stray, and not worth aligning."""
        return max(2 * self._code.n, self.lengths[-1])

    def trial(self, channel: Channel, check: Check, seed: int) -> Trial | None:
        """Describe a run for the kernels, or give None unless they know both code and channel."""
        damage = ChannelFacts(channel).damage
        return Trial(self.shape, damage, check == "exact", seed) if self.shape and damage else None

    def corrects(self, channel: Channel) -> bool:
        """Whether all of the channel's damage is inside the code's model."""
        if not (shape := self.shape):
            return False
        own = ChannelFacts(channel)
        needed = own.windows_needed(shape.w)
        suits = (shape.is_edit or own.only_deletes) and own.letter >= shape.letter
        return needed == 0 or (suits and needed <= shape.z)

    def bound_under(self, channel: Channel) -> float | None:
        """Give the failure bound, or None for a channel that can leave the code's model."""
        return self._code.failure_bound if self.corrects(channel) else None

    def cases_in(self, lengths: Array, check: Check) -> int:
        """Count the cases of a batch of received words, or give 0 if their lengths do not tell.

        The nearest check stops at the first number of windows that explains a word.
        """
        assert self.shape
        if len(self.shape.levels(check == "exact")) > 1:
            return 0
        values, counts = (array.tolist() for array in np.unique(lengths, return_counts=True))
        return sum(
            count * cases.cases_for(self.shape, self.shape.n - length, check == "exact")
            for length, count in zip(values, counts, strict=True)
            if length in self.lengths
        )
