"""Arguments that may be one value, several, or a function of the code."""

from collections.abc import Callable, Iterable
from typing import Any

from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._core.arguments import Check

Channels = Channel | Iterable[Channel]
Checks = Check | Iterable[Check]


def for_each_code(value: Any) -> Callable[[Code], list[Any]]:
    fixed = [] if callable(value) else several(value)
    return lambda code: several(value(code)) if callable(value) else fixed


def several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
