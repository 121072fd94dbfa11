"""Which code the command line's options ask for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from gcgpu._codes import (
    FAMILIES,
    Code,
    EditCode,
    LocalizedCode,
    Model,
    MultiWindowCode,
    UnrestrictedCode,
    family_of,
)
from gcgpu._core.arguments import choice
from gcgpu._core.records import LETTER_BITS, record_of

# One value for each code option, or None where it is not given.
Options: TypeAlias = Mapping[str, Any]

_OPTION_FOR = {"z": "windows", "delta": "unrestricted"}  # the others have their parameters' names


def family_for(options: Options) -> type[Code]:
    implied: type[Code] = LocalizedCode
    if options.get("unrestricted") is not None:
        implied = UnrestrictedCode
    elif options.get("windows") not in (None, 1):
        implied = MultiWindowCode
    name = options.get("code") or ("edit" if alphabet_in(options) != "bits" else None)
    named = FAMILIES[choice("--code", name, tuple(FAMILIES))] if name else implied
    if named is not implied and (named is not EditCode or implied is UnrestrictedCode):
        raise ValueError(
            f"--code {family_of(named).name} does not go with the other options, which give the "
            f"{family_of(implied).name} code; see --windows and --unrestricted"
        )
    if alphabet_in(options) != "bits" and named is not EditCode:
        raise ValueError("only the edit code has letters; use --code edit, or --channel-alphabet")
    return named


def alphabet_in(options: Options) -> str:
    return choice("--alphabet", options.get("alphabet") or "bits", tuple(LETTER_BITS))


def code_for(options: Options) -> Code:
    family = family_for(options)
    if "generator" not in family_of(family).parameters and options.get("generator") not in (
        None,
        "cauchy",
    ):
        raise ValueError("the edit code has only the Cauchy generator; leave out --generator")
    given = {
        name: options.get(_OPTION_FOR.get(name, name)) for name in family_of(family).parameters
    }
    return family(**{name: value for name, value in given.items() if value is not None})


def options_of(code: Code) -> Options:
    """The values of the options that do not contradict this code."""
    record = record_of(code)
    own = {_OPTION_FOR.get(name, name): getattr(code, name) for name in family_of(code).parameters}
    implied = {"code": record["family"], "k": code.k, "generator": record.get("generator")}
    return implied | {"windows": 1, "alphabet": "bits"} | own


def model_for(options: Options) -> Model:
    """The code's own channel, which needs no -k."""
    family, alphabet = family_for(options), alphabet_in(options)
    if family is UnrestrictedCode:
        return Model("unrestricted", options["unrestricted"], 1, "delta")
    w = options.get("w") or (None if alphabet == "bits" else 1)
    kind = "edit" if family is EditCode else "localized"
    return Model(kind, w, options.get("windows") or 1, alphabet=alphabet)
