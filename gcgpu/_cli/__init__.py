"""The `gcgpu` command."""


def main() -> None:
    from gcgpu._cli.app import run

    run()
