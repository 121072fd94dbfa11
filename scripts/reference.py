"""Prints docs/reference.md, from the docstrings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

TOPICS = {
    "Words": ("Words", "WordsLike"),
    "Codes": ("Code", "LocalizedCode", "MultiWindowCode", "UnrestrictedCode", "EditCode"),
    "Decoded words": ("DecodeResult", "Status", "Candidates", "Corrections"),
    "Channels": (
        *("Channel", "LocalizedChannel", "BurstChannel", "UnrestrictedChannel"),
        *("EditChannel", "RandomEditChannel"),
    ),
    "Your own codes and channels": ("CustomCode", "CustomChannel"),
    "Counting failures": ("simulate", "Stats", "sweep", "SweepResult", "read_results", "plot"),
    "Estimating failures": ("estimate", "Estimate", "read_estimates"),
    "Files": ("read_words", "write_words", "generate", "decode_file", "Corpus"),
    "Files in DNA": ("store", "restore"),
    "Benchmarks": ("bench", "Measurement"),
}

INTRODUCTION = """# API reference

<!-- `make reference` generates this page from the docstrings. -->

These and `__version__` are all the public names, each in the `gcgpu` namespace. The examples assume
`import gcgpu, numpy`. An argument of the wrong type raises `TypeError`."""


def public_objects() -> dict[str, Any]:
    package = griffe.load("gcgpu", search_paths=[Path(__file__).parents[1]], allow_inspection=False)
    return {name: package[name].final_target for name in package.exports if name != "__version__"}


def public_members(item: Any) -> list[Any]:
    """Methods and properties. Plain attributes are listed in their class's docstring."""
    members = (member for name, member in item.members.items() if not name.startswith("_"))
    return [member for member in members if member.is_function or "property" in member.labels]


def sections_of(item: Any) -> list[Any]:
    return item.docstring.parse("google", warnings=False, returns_multiple_items=False)


def signature(item: Any) -> str:
    parts = []
    for parameter in item.parameters:
        is_starred = any(part.startswith("*") for part in parts)
        if parameter.kind is griffe.ParameterKind.keyword_only and not is_starred:
            parts.append("*")
        star = "*" if parameter.kind is griffe.ParameterKind.var_positional else ""
        text = f"{star}{parameter.name}: {parameter.annotation}"
        if parameter.name not in ("self", "cls"):
            parts.append(text if star or parameter.required else f"{text} = {parameter.default}")
    returns = f" -> {item.returns}" if item.is_function else ""
    if len(line := f"{item.name}({', '.join(parts)}){returns}") <= 100:
        return line
    return "\n".join([f"{item.name}(", *(f"    {part}," for part in parts), f"){returns}"])


def bullet(name: object, text: str) -> str:
    return f"- `{name}`: {' '.join(text.split())}"


def paragraphs(section: Any) -> Iterator[str]:
    match section.kind.value:
        case "text":
            yield section.value
        case "parameters" | "attributes" as kind:
            yield "Arguments:" if kind == "parameters" else "Attributes:"
            yield "\n".join(bullet(entry.name, entry.description) for entry in section.value)
        case "returns":
            text = section.value[0].description
            yield f"Returns {text[0].lower()}{text[1:]}"
        case "raises":
            yield "Raises:"
            yield "\n".join(bullet(entry.annotation, entry.description) for entry in section.value)
        case "admonition" if section.title == "Example":
            yield f"```pycon\n{section.value.description}\n```"
        case kind:
            raise ValueError(f"a docstring has a section that is not known: {kind}")


def entry(item: Any, heading: str) -> Iterator[str]:
    yield heading
    if item.is_function or (item.is_class and "Args:" in item.docstring.value):
        yield f"```text\n{signature(item)}\n```"
    for section in sections_of(item):
        yield from paragraphs(section)
    members = public_members(item) if item.is_class else []
    if properties := [member for member in members if not member.is_function]:
        yield "Properties:"
        yield "\n".join(bullet(member.name, member.docstring.value) for member in properties)
    for member in members:
        if member.is_function:
            yield from entry(member, f"### `{item.name}.{member.name}`")


def page() -> str:
    objects = public_objects()
    if unplaced := objects.keys() - {name for names in TOPICS.values() for name in names}:
        raise ValueError(f"add {', '.join(unplaced)} to TOPICS")
    index, body = [], []
    for topic, names in TOPICS.items():
        links = ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        index.append(f"| {topic} | {links} |")
        for name in names:
            body += entry(objects[name], f"## `{name}`")
    table = "\n".join(["| topic | names |", "| --- | --- |", *index])
    return "\n\n".join([INTRODUCTION, table, *body])


if __name__ == "__main__":
    print(page())
