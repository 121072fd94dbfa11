"""Reading PTX text into variables, functions and statements."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

_IGNORED = re.compile(
    r"//.*|/\*(?s:.*?)\*/|^\s*\.(?:version|target|address_size|file|loc)\b.*", re.MULTILINE
)
_SECTION = re.compile(r"\.section\s[^{]*\{[^}]*\}")
_HEADER = re.compile(
    r"[^;{]*?\.(?:entry|func)\b\s*(?:\(([^)]*)\))?\s*([\w$]+)\s*(?:\(([^)]*)\))?([^;{]*)([;{])"
)
_STATEMENT = re.compile(r"\s*(?:([{}])|([\w$]+)\s*:(?!:)|([^;]*);)")
_VARIABLE = re.compile(
    r"\.(global|const|shared|local|param)\s([^=]*?)([\w$%]+)\s*((?:\[\d*\]\s*)*)(?:=(.*))?$", re.S
)


class UnsupportedError(Exception):
    """Valid PTX, perhaps, that the stand-in does not know."""


@dataclass
class Variable:
    space: str
    name: str
    item_bytes: int
    size: int  # 0 for dynamic shared memory
    alignment: int
    initial: list[str]


@dataclass
class Label:
    name: str


Block = list["str | Label | Block"]


@dataclass
class Function:
    name: str
    results: list[Variable]
    parameters: list[Variable]
    directives: str
    body: Block


@dataclass
class Source:
    variables: dict[str, Variable] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)


def parse(text: str) -> Source:
    text, source, at = _SECTION.sub("", _IGNORED.sub("", text)).rstrip(), Source(), 0
    while at < len(text):
        if header := _HEADER.match(text, at):
            results, name, parameters, directives, ending = header.groups("")
            at = header.end()
            if ending == "{":
                body, at = _block(text, at)
                outputs, inputs = (
                    list(map(variable, split(each))) for each in (results, parameters)
                )
                source.functions[name] = Function(name, outputs, inputs, directives, body)
        else:
            end = text.index(";", at)
            found, at = variable(text[at:end].strip()), end + 1
            source.variables[found.name] = found
    return source


def variable(text: str) -> Variable:
    match = _VARIABLE.search(text)
    bits = match and re.search(r"\.[usbf](\d+)\b", match[2])
    if not match or not bits:
        raise UnsupportedError(f"unsupported declaration `{text[:100]}`")
    initial = split(re.sub(r"[{}]", "", match[5] or ""))
    size = item_bytes = int(bits[1]) // 8
    for length in re.findall(r"\[(\d*)\]", match[4]):
        size *= int(length or len(initial))
    alignment = re.search(r"\.align\s+(\d+)", match[2].partition(".ptr")[0])
    return Variable(
        match[1],
        match[3],
        item_bytes,
        size,
        int(alignment[1]) if alignment else item_bytes,
        initial,
    )


def split(text: str) -> list[str]:
    """At the commas outside brackets."""
    return [
        part.strip() for part in re.findall(r"(?:\{[^}]*\}|\([^)]*\)|[^,])+", text) if part.strip()
    ]


def number(text: str) -> int | None:
    """The bits of a literal."""
    if re.fullmatch(r"0[fF][0-9a-fA-F]{8}|0[dD][0-9a-fA-F]{16}", text):
        return int(text[2:], 16)
    if re.fullmatch(r"-?(0[xX][0-9a-fA-F]+|0[bB][01]+|\d+)U?", text):
        return int(text.rstrip("U"), 8 if re.match(r"-?0\d", text) else 0)
    return 32 if text == "WARP_SZ" else None


def round_up(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment


def _block(text: str, at: int) -> tuple[Block, int]:
    block: Block = []
    while match := _STATEMENT.match(text, at):
        brace, label, statement = match.groups()
        at = match.end()
        if brace == "}":
            return block, at
        if brace:
            inner, at = _block(text, at)
            block.append(inner)
        elif label:
            block.append(Label(label))
        elif statement.strip():
            block.append(" ".join(statement.split()))
    raise UnsupportedError(f"unreadable PTX near `{text[at : at + 60]}`")
