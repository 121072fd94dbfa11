"""The `design` command."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

from gcgpu._cli.options import CodeOptions, only, text_option
from gcgpu._codes import Code, family_for
from gcgpu._codes.parameters import MAX_C
from gcgpu._report.text import aligned

ROWS_PAST_TARGET = 2


def design(
    flags: CodeOptions,
    target: Annotated[
        float,
        text_option("--target", metavar="RATE", help="The failure probability to stay under."),
    ] = 1e-9,
) -> None:
    """List the codes for each c, and mark the least whose failure bound meets the target.

    \b
    Example:
      gcgpu design -k 1024 -w 10 --target 1e-9
    """
    if not 0 < target < 1:
        raise ValueError(f"--target {target} must lie between 0 and 1, as 1e-9 does")
    if flags.c is not None:
        raise ValueError("design goes through every c; leave out -c")
    codes = _codes_by_c(flags)
    best = next((code for code in codes if code.failure_bound <= target), None)
    rows = [
        [
            *map(str, (code.c, code.ell, code.n)),
            *(f"{code.rate:.4f}", str(code.redundancy), f"{code.cases:,}"),
            f"{code.failure_bound:.2e}" if code.failure_bound < 1 else "1",
            "<- least c that meets the target" if code is best else "",
        ]
        for code in codes
        if best is None or code.c <= best.c + ROWS_PAST_TARGET
    ]
    print(aligned([["c", "ell", "n", "rate", "redundancy", "cases/word", "bound", ""], *rows]))
    if best is None:
        print(f"No c up to {codes[-1].c} meets the target {target:g}; a larger --ell may.")
    if note := codes[0]._bound_note:
        print(note)
    print("The bound is loose, and 1 where trivial; `gcgpu simulate` measures the real rate.")


def _codes_by_c(flags: CodeOptions) -> list[Code]:
    options = only(flags.each(), "code")
    least = family_for(options)._least_c(options)
    codes = [only(replace(flags, c=str(least)).codes(), "code")]
    for c in range(least + 1, MAX_C + 1):
        try:
            codes += replace(flags, c=str(c)).codes()
        except ValueError:  # the field has no room for more parities
            break
    return codes
