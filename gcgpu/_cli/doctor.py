"""The `doctor` command."""

from typer import Exit


def doctor() -> None:
    """Describe this machine and test its backends against each other, for a bug report.

    Exits with status 1 only if two backends disagree.

    \b
    Example:
      gcgpu doctor
    """
    from gcgpu._bench.doctor import examine

    if not examine(lambda line: print(line, flush=True)):
        raise Exit(1)
