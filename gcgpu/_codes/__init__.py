"""The code families, one to a file, and their registry.

Other packages use only the names here, and none of a code's private members.
"""

from collections.abc import Mapping
from typing import Any

from gcgpu._codes.base import Code, check_own_methods, checked_code
from gcgpu._codes.custom import CustomCode
from gcgpu._codes.decoder import Decoder
from gcgpu._codes.drawing import draw_received
from gcgpu._codes.edit import EditCode
from gcgpu._codes.facts import CodeFacts, Model, family_of, steps_of
from gcgpu._codes.hints import Symptoms
from gcgpu._codes.insight import candidates_of
from gcgpu._codes.localized import LocalizedCode
from gcgpu._codes.multi_window import MultiWindowCode
from gcgpu._codes.parameters import MAX_C, default_window
from gcgpu._codes.unrestricted import UnrestrictedCode
from gcgpu._core.arguments import choice
from gcgpu._core.records import CUSTOM, refuse_unknown

__all__ = [
    "FAMILIES",
    "MAX_C",
    "Code",
    "CodeFacts",
    "CustomCode",
    "Decoder",
    "EditCode",
    "LocalizedCode",
    "Model",
    "MultiWindowCode",
    "Symptoms",
    "UnrestrictedCode",
    "build_code",
    "candidates_of",
    "check_own_methods",
    "checked_code",
    "default_window",
    "draw_received",
    "family_of",
    "steps_of",
]

FAMILIES: dict[str, type[Code]] = {
    family_of(family).name: family
    for family in (LocalizedCode, MultiWindowCode, UnrestrictedCode, EditCode)
}


def build_code(record: Mapping[str, Any]) -> Code:
    """The code whose `_record()` this is."""
    if record.get("family") == CUSTOM:
        return CustomCode._from_record(record)
    code = FAMILIES[choice("family", record.get("family"), tuple(FAMILIES))]._from_record(record)
    refuse_unknown(record, code._record(), "code.")
    return code
