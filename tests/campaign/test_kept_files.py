"""No command replaces results or estimates."""

import gzip
from pathlib import Path

import pytest

import gcgpu

COMMANDS = [
    "decode corpus.h5 -o {}",
    "decode corpus.h5 --counts-only --report {}",
    "decode corpus.h5 --counts-only --save-failures {}",
    "generate -k 64 --words 5 -o {}",
    "corrupt corpus.h5 -o {}",
    "explain corpus.h5 --word 1 -o {}",
    "simulate -k 64 --words 5 --save-failures {}",
    "store corpus.h5 -o {}",
    "restore corpus.h5 -o {}",
    "bench -k 64 --json {}",
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("form", ["plain", "utf-16", "gzip", "estimates"])
def test_a_file_of_rates_is_never_replaced(cli, command, form):
    cli("generate -k 64 --words 5 -o corpus.h5")
    maker = "estimate --max-samples 5" if form == "estimates" else "simulate --words 5"
    cli(f"{maker} -k 64 -o kept.csv")
    text = Path("kept.csv").read_text()
    data = gzip.compress(text.encode()) if form == "gzip" else text.encode()
    Path("kept.csv").write_bytes(data := text.encode("utf-16") if form == "utf-16" else data)
    assert "which this would replace" in cli(command.format("kept.csv"), status=2).err
    assert Path("kept.csv").read_bytes() == data


def test_combine_adds_to_its_output(cli):
    cli("simulate -k 128 --words 100 -o all.csv")
    cli("simulate -k 64 --words 100 -o tuesday.csv")
    for _ in range(2):
        cli("combine tuesday.csv -o all.csv")
    assert [result.code.k for result in gcgpu.read_results("all.csv")] == [128, 64]
    assert Path("all.csv").read_text().count("\n") == 3
    cli("estimate -k 64 --max-samples 5 -o estimates.csv")
    assert "never share" in cli("combine estimates.csv -o all.csv", status=2).err
