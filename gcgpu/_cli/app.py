"""The commands, and how each ends: a message and an exit status, never a traceback."""

from __future__ import annotations

import dataclasses
import functools
import importlib
import inspect
import io
import itertools
import os
import signal
import sys
import typing
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gcgpu._cli.console import say
from gcgpu._cli.help import Command
from gcgpu._formats.streams import whole_writer
from gcgpu._version import __version__

BAD_USAGE = 2
COMMANDS = {  # and the module of each
    **dict.fromkeys(("encode", "corrupt", "decode", "explain", "generate", "info"), "words"),
    **dict.fromkeys(("simulate", "combine", "table", "plot", "reproduce"), "campaigns"),
    **dict.fromkeys(("store", "restore"), "pool"),
    **dict.fromkeys(("bench", "compare"), "bench"),
    **{name: name for name in ("estimate", "design", "doctor")},
}
_VALUES_IF_BARE = {"--json": "-", "--plot": "bench.png"}


def run() -> None:
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) is not signal.SIG_IGN:  # as it is under nohup
            signal.signal(ending, lambda number, _: sys.exit(128 + number))  # so that clean-up runs
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    # Figures are only saved, and a notebook's shell names a backend that we may not have.
    os.environ.pop("MPLBACKEND", None)
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        # Python's own drops the rest of a short write, if it is unbuffered.
        stream = whole_writer(sys.stdout.fileno())
        sys.stdout = io.TextIOWrapper(
            stream, sys.stdout.encoding, "backslashreplace", line_buffering=stream.isatty()
        )
    dispatch(sys.argv[1:])


def dispatch(arguments: list[str]) -> None:
    app = _build_app(arguments[:1])
    if arguments[:1] == ["bench"]:
        arguments = _with_default_values(arguments)
    if arguments and arguments[0] in COMMANDS:
        _warn_of_repeats(app, arguments)
    app(arguments, prog_name="gcgpu")


def _warn_of_repeats(app: typer.Typer, arguments: list[str]) -> None:
    """Warn of an option that is given twice, since the parser silently keeps the last value."""
    group: Any = typer.main.get_command(app)
    options = (
        p
        for p in group.commands[arguments[0]].params
        if not getattr(p, "is_flag", True) and not p.multiple
    )
    names = {flag: option.opts[0] for option in options for flag in option.opts}
    given: dict[str, list[str]] = {}
    rest = iter(itertools.takewhile(lambda argument: argument != "--", arguments[1:]))
    for argument in rest:
        flag, _, value = (
            argument.partition("=")
            if argument.startswith("--")
            else (argument[:2], "", argument[2:])
        )
        if flag in names:
            given.setdefault(names[flag], []).append(value or next(rest, ""))
    for flag, values in given.items():
        if len(set(values)) > 1:
            say(
                f"warning: {flag} is given {len(values)} times, and only {values[-1]} counts; "
                f"where a command takes a list, write {flag} {','.join(values)}"
            )


def _with_default_values(arguments: list[str]) -> list[str]:
    """Let bench's --json and --plot stand without a file name, which the parser cannot."""
    completed = []
    for argument, following in itertools.pairwise([*arguments, "--"]):
        is_bare = argument in _VALUES_IF_BARE and following.startswith("-") and following != "-"
        completed += [argument, _VALUES_IF_BARE[argument]] if is_bare else [argument]
    return completed


def _build_app(first_argument: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_gcgpu)
    # Loading every command would slow each start.
    for name in [name for name in first_argument if name in COMMANDS] or COMMANDS:
        command = getattr(importlib.import_module(f"gcgpu._cli.{COMMANDS[name]}"), name)
        app.command(cls=Command)(_ending_cleanly(_with_option_groups(command)))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gcgpu {__version__}")
        raise typer.Exit


def _gcgpu(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Guess & Check codes for localized deletions, on GPUs and CPUs.

    \b
    Example:
      gcgpu simulate -k 1024 -w 10 -c 3 --deletions 10 --words 1e7 --seed 1

    Exit status: 0 done, 1 failed under --strict or --fail-slower, 2 bad usage or input.
    """


def _with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a parameter whose type is a dataclass stand for that class's options."""
    hints = typing.get_type_hints(command, include_extras=True)
    groups = {
        name: hint
        for name, hint in hints.items()
        if isinstance(hint, type) and dataclasses.is_dataclass(hint)
    }
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        members, types = [parameter], hints
        if name in groups:
            members = list(inspect.signature(groups[name]).parameters.values())
            types = typing.get_type_hints(groups[name], include_extras=True)
        parameters += [m.replace(kind=m.KEYWORD_ONLY, annotation=types[m.name]) for m in members]

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        built = {
            name: group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        command(**built, **values)

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _ending_cleanly(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**values: Any) -> None:
        try:
            command(**values)
            sys.stdout.flush()
        except typer.Exit:
            raise
        except BrokenPipeError:
            _discard_output()
        except KeyboardInterrupt:
            say("interrupted")
            raise typer.Exit(128 + signal.SIGINT) from None
        except Exception as error:
            if os.environ.get("GCGPU_TRACEBACK"):
                raise
            say(f"error: {_describe(error)}")
            try:
                sys.stdout.flush()
            except OSError:
                _discard_output()
            raise typer.Exit(BAD_USAGE) from None

    return guarded


def _discard_output() -> None:
    """Drop what is left to print, or Python would complain when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, ValueError | TypeError | RuntimeError | OSError | ImportError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory; try a smaller batch or code ({error})"
    return f"{error!r}; this is a bug, and GCGPU_TRACEBACK=1 shows where"
