"""The edit codes that are worth trying for strands of DNA."""

import itertools

from gcgpu._codes import Code, EditCode

_MOST_CASES_PER_READ = 10**8


def strand_codes(
    bases: int, ws: list[int], zs: list[int], cs: list[int], ells: list[int]
) -> list[Code]:
    """List the codes worth trying, from the highest rate down.

    An empty list leaves a choice open.
    """
    codes: list[Code] = []
    for w, z in itertools.product(ws or (1, 2, 4), zs or range(1, 9)):
        erased = z if w == 1 else 2 * z
        for c in cs or range(erased + 1, erased + 4):
            for ell in ells or range(max(2 * w, 8), 17, 2):
                try:
                    code = EditCode(2 * bases - c * ell, w, z, c, ell=ell, alphabet="dna")
                except ValueError:  # the strand is too short for it, or the field too small
                    continue
                if zs or code.cases <= _MOST_CASES_PER_READ:
                    codes.append(code)
                if not ells:
                    break
    return sorted(codes, key=lambda code: (-code.k, code.cases))
