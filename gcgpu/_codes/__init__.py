"""The code families, one to a file, and their registry."""

from collections.abc import Mapping
from typing import Any

from gcgpu._base.arguments import choice
from gcgpu._base.records import CUSTOM, refuse_unknown
from gcgpu._codes.base import Code, checked_code
from gcgpu._codes.custom import CustomCode
from gcgpu._codes.edit import EditCode
from gcgpu._codes.localized import LocalizedCode
from gcgpu._codes.multi_window import MultiWindowCode
from gcgpu._codes.unrestricted import UnrestrictedCode

__all__ = [
    "FAMILIES",
    "Code",
    "CustomCode",
    "EditCode",
    "LocalizedCode",
    "MultiWindowCode",
    "UnrestrictedCode",
    "build_code",
    "checked_code",
]

FAMILIES: dict[str, type[Code]] = {
    family._family: family
    for family in (LocalizedCode, MultiWindowCode, UnrestrictedCode, EditCode)
}


def build_code(record: Mapping[str, Any]) -> Code:
    """The code whose `_record()` this is."""
    if record.get("family") == CUSTOM:
        return CustomCode._from_record(record)
    code = FAMILIES[choice("family", record.get("family"), tuple(FAMILIES))]._from_record(record)
    refuse_unknown(record, code._record(), "code.")
    return code
