"""The help of a command. It is written here, since typer's own shows Python's types."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = filter(_is_argument, self.get_params(ctx))
        return [
            "[OPTIONS]",
            *(str(a.metavar) if a.required else f"[{a.metavar}]" for a in arguments),
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, wanted in (("Arguments", True), ("Options", False)):
            own = [p for p in self.get_params(ctx) if _is_argument(p) == wanted]
            if own:
                with formatter.section(title):
                    formatter.write_dl([(_name_of(p), _text_of(p)) for p in own])


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _name_of(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar)
    sides = (
        ", ".join(sorted(flags, key=len)) for flags in (parameter.opts, parameter.secondary_opts)
    )
    flags = " / ".join(filter(None, sides))
    return flags if parameter.is_flag else f"{flags} {parameter.metavar}"


def _text_of(parameter: Any) -> str:
    default = parameter.default
    if _is_argument(parameter) or parameter.required:
        return f"{parameter.help}{'  [required]' * parameter.required}"
    if parameter.secondary_opts:
        default = (parameter.opts if default else parameter.secondary_opts)[0].lstrip("-")
    is_shown = isinstance(default, str | int | float) and not isinstance(default, bool)
    return f"{parameter.help}  [default: {default}]" if is_shown else str(parameter.help)
