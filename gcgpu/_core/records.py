"""A record is the flat form of a code or a channel, which files, tables and plots all use.

The first parameters have names of their own. Any other is *open*: its name starts with "code." or
"channel.", and a file keeps all of those together, as JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

from gcgpu._core.arguments import choice
from gcgpu._core.values import from_json, to_json

Record = dict[str, Any]

OPEN = "parameters"  # the column, or the attribute, that holds them
CUSTOM = "custom"  # the family or kind of a user's own class
LETTER_BITS = {"bits": 1, "dna": 2, "bytes": 8}


def record_of(part: Any) -> Record:
    """Give the record of a code or a channel."""
    record: Record = part._record()
    return record


def is_open(name: str) -> bool:
    return name.startswith(("code.", "channel."))


def folded(record: Mapping[str, Any], version: int | None = None) -> Record:
    """Give the record with all its open entries folded into one.

    Version 3 spelled an infinite number as Python does, which is not JSON.
    """
    own = {name: value for name, value in record.items() if is_open(name)}
    entries = own if version == 3 else {name: to_json(value) for name, value in own.items()}
    fixed = {name: value for name, value in record.items() if name not in entries}
    text = json.dumps(entries, separators=(",", ":"), default=to_json)
    return fixed | ({OPEN: text} if entries else {})


def unfolded(record: Mapping[str, Any]) -> Record:
    try:
        data = json.loads(record.get(OPEN) or "{}")
        entries = {name: from_json(value) for name, value in data.items()}
    except (AttributeError, RecursionError, TypeError, ValueError):
        entries = None
    if entries is None or not all(map(is_open, entries)):
        raise ValueError(f"{OPEN}={record[OPEN]!r:.80} is not a record of parameters")
    return {name: value for name, value in record.items() if name != OPEN} | entries


def refuse_unknown(record: Mapping[str, Any], own: Mapping[str, Any], prefix: str) -> None:
    """Refuse a parameter of a later release.

    Dropping it would pass its results off as another's.
    """
    if unknown := [name for name in record if name.startswith(prefix) and name not in own]:
        raise ValueError(f"the parameter {unknown[0]!r:.60} is unknown; upgrade gcgpu to read it")


def checked_alphabet(alphabet: Any) -> str:
    return choice("alphabet", alphabet, tuple(LETTER_BITS))


def alphabet_record(prefix: str, alphabet: str) -> Record:
    return {} if alphabet == "bits" else {f"{prefix}alphabet": alphabet}
