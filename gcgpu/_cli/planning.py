"""Commands to run before a study: which code to use, and whether this machine is sound."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

from typer import Exit

from gcgpu._cli.options import CodeOptions, only, text_option, whole_number
from gcgpu._codes import MAX_C, Code
from gcgpu._text import aligned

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
            "<- least c that meets the target" * (code is best),
        ]
        for code in codes
        if best is None or code.c <= best.c + ROWS_PAST_TARGET
    ]
    print(aligned([["c", "ell", "n", "rate", "redundancy", "cases/word", "bound", ""], *rows]))
    if best is None:
        print(f"No c up to {codes[-1].c} meets the target {target:g}; a larger --ell may.")
    if codes[0]._shape.repeats:
        print("The paper gives only an order: this is its union bound with the true case count.")
    print("The bound is loose, and 1 where trivial; `gcgpu simulate` measures the real rate.")


def _codes_by_c(flags: CodeOptions) -> list[Code]:
    if flags.unrestricted is not None:
        least = whole_number("--unrestricted", flags.unrestricted) + 1
    else:
        least = 2 * whole_number("--windows", flags.windows or "1") + 1
    codes = [only(replace(flags, c=str(least)).codes(), "code")]
    for c in range(least + 1, MAX_C + 1):
        try:
            codes += replace(flags, c=str(c)).codes()
        except ValueError:  # the field has no room for more parities
            break
    return codes


def doctor() -> None:
    """Describe this machine and test its backends against each other, for a bug report.

    Exits with status 1 only if two backends disagree.

    \b
    Example:
      gcgpu doctor
    """
    from gcgpu._doctor import examine

    if not examine(lambda line: print(line, flush=True)):
        raise Exit(1)
