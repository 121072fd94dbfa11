"""The corrections of the decoders, and which stored counts each one outdates."""

from collections.abc import Callable

from gcgpu._codes import Code, CodeFacts
from gcgpu._model.shape import Shape

# Given a code and a check, each tells whether it changed their results. Only ever append here:
# a row's revision is how many of these its decoder had.
_CORRECTIONS: tuple[Callable[[Shape, str], bool], ...] = (
    lambda shape, check: check == "paper" and not shape.is_single_window,
)
REVISION = len(_CORRECTIONS)


def missed_corrections(code: Code, check: str, revision: int) -> int:
    """Count the corrections of this code and check that a decoder of that revision lacked."""
    shape = CodeFacts(code).shape
    return sum(touches(shape, check) for touches in _CORRECTIONS[revision:]) if shape else 0
