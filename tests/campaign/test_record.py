"""Results files that others touch."""

import errno
import gzip
import os
import subprocess
from pathlib import Path

import pandas
import pytest

from gcgpu import LocalizedChannel, LocalizedCode, read_results, simulate, sweep

CODE, CHANNEL = LocalizedCode(128, 7, 3), LocalizedChannel(7, 7)

pytestmark = pytest.mark.usefixtures("cli", "short_rows")


def run(words, path="r.csv", **options):
    sweep(CODE, CHANNEL, words, 1, output=path, **options)


def assert_holds(words, path="r.csv"):
    assert [result.stats for result in read_results(path)] == [simulate(CODE, CHANNEL, words, 1)]


def lines():
    return Path("r.csv").read_text().splitlines()


@pytest.mark.filterwarnings("ignore:r.csv was changed")
@pytest.mark.parametrize("at", [3000, 5000])
@pytest.mark.parametrize(
    "save",
    [
        lambda: subprocess.run(["sed", "-i", "", "r.csv"], check=True),
        lambda: subprocess.run(["sed", "-i", "s/,/;/g;3d", "r.csv"], check=True),
        lambda: Path("r.csv").write_text("\n".join(lines()[:2])),
        lambda: os.remove("r.csv"),
    ],
    ids=["replaced", "changed", "an older state, in place", "removed"],
)
def test_saving_the_file_during_a_run_loses_nothing(save, at):
    run(5000, progress=lambda result: result.stats.words == at and save())
    assert_holds(5000)
    assert len(lines()) == 6


@pytest.mark.parametrize("note", ["#1 run", "first\non the laptop", 'a "quote', "x,y"])
@pytest.mark.parametrize("place", [0, 22])
def test_a_column_of_notes(note, place):
    run(3000)
    table = pandas.read_csv("r.csv")
    table.insert(place, "note", note)
    table.to_csv("r.csv", index=False)
    assert_holds(3000)
    run(4000)
    assert pandas.read_csv("r.csv").words.sum() == 4000


def test_a_stray_quote_swallows_no_rows():
    run(3000)
    header, first, second, third = lines()
    Path("r.csv").write_text(f'{header},note\n{first},"open\n{second}\n{third},shut"\n')
    assert_holds(3000)


@pytest.mark.parametrize("line", ["Total,,,,,,,,,,,,,,,,3000,14", "to do: more", "1,2,3", ",,,40"])
def test_a_users_last_line_is_never_deleted(line):
    run(3000)
    Path("r.csv").write_text(text := "\n".join([*lines(), line]))
    with pytest.raises(ValueError, match=r"line 5: .* start it with #"):
        run(4000)
    with pytest.warns(UserWarning, match="line 5"):
        assert_holds(3000)
    assert Path("r.csv").read_text() == text


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, 524])
def test_a_file_system_without_locks(monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="cannot be locked"):
        run(2000)
    assert_holds(2000)


@pytest.mark.parametrize(
    ("name", "separator"), [("r.tsv", "\t"), ("r.csv.gz", ","), ("r.tsv.gz", "\t")]
)
def test_new_files_match_their_names_and_old_ones_their_content(cli, name, separator):
    for words in (2000, 3000):
        run(words, name)
    cli(f"combine {name} -o all-{name}")
    for path in (name, f"all-{name}"):
        assert pandas.read_csv(path, sep=separator).words.sum() == 3000
    run(1000)
    os.replace("r.csv", name)
    run(2000, name)
    assert pandas.read_csv(name, compression=None).words.sum() == 2000


def test_compressed_results_resume_after_a_cut_at_any_byte():
    run(2000, path := Path("r.csv.gz"))
    whole = path.read_bytes()
    for size in [*range(0, len(whole), 19), 1, len(whole) - 1]:
        path.write_bytes(whole[:size])
        run(2000, path)
        assert gzip.decompress(path.read_bytes()).count(b"\n") == 3


def test_a_workbooks_name_gets_a_warning():
    with pytest.warns(UserWarning, match="plain CSV"):
        run(1000, "r.xlsx")
    assert_holds(1000, "r.xlsx")
