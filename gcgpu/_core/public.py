"""Marking the classes that users see."""

from typing import TypeVar

Kind = TypeVar("Kind", bound=type)


def public(kind: Kind) -> Kind:
    """Messages and pickles then call it gcgpu.NAME, wherever its source may move."""
    kind.__module__ = "gcgpu"
    return kind
