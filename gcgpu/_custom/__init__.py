"""What users' own codes and channels have in common. This file has the checks of their methods."""

from __future__ import annotations

from typing import Any

from gcgpu._core.words import Words, as_words, trusted


def call(part: object, method: str, words: Words, *more: Any) -> Words:
    """Gives the method a copy of the words, and checks that it returns as many."""
    name = f"{type(part).__name__}.{method}"
    returned = getattr(part, method)(trusted(words.data.copy(), words.lengths.copy()), *more)
    try:
        result = as_words(returned).to_host()
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} returned something other than words: {error}") from None
    if len(result) != len(words):
        raise ValueError(f"{name} returned {len(result):,} words for {len(words):,}")
    return result


def into(out: Words | None, words: Words) -> Words:
    if out is None:
        return words
    width = min(words.data.shape[1], out.data.shape[1])
    if words.lengths.max(initial=0) > 8 * width:
        raise ValueError(f"out has rows of {width} bytes, which is too few for these words")
    out.data[:, :width], out.data[:, width:], out.lengths[:] = (
        words.data[:, :width],
        0,
        words.lengths,
    )
    return out


def refuse_overrides(part: object, base: type, methods: tuple[str, ...], instead: str) -> None:
    """Jobs go past these methods, straight to the kernels."""
    for method in methods:
        if getattr(type(part), method) is not getattr(base, method):
            raise TypeError(
                f"{type(part).__name__} overrides {method}, which this would never call; {instead}"
            )
