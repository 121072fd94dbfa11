"""The code families, one to a file, and their registry."""

from collections.abc import Mapping
from typing import Any

from gcgpu._base.arguments import choice
from gcgpu._codes.base import Code, Options, checked_code
from gcgpu._codes.edit import EditCode
from gcgpu._codes.localized import LocalizedCode
from gcgpu._codes.multi_window import MultiWindowCode
from gcgpu._codes.unrestricted import UnrestrictedCode

__all__ = [
    "FAMILIES",
    "Code",
    "EditCode",
    "LocalizedCode",
    "MultiWindowCode",
    "UnrestrictedCode",
    "build_code",
    "checked_code",
    "family_for",
]

FAMILIES: dict[str, type[Code]] = {
    family._family: family
    for family in (LocalizedCode, MultiWindowCode, UnrestrictedCode, EditCode)
}


def build_code(record: Mapping[str, Any]) -> Code:
    """The code whose `_record()` this is."""
    return FAMILIES[choice("family", record.get("family"), tuple(FAMILIES))]._from_record(record)


def family_for(options: Options) -> type[Code]:
    """The one that is named. Otherwise later ones are asked first, being the more special."""
    implied = next(
        family for family in reversed(FAMILIES.values()) if family._is_chosen_by(options)
    )
    if options.get("code") is None:
        return implied
    named = FAMILIES[choice("--code", options["code"], tuple(FAMILIES))]
    if named is not implied and (named is not EditCode or implied is UnrestrictedCode):
        raise ValueError(
            f"--code {named._family} does not go with the other options, which give the "
            f"{implied._family} code; see --windows and --unrestricted"
        )
    return named
