"""GF(2^f) from galois, without changing how the caller's own galois arrays compute."""

from functools import cache
from typing import Any

import galois


@cache
def galois_field(degree: int) -> Any:
    """galois keeps one class, and so one mode, for each polynomial and primitive element.

    Compiling a field takes it seconds, which a few words never repay, so ours computes in Python.
    It is told apart from the usual class by its primitive element: x^2 in place of x. That changes
    no sum or product.
    """
    polynomial = int(galois.conway_poly(2, degree))
    square = 4 if degree > 2 else 4 ^ polynomial
    return galois.GF(
        2**degree,
        irreducible_poly=polynomial,
        primitive_element=square,
        verify=False,
        compile="python-calculate",
    )
